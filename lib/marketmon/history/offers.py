"""The loaded offers with their cost data, a few days at a time."""

from collections.abc import Iterator
from datetime import date

import polars as pl

from marketmon import energy
from marketmon.days import Day, as_period
from marketmon.energy.points import OFFER_KEY
from marketmon.energy.verdicts import CHALLENGED
from marketmon.rules import Rulebook, Rules, periods
from marketmon.store import Database

_OFFERS_PER_BATCH = 100_000
_WANTED = """
    WHERE in_period(operating_day) AND (schedule = 'cost' OR getvariable('price_based'))
        AND highest_price_usd_per_mwh > getvariable('above')
"""


def _points(database: Database, first: date, last: date, **wanted: object) -> pl.DataFrame:
    offers = database.sql(
        f"""SELECT interval_start_utc, operating_day, unit_code, schedule, curve_mw AS mw,
            curve_usd_per_mwh AS price_usd_per_mwh, sloped, no_load_usd_per_h, o.file_name AS offer_file,
            avg_ecomax_mw, avg_ecomin_mw, technology
        FROM offers AS o LEFT JOIN units USING (unit_code) {_WANTED}
        ORDER BY interval_start_utc, unit_code, schedule""",
        first_day=first,
        last_day=last,
        **wanted,
    )
    segments = pl.int_ranges(1, pl.col("mw").list.len() + 1, dtype=pl.Int32)
    points = offers.with_columns(segment=segments).explode("segment", "mw", "price_usd_per_mwh")
    approved = database.sql(
        f"""SELECT interval_start_utc, unit_code, 'cost' AS schedule, segment, true AS {CHALLENGED}
        FROM challenges WHERE in_period(operating_day) AND approved AND before_clearing""",
        first_day=first,
        last_day=last,
    )
    if approved.height:
        points = points.join(approved, [*OFFER_KEY, "segment"], "left", maintain_order="left")
    return points.with_columns(
        pl.col(CHALLENGED).fill_null(False) if approved.height else pl.lit(False).alias(CHALLENGED)
    )


def _spans(database: Database, first: date, last: date, **wanted: object) -> list[tuple[date, date]]:
    """Runs of days that hold about one batch of offers. With no offers, the period itself."""
    day = pl.col("operating_day")
    counts = database.sql(
        f"SELECT operating_day, count(*) AS offers FROM offers {_WANTED} GROUP BY 1 ORDER BY 1",
        first_day=first,
        last_day=last,
        **wanted,
    )
    runs = counts.group_by(batch=pl.col("offers").cum_sum() // _OFFERS_PER_BATCH, maintain_order=True)
    return runs.agg(first=day.min(), last=day.max()).drop("batch").rows() or [(first, last)]


def with_loaded_costs(database: Database, points: pl.DataFrame, rules: Rules) -> pl.DataFrame:
    # The gas day reaches back into the day before. With no points, these match nothing.
    days = {"first": points["operating_day"].min(), "last": points["operating_day"].max()}
    policies = database.sql(
        """SELECT * EXCLUDE (file_id, file_sha256) RENAME (file_name AS policy_file) FROM cost_policies
        WHERE effective_from <= getvariable('last') AND coalesce(effective_to >= getvariable('first'), true)""",
        **days,
    )
    fuel_prices = database.sql(
        """SELECT hub, flow_date, price_usd_per_mmbtu FROM fuel_prices
        WHERE flow_date BETWEEN getvariable('first')::DATE - 1 AND getvariable('last')""",
        **days,
    )
    return energy.with_cost_data(points, policies, fuel_prices, rules)


def offer_days(
    database: Database, first_day: Day | None, last_day: Day | None, price_based: bool = True
) -> tuple[date, date] | None:
    """The first and last days of the period that have offers, if any do."""
    start, end = as_period(first_day, last_day)
    first, last = database.sql(
        "SELECT min(operating_day), max(operating_day) FROM offers "
        "WHERE in_period(operating_day) AND (schedule = 'cost' OR getvariable('price_based'))",
        first_day=start,
        last_day=end,
        price_based=price_based,
    ).row(0)
    return None if first is None else (first, last)


def batches(
    database: Database,
    rulebook: Rulebook | None = None,
    *,
    first_day: Day | None = None,
    last_day: Day | None = None,
    above_threshold: bool = False,
    price_based: bool = False,
) -> Iterator[tuple[Rules, pl.DataFrame]]:
    """Whole cost-based offers with their cost data, in time order, and the rules that hold for each batch.

    `above_threshold` keeps only offers with a point that the screen would test. `price_based` adds price-based
    offers. There is always at least one batch, which may be empty, so that results can be joined with polars.concat.
    """
    book = rulebook or Rulebook()
    days = offer_days(database, first_day, last_day, price_based)
    if days is None:
        # No rule bears on an empty result, so none is read from the caller's book.
        book, days = book.with_overrides(), (date.max, date.max)
    for start, end in periods(book, *days):
        rules = book.on(start)
        above = rules["screen_threshold_usd_per_mwh"] if above_threshold else float("-inf")
        for first, last in _spans(database, start, end, above=above, price_based=price_based):
            points = _points(database, first, last, above=above, price_based=price_based)
            yield rules, with_loaded_costs(database, points, rules)
