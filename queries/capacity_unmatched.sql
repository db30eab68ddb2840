-- Capacity resources that have a record but no offer, or an offer but no record.
-- Variables: delivery_year.
SELECT delivery_year, resource_id, CASE WHEN o.owner IS NULL THEN 'offer' ELSE 'record' END AS lacks,
    resource_type, icap_mw, exception, list_sum(ucap_mw) AS offered_mw
FROM capacity_offers AS o FULL JOIN capacity_resources AS r USING (delivery_year, resource_id)
WHERE (o.owner IS NULL OR r.resource_type IS NULL)
    AND delivery_year = coalesce(getvariable('delivery_year'), delivery_year)
ORDER BY ALL;
