-- The ratios that each run's scenarios were fitted to, with their reference price and its window.
-- They follow from the prices that the warehouse then held. Runs from before schema 0013 stored their own.
CREATE VIEW run_utilization AS
SELECT runs.run_id, runs.plant, runs.operating_day, reference.zone,
       ratio.hour_beginning_utc, ratio.reserve_price_usd_per_mwh, ratio.utilization_ratio,
       reference.reference_price_usd_per_mwh, reference.window_first_day, reference.window_last_day,
       reference.window_hours, reference.rank
FROM runs
JOIN utilization_references AS reference ON reference.run_id = runs.run_id
JOIN (
    SELECT run_id, hour_beginning_utc, reserve_price_usd_per_mwh, utilization_ratio FROM utilization_ratios
    UNION ALL
    SELECT used.run_id, price.hour_beginning_utc, price.price_usd_per_mwh,
           CASE
               WHEN price.price_usd_per_mwh <= 0 THEN 0
               WHEN price.price_usd_per_mwh >= used.reference_price_usd_per_mwh THEN 1
               ELSE price.price_usd_per_mwh / used.reference_price_usd_per_mwh
           END
    FROM utilization_references AS used
    JOIN prices AS price
        ON price.product = 'reserve' AND price.location = used.zone AND price.batch_id <= used.last_batch_id
        AND price.hour_beginning_utc >= used.ratios_begin_at AND price.hour_beginning_utc < used.ratios_end_at
    WHERE price.is_current AND NOT EXISTS (
        SELECT 1 FROM prices AS newer
        WHERE newer.product = price.product AND newer.location = price.location
          AND newer.hour_beginning_utc = price.hour_beginning_utc AND newer.batch_id <= used.last_batch_id
          AND (newer.version, newer.batch_id) > (price.version, price.batch_id)
    )
) AS ratio ON ratio.run_id = runs.run_id
