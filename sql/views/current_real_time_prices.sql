-- Each hour's real-time price, chosen as in current_prices.
CREATE VIEW current_real_time_prices AS
SELECT product, location, hour_beginning_utc, price_usd_per_mwh, version, batch_id, source
FROM (
    SELECT
        prices.*,
        price_batches.source,
        row_number() OVER (
            PARTITION BY prices.product, prices.location, prices.hour_beginning_utc
            ORDER BY prices.version DESC, prices.batch_id DESC
        ) AS newness
    FROM prices
    JOIN price_batches ON price_batches.batch_id = prices.batch_id
    WHERE prices.product = 'real_time'
) AS ranked
WHERE newness = 1 AND is_current
