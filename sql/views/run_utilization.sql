-- The ratios that each run's scenarios were fitted to, with their reference price and its window.
CREATE VIEW run_utilization AS
SELECT runs.run_id, runs.plant, runs.operating_day, reference.zone,
       ratio.hour_beginning_utc, ratio.reserve_price_usd_per_mwh, ratio.utilization_ratio,
       reference.reference_price_usd_per_mwh, reference.window_first_day, reference.window_last_day,
       reference.window_hours, reference.rank
FROM runs
JOIN utilization_references AS reference ON reference.run_id = runs.run_id
JOIN utilization_ratios AS ratio ON ratio.run_id = runs.run_id
