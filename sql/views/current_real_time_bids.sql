-- The real-time offers in force: for each unit and hour, the curve of the last revision that changed it.
CREATE VIEW current_real_time_bids AS
SELECT offered.*,
       min(offered.mw) OVER curve AS economic_min_mw,
       max(offered.mw) OVER curve AS economic_max_mw
FROM real_time_bids AS offered
WHERE offered.revision_id = (
    SELECT max(rival.revision_id)
    FROM real_time_bids AS rival
    WHERE rival.plant = offered.plant AND rival.hour_beginning_utc = offered.hour_beginning_utc
      AND rival.unit = offered.unit
)
WINDOW curve AS (PARTITION BY offered.plant, offered.operating_day, offered.hour_beginning_utc, offered.unit)
