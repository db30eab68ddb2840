-- What prices were each year: mean, lowest and highest LMP by feed, market and node.
-- Means are simple, not load-weighted, over the current rows. Days are Eastern.
-- Variables: first_day, last_day, pnode_id.
SELECT
    feed, market, pnode_id, max(pnode_name) AS pnode_name, year(operating_day) AS year,
    count(*) AS intervals,
    round(avg(total_usd_per_mwh::DECIMAL(18, 6)), 4) AS mean_usd_per_mwh,
    min(total_usd_per_mwh) AS lowest_usd_per_mwh,
    max(total_usd_per_mwh) AS highest_usd_per_mwh
FROM lmp
WHERE in_period(operating_day) AND pnode_id = coalesce(getvariable('pnode_id')::BIGINT, pnode_id)
GROUP BY ALL
ORDER BY feed, market, pnode_id, year;
