-- Each plant's newest published run for each day.
CREATE VIEW current_bids AS
SELECT bids.*
FROM runs
JOIN bids ON bids.run_id = runs.run_id
WHERE runs.run_id = (
    SELECT max(rival.run_id)
    FROM runs AS rival
    WHERE rival.plant = runs.plant AND rival.operating_day = runs.operating_day AND rival.status = 'published'
)
