"""The Avoidable Project Investment Recovery Rate: investment times a capital recovery factor (§6.8(a))."""

from datetime import date, timedelta

import polars as pl

from marketmon.capacity.areas import lineages_of
from marketmon.capacity.demand import rules_for
from marketmon.capacity.records import Row, SellerRecords, auction_day, needed
from marketmon.errors import InputError
from marketmon.rules import Rules

# Each row of the CRF table, and the most years for which it may be used. The first six go by age, five years to a row.
RECOVERY_YEARS = {
    **{"1_to_5": 30, "6_to_10": 25, "11_to_15": 20, "16_to_20": 15, "21_to_25": 10, "25_plus": 5},
    **{"mandatory_capex": 4, "40_plus": 1},
}
_BY_AGE = list(RECOVERY_YEARS)[:6]
_LIMITS = {"mandatory_capex": "mandatory_capex_limit_multiple", "40_plus": "forty_plus_limit_multiple"}
_SCHEMA = {
    **dict.fromkeys(("resource_id", "project", "crf_row"), pl.String),
    **{"age_years": pl.Int64, "last_year": pl.Int64},
    **dict.fromkeys(("investment_usd", "crf", "apir_usd", "limit_multiple"), pl.Float64),
    **dict.fromkeys(("is_unbuilt", "may_price_for_several_years"), pl.Boolean),
}


def _whole_years(start: date, end: date) -> int:
    return end.year - start.year - ((end.month, end.day) < (start.month, start.day))


def _age(start: date, first_year: int, rules: Rules) -> int:
    """At the end of the first delivery year of recovery."""
    end = date(first_year + 1, 6, 1)
    age = _whole_years(start, end) if rules["unit_age"] == "completed" else _whole_years(start, end - timedelta(1)) + 1
    return max(age, 1)


def _options(project: Row, unit: Row, first: date, age_at_auction: int, in_lda: bool, rules: Rules) -> list[str]:
    """Which of Mandatory CapEx and the 40 Plus Alternative the project may elect."""
    fuel, is_large = unit.get("fuel"), project["usd_per_kw"] >= rules["mandatory_capex_usd_per_kw"]
    is_mandatory = project.get("is_government_required") and (
        (fuel in ("coal", "gas", "oil") and _whole_years(unit["in_service_date"], first) >= 15 and is_large)
        or (fuel == "coal" and in_lda and age_at_auction >= 50)
    )
    is_forty_plus = fuel in ("gas", "oil") and age_at_auction >= 40 and not unit.get("is_paid_to_stay")
    return ["mandatory_capex"] * bool(is_mandatory) + ["40_plus"] * is_forty_plus


def _recovery(project: Row, unit: Row, auction: date, in_lda: bool, rules: Rules) -> Row:
    start, icap = (needed(unit, name, "a project investment") for name in ("in_service_date", "icap_mw"))
    first = rules_for(project["first_delivery_year"], rules.book).day
    project = project | {"usd_per_kw": round(project["investment_usd"] / icap / 1000, 9)}
    age, years_since = _age(start, first.year, rules), rules.day.year - first.year
    own = rules["age_25_row"] if age == 25 else _BY_AGE[min((age - 1) // 5, 5)]
    options = _options(project, unit, first, _whole_years(start, auction) - years_since, in_lda, rules)
    # A seller may take its highest factor or the next. After either option, the next is 25 Plus.
    allowed = dict.fromkeys([*options, *["25_plus"] * bool(options), own, _BY_AGE[max(_BY_AGE.index(own) - 1, 0)]])
    row = project.get("crf_row") or own
    if row not in allowed:
        raise InputError(
            f"{unit['resource_id']}, project {project['project']}: at age {age} it may not elect {row}. Choose from: "
            f"{', '.join(allowed)}. The two options depend on fuel, in_service_date and is_government_required."
        )
    is_running, crf = 0 <= years_since < RECOVERY_YEARS[row], rules[f"crf_{row}"]
    return project | {
        "crf_row": row,
        "age_years": age,
        "last_year": first.year + RECOVERY_YEARS[row] - 1,
        "crf": crf,
        "apir_usd": project["investment_usd"] * crf * is_running,
        "limit_multiple": rules[_LIMITS[row]] if is_running and row in _LIMITS else None,
        "is_unbuilt": bool(project.get("is_unbuilt")),
        "may_price_for_several_years": project["usd_per_kw"] >= rules["multi_year_usd_per_kw"],
    }


def project_recovery(
    areas: pl.DataFrame, resources: dict[str, Row], records: SellerRecords, rules: Rules
) -> pl.DataFrame:
    """Each of these resources' projects, with apir_usd for this delivery year: zero outside its years of recovery."""
    auction, lineages, rows = auction_day(records.offers_open, rules), lineages_of(areas), []
    for project in records.projects.iter_rows(named=True):
        if unit := resources.get(project["resource_id"]):
            rows.append(_recovery(project, unit, auction, len(lineages[unit["lda"]]) > 1, rules))
    return pl.DataFrame(rows, _SCHEMA).sort("resource_id", "project")
