-- Each plant's newest published run for each day.
CREATE VIEW current_bids AS
SELECT bids.*,
       (SELECT min(curve.mw) FROM bids AS curve
        WHERE curve.run_id = bids.run_id AND curve.unit = bids.unit
          AND curve.hour_beginning_utc = bids.hour_beginning_utc AND curve.product = 'energy') AS economic_min_mw,
       (SELECT max(curve.mw) FROM bids AS curve
        WHERE curve.run_id = bids.run_id AND curve.unit = bids.unit
          AND curve.hour_beginning_utc = bids.hour_beginning_utc AND curve.product = 'energy') AS economic_max_mw
FROM runs
JOIN bids ON bids.run_id = runs.run_id
WHERE runs.run_id = (
    SELECT max(rival.run_id)
    FROM runs AS rival
    WHERE rival.plant = runs.plant AND rival.operating_day = runs.operating_day AND rival.status = 'published'
)
