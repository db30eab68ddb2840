-- What the RTO's load was each operating day.
-- Variables: first_day, last_day.
SELECT
    operating_day, count(*) AS hours,
    round(avg(load_mw::DECIMAL(18, 6)), 3) AS mean_mw, max(load_mw) AS peak_mw
FROM system_load
WHERE in_period(operating_day)
GROUP BY operating_day
ORDER BY operating_day;
