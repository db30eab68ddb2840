"""Runs the energy functions over the database, a few days at a time, so that a year fits in memory."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from marketmon import energy
from marketmon.days import Day, as_period
from marketmon.rules import Rulebook, Rules, periods
from marketmon.store import Database

__all__ = ["batches", "screen"]

_OFFERS_PER_BATCH = 200_000
_WANTED = """
    FROM offers
    WHERE in_period(operating_day) AND schedule = 'cost'
        AND highest_price_usd_per_mwh > getvariable('above')
"""
_SCREEN_COLUMNS = (
    *("interval_start_utc", "unit_code", "segment", "mw", "price_usd_per_mwh", "maic_usd_per_mwh"),
    *("outcome", "pricing_offer_usd_per_mwh", "reason", "ceiling_usd_per_mwh", "operating_day", "schedule"),
    *("sloped", "no_load_usd_per_h", "width_mw", "heat_input_mmbtu_per_h", "performance_factor"),
    *("screen_fuel_hub", "flow_date", "screen_fuel_usd_per_mmbtu", "fuel_cost_usd_per_h", "adders_usd_per_h"),
    *("max_rate_usd_per_h", "bid_cost_usd_per_h", "prior_bid_cost_usd_per_h", "offer_file", "policy_file"),
)


def _points(database: Database, first: date, last: date, above: float) -> pl.DataFrame:
    offers = database.sql(
        f"""SELECT interval_start_utc, operating_day, unit_code, schedule, curve_mw AS mw,
            curve_usd_per_mwh AS price_usd_per_mwh, sloped, no_load_usd_per_h, file_name AS offer_file
        {_WANTED} ORDER BY interval_start_utc, unit_code""",
        first_day=first,
        last_day=last,
        above=above,
    )
    segments = pl.int_ranges(1, pl.col("mw").list.len() + 1, dtype=pl.Int32)
    return offers.with_columns(segment=segments).explode("segment", "mw", "price_usd_per_mwh")


def _spans(database: Database, first: date, last: date, above: float) -> list[tuple[date, date]]:
    """Runs of days that hold about one batch of offers. With no offers, the period itself."""
    day = pl.col("operating_day")
    counts = database.sql(
        f"SELECT operating_day, count(*) AS offers {_WANTED} GROUP BY 1 ORDER BY 1",
        first_day=first,
        last_day=last,
        above=above,
    )
    runs = counts.group_by(batch=pl.col("offers").cum_sum() // _OFFERS_PER_BATCH, maintain_order=True)
    return runs.agg(first=day.min(), last=day.max()).drop("batch").rows() or [(first, last)]


def with_loaded_costs(database: Database, points: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    policies = database.sql(
        "SELECT * EXCLUDE (file_id, file_sha256) RENAME (file_name AS policy_file) FROM cost_policies"
    )
    fuel_prices = database.sql("SELECT hub, flow_date, price_usd_per_mmbtu FROM fuel_prices")
    return energy.with_cost_data(points, policies, fuel_prices, rules)


def _offer_days(database: Database, first_day: date, last_day: date) -> tuple[date, date] | None:
    """The first and last days of the period that have cost-based offers, if any do."""
    first, last = database.sql(
        "SELECT min(operating_day), max(operating_day) FROM offers "
        "WHERE in_period(operating_day) AND schedule = 'cost'",
        first_day=first_day,
        last_day=last_day,
    ).row(0)
    return None if first is None else (first, last)


def batches(
    database: Database,
    rulebook: Rulebook | None = None,
    *,
    first_day: Day | None = None,
    last_day: Day | None = None,
    above_threshold: bool = False,
) -> Iterator[tuple[Rules, pl.DataFrame]]:
    """Whole cost-based offers with their cost data, in time order, and the rules that hold for each batch.

    `above_threshold` keeps only offers with a point that the screen would test. There is always at least one
    batch, which may be empty, so that results can be joined with polars.concat.
    """
    book = rulebook or Rulebook()
    days = _offer_days(database, *as_period(first_day, last_day))
    if days is None:
        # No rule bears on an empty result, so none is read from the caller's book.
        book, days = book.with_overrides(), (date.max, date.max)
    for start, end in periods(book, *days):
        rules = book.on(start)
        above = rules["screen_threshold_usd_per_mwh"] if above_threshold else float("-inf")
        for first, last in _spans(database, start, end, above):
            yield rules, with_loaded_costs(database, _points(database, first, last, above), rules)


def screen_in_batches(
    database: Database,
    rulebook: Rulebook | None,
    first_day: Day | None,
    last_day: Day | None,
    all_points: bool,
) -> Iterator[pl.DataFrame]:
    for rules, points in batches(
        database, rulebook, first_day=first_day, last_day=last_day, above_threshold=not all_points
    ):
        result = energy.screen(points, rules).select(_SCREEN_COLUMNS)
        yield result if all_points else result.filter(pl.col("outcome") != "not_screened")


def screen(
    database: Database,
    rulebook: Rulebook | None = None,
    *,
    first_day: Day | None = None,
    last_day: Day | None = None,
    all_points: bool = False,
) -> pl.DataFrame:
    """Screen the loaded cost-based offers under each day's rules: a row for each point above the threshold.

    `all_points` keeps the other points too. For a year that is tens of millions of rows: use `batches`.
    """
    return pl.concat(screen_in_batches(database, rulebook, first_day, last_day, all_points))
