"""What the tariff takes from a construction cost index: the adjustment factor, and the default Avoidable Cost Rates."""

from datetime import date
from statistics import fmean

import polars as pl

from marketmon.energy.rounding import rounded
from marketmon.errors import InputError, RuleError
from marketmon.published import published
from marketmon.rules import Rules

_FIRST_PRINTED, _FIRST_ESCALATED, _BASE_YEAR = 2013, 2017, 2011
_AVERAGED_YEARS, _PROJECTED_YEARS = 10, 4


def _growth(index: pl.DataFrame, first: int, last: int, rules: Rules) -> float:
    """One plus the average yearly change between two years."""
    values = dict(index.select("year", "index_value").rows()) if index.height else {}
    if missing := [str(year) for year in range(first, last + 1) if year not in values]:
        raise InputError(f"The escalation index has no value for {', '.join(missing)}. Load those years.")
    if rules["index_average"] == "simple":
        return fmean(values[year + 1] / values[year] for year in range(first, last))
    return float((values[last] / values[first]) ** (1 / (last - first)))


def adjustment_factor(index: pl.DataFrame, auction: date, rules: Rules) -> float:
    """1.10, and ten-year average inflation over the months from the auction to the delivery year (§6.8(a))."""
    years = rules.day.year - auction.year + (rules.day.month - auction.month) / 12
    inflation = _growth(index, auction.year - 1 - _AVERAGED_YEARS, auction.year - 1, rules) ** years
    factor = rules["acr_adjustment_factor"]
    return float(factor + inflation - 1 if rules["acr_inflation"] == "added" else factor * inflation)


def default_cost_rates(index: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    """asset_class, mothball_usd_per_mw_day and retirement_usd_per_mw_day for a delivery year (Attachment DD §6.7(c)).

    The tariff prints them through 2016/2017. Later ones are its 2011 rates, brought by `index` to four years before
    the delivery year, and on from there at the ten-year average.
    """
    year, tables, factor = rules.day.year, published("default_acr"), 1.0
    if year < _FIRST_PRINTED:
        raise RuleError("The default Avoidable Cost Rates start with 2013/2014. Choose a later delivery year.")
    if year < _FIRST_ESCALATED:
        rates = {name: years[year - _FIRST_PRINTED] for name, years in tables["printed"].items()}
    else:
        rates, known, first_known = tables["base"], year - _PROJECTED_YEARS, _FIRST_ESCALATED - _PROJECTED_YEARS
        factor = _growth(index, _BASE_YEAR, first_known, rules) ** (1 + (rules["default_acr_first_step"] == "twice"))
        for later in range(first_known, known):
            factor *= _growth(index, later, later + 1, rules)
        factor *= _growth(index, known - _AVERAGED_YEARS, known, rules) ** _PROJECTED_YEARS
    names = ("mothball_usd_per_mw_day", "retirement_usd_per_mw_day")
    table = pl.DataFrame([(name, *pair) for name, pair in rates.items()], ["asset_class", *names], orient="row")
    return table.with_columns(rounded(pl.col(name) * factor).alias(name) for name in names)
