-- The capacity supply curve: the MW offered at each price, and at that price or less.
-- Variables: delivery_year.
SELECT delivery_year, price AS offer_usd_per_mw_day, sum(mw::DECIMAL(18, 6))::DOUBLE AS offered_mw,
    (sum(sum(mw::DECIMAL(18, 6))) OVER (PARTITION BY delivery_year ORDER BY price))::DOUBLE AS cumulative_mw
FROM (SELECT delivery_year, unnest(ucap_mw) AS mw, unnest(offer_usd_per_mw_day) AS price FROM capacity_offers)
WHERE delivery_year = coalesce(getvariable('delivery_year'), delivery_year)
GROUP BY delivery_year, price
ORDER BY ALL;
