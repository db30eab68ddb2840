-- What was logged about each day's alerts, and whether it came before the day-ahead market closed.
-- The market closes at noon Eastern on the day before.
-- Variables: first_day, last_day.
SELECT
    operating_day, eastern(logged_at_utc) AS logged_at_eastern, event, alert, region, adder_share,
    logged_at_eastern <= operating_day - INTERVAL 12 HOUR AS before_day_ahead_close
FROM reserve_log
WHERE in_period(operating_day)
ORDER BY operating_day, logged_at_utc, event, alert, region;
