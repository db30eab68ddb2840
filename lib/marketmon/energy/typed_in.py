"""Offers, typed in."""

import math
from collections.abc import Sequence
from datetime import datetime
from itertools import pairwise
from numbers import Real

import polars as pl

from marketmon.energy import cost
from marketmon.energy.points import HOUR, SCHEDULES
from marketmon.errors import InputError, suggest

_NUMBERS = (
    "no_load_usd_per_h",
    "avg_ecomax_mw",
    "avg_ecomin_mw",
    "fuel_usd_per_mmbtu",
    "screen_fuel_usd_per_mmbtu",
    *cost.HEAT_CURVE,
    *cost.PER_MMBTU,
    *cost.PER_MWH,
    *cost.PER_HOUR,
    *cost.START,
    cost.SERVICE,
)


def _column(name: str, given: object, points: int) -> pl.Series:
    values = list(given) if isinstance(given, Sequence | pl.Series) and not isinstance(given, str) else None
    if values is not None and len(values) != points:
        raise InputError(f"{name} has {len(values)} values but mw has {points}. Give one for each point.")
    values = [given] * points if values is None else values
    for value in values:
        if isinstance(value, bool) or not isinstance(value, Real) or not math.isfinite(value):
            raise InputError(f"{name} holds {value!r}. Give a plain number, with no quotes or $ sign.")
    return pl.Series(name, [float(value) for value in values], dtype=pl.Float64)


def offer(
    mw: Sequence[float],
    price_usd_per_mwh: Sequence[float] | None = None,
    *,
    sloped: bool = False,
    unit_code: str = "Example",
    schedule: str | None = None,
    **numbers: float | Sequence[float],
) -> pl.DataFrame:
    """The points of one offer. `mw` is cumulative. Leave the prices out to have them built from cost.

    The other numbers are `no_load_usd_per_h`, `avg_ecomax_mw`, `avg_ecomin_mw`, `fuel_usd_per_mmbtu`, and
    any number in a cost policy file under its column's name. The screen uses the same fuel price unless
    `screen_fuel_usd_per_mmbtu` is given. `schedule` is "cost" or "price"; an offer with none is cost-based.

    >>> offer([50, 100], [900, 1100], no_load_usd_per_h=30_000).select("segment", "mw").rows()
    [(1, 50.0), (2, 100.0)]
    """
    if not hasattr(mw, "__len__") or not len(mw):
        raise InputError("mw must list at least one point, such as [50, 100].")
    if not isinstance(sloped, bool):
        raise InputError(f"sloped is {sloped!r}. Give True or False, with no quotes.")
    if schedule not in (None, *SCHEDULES):
        raise InputError(f"schedule is {schedule!r}. Give cost or price.")
    for name in numbers.keys() - set(_NUMBERS):
        raise InputError(f"An offer has no {name}. {suggest(name, _NUMBERS)}")
    if "fuel_usd_per_mmbtu" in numbers:
        numbers.setdefault("screen_fuel_usd_per_mmbtu", numbers["fuel_usd_per_mmbtu"])
    prices = {} if price_usd_per_mwh is None else {"price_usd_per_mwh": price_usd_per_mwh}
    given = {"mw": list(mw), **prices, **numbers}
    points = pl.DataFrame([_column(name, value, len(mw)) for name, value in given.items()])
    if any(later < earlier for earlier, later in pairwise(points["mw"])):
        raise InputError(f"mw is {list(mw)}, which falls. Give total output at each point, not block sizes.")
    return points.select(
        pl.lit(unit_code).alias("unit_code"),
        pl.int_range(1, pl.len() + 1, dtype=pl.Int32).alias("segment"),
        pl.all(),
        pl.lit(sloped).alias("sloped"),
        *([pl.lit(schedule).alias("schedule")] if schedule else []),
    )


def fleet(*offers: pl.DataFrame, hours: Sequence[datetime] = (datetime(2000, 1, 1),)) -> pl.DataFrame:
    """Typed-in offers as one frame, the same in each of `hours` (UTC). By default there is one, which is only a label.

    >>> fleet(offer([50], [20], unit_code="A"), offer([80], [30], unit_code="B"))["schedule"].to_list()
    ['cost', 'cost']
    """
    if not offers:
        raise InputError("A fleet needs at least one offer.")
    no_schedule = pl.DataFrame(schema={"schedule": pl.String})
    points = pl.concat([*offers, no_schedule], how="diagonal_relaxed")
    points = points.with_columns(pl.col("schedule").fill_null("cost"))
    return pl.concat(points.select(pl.lit(hour, pl.Datetime("us")).alias(HOUR), pl.exclude(HOUR)) for hour in hours)
