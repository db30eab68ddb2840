-- What is loaded: each kind of data, its current rows and its days.
-- series_count counts units, hubs, nodes or load areas. Replaced and superseded rows are kept but not current.
WITH every_row AS (
    SELECT 'offers' AS data, unit_code AS series, operating_day AS first_day, operating_day AS last_day, is_current
    FROM offer_history
    UNION ALL
    SELECT 'cost_policies', unit_code, effective_from, coalesce(effective_to, DATE '9999-12-31'), is_current
    FROM cost_policy_history
    UNION ALL
    SELECT 'fuel_prices', hub, flow_date, flow_date, is_current FROM fuel_price_history
    UNION ALL
    SELECT 'units', unit_code, NULL, NULL, is_current FROM unit_history
    UNION ALL
    SELECT feed, pnode_id::VARCHAR, operating_day, operating_day, is_current FROM lmp_history
    UNION ALL
    SELECT 'load', load_area, operating_day, operating_day, is_current FROM area_load_history
)
SELECT
    data,
    count(*) FILTER (is_current) AS current_rows,
    count(*) FILTER (NOT is_current) AS replaced_rows,
    count(DISTINCT series) FILTER (is_current) AS series_count,
    min(first_day) FILTER (is_current) AS first_day,
    nullif(max(last_day) FILTER (is_current), DATE '9999-12-31') AS last_day
FROM every_row
GROUP BY data
ORDER BY data;
