-- Each hour's day-ahead price: the highest version, and of that the latest to arrive, unless PJM marks it superseded.
CREATE VIEW current_prices AS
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
    WHERE substr(prices.product, 1, 9) <> 'real_time'
) AS ranked
WHERE newness = 1 AND is_current
