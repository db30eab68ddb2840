-- Which LMPs were revised: each earlier price beside the current one, where they differ.
-- Variables: first_day, last_day.
SELECT
    interval_start_utc, feed, market, pnode_id,
    earlier.version_nbr AS earlier_version, earlier.total_usd_per_mwh AS earlier_usd_per_mwh,
    lmp.version_nbr AS current_version, lmp.total_usd_per_mwh AS current_usd_per_mwh,
    earlier.file_name AS earlier_file, lmp.file_name AS current_file
FROM lmp_history AS earlier LEFT JOIN lmp USING (interval_start_utc, feed, market, pnode_id)
WHERE NOT earlier.is_current
    AND earlier.total_usd_per_mwh IS DISTINCT FROM lmp.total_usd_per_mwh
    AND in_period(earlier.operating_day)
ORDER BY ALL;
