-- How much capacity each owner offered in each area, and at what mean price.
-- An area here leaves out the areas inside it, and affiliates are apart.
-- Variables: delivery_year.
SELECT delivery_year, lda, owner, count(DISTINCT resource_id) AS resources,
    sum(mw::DECIMAL(18, 6))::DOUBLE AS ucap_mw,
    round(sum((mw * price)::DECIMAL(24, 6)) / nullif(sum(mw::DECIMAL(18, 6)), 0), 2) AS mean_offer_usd_per_mw_day
FROM (SELECT *, unnest(ucap_mw) AS mw, unnest(offer_usd_per_mw_day) AS price FROM capacity_offers)
WHERE delivery_year = coalesce(getvariable('delivery_year'), delivery_year)
GROUP BY ALL
ORDER BY ALL;
