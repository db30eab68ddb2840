-- What each unit spent on maintenance each year, by kind, in that year's dollars.
-- Every loaded expense is here, whether or not an adder may count it.
-- Variables: unit_code.
SELECT unit_code, year, expense_kind, sum(amount_usd::DECIMAL(18, 2))::DOUBLE AS amount_usd
FROM maintenance_expenses
WHERE unit_code = coalesce(getvariable('unit_code'), unit_code)
GROUP BY ALL
ORDER BY ALL;
