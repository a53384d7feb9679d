-- What the bids in current_bids were expected to earn, and what they did. A day that is not settled has no row.
CREATE VIEW current_settlements AS
SELECT runs.plant, runs.operating_day, runs.run_id, runs.strategy,
       runs.expected_profit_usd, settled.profit_usd AS realized_profit_usd,
       settled.energy_usd, settled.reserve_usd, settled.start_usd, settled.penalty_usd,
       settled.starts, settled.awarded_mwh, settled.undelivered_mwh,
       settled.opening_level_mwh, settled.closing_level_mwh, settled.opening_source,
       settled.missing_reserve_hours, settled.settled_at, settled.variable_usd,
       settled.estimated_from IS NOT NULL AS is_estimate, settled.estimated_from,
       settled.energy_usd - coalesce(settled.balancing_usd, 0) AS day_ahead_usd, settled.balancing_usd,
       settled.regulation_usd
FROM runs
JOIN settlements AS settled ON settled.run_id = runs.run_id
WHERE runs.run_id = (
    SELECT max(rival.run_id)
    FROM runs AS rival
    WHERE rival.plant = runs.plant AND rival.operating_day = runs.operating_day AND rival.status = 'published'
)
