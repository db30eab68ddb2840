"""Turns stored offers, whose curves are lists, into points. Rows move by number, which is far quicker than a join."""

from collections.abc import Callable, Collection
from dataclasses import dataclass

import numpy as np
import polars as pl

from marketmon.energy.points import EASTERN_TIME, HOUR, STANDING, Rows
from marketmon.energy.policies import flow_date
from marketmon.energy.verdicts import CHALLENGED
from marketmon.rules import Rules

CURVE = ("mw", "price_usd_per_mwh")
_SCHEDULES = pl.Series("schedule", ["cost", "price"])
_KEYS = (HOUR, "unit_code", "is_price_based")


@dataclass(frozen=True)
class Fetched:
    """A few days' offers in any order, and the interval_start_utc, unit_code and segment of approved challenges."""

    offers: pl.DataFrame
    challenges: pl.DataFrame


class _Grid:
    """Each offer's place in a table of hours by units by schedules, which holds its row number, or -1."""

    def __init__(self, offers: pl.DataFrame) -> None:
        self.hours, self.units = (offers[name].unique().sort() for name in _KEYS[:2])
        self.hour = np.searchsorted(self.hours.to_numpy(), offers[HOUR].to_numpy())
        self.unit = offers["unit_code"].cast(pl.Enum(self.units)).to_physical().to_numpy().astype(np.intp)
        self.schedule = offers["is_price_based"].to_numpy().astype(np.intp)
        self.rows = np.full((self.hours.len(), self.units.len(), 2), -1, np.intp)
        self.rows[self.hour, self.unit, self.schedule] = np.arange(offers.height)
        self.points = offers["mw"].list.len().to_numpy().astype(np.intp)
        self.first = np.cumsum(self.points) - self.points
        self.curve = [offers[name].explode().to_numpy() for name in CURVE]


def _each_point(firsts: Rows, points: Rows) -> Rows:
    """The rows of all the points of some offers."""
    rows: Rows = np.repeat(firsts - (np.cumsum(points) - points), points) + np.arange(points.sum())
    return rows


def _is_unchanged(fetched: Fetched, grid: _Grid, period: Rows) -> np.ndarray:
    """For each hour and unit: whether both its offers are just as in the hour before, on the same cost data."""
    before = np.where(grid.hour > 0, grid.rows[grid.hour - 1, grid.unit, grid.schedule], -1)
    same = (before >= 0) & (grid.points == grid.points[before])
    before = np.where(same, before, np.arange(before.size))
    for column in fetched.offers.drop(*_KEYS, *CURVE):
        same &= column.eq_missing(column.gather(before)).to_numpy()
    theirs = _each_point(grid.first[before], grid.points)
    differs = np.flatnonzero((grid.curve[0] != grid.curve[0][theirs]) | (grid.curve[1] != grid.curve[1][theirs]))
    same[np.searchsorted(grid.first, differs, side="right") - 1] = False

    is_absent = grid.rows < 0
    both = np.where(is_absent, np.roll(is_absent, 1, axis=0), same[grid.rows])
    unchanged: np.ndarray = both[:, :, 0] & both[:, :, 1]
    follows = (np.diff(grid.hours.to_numpy()) == np.timedelta64(1, "h")) & (np.diff(period) == 0)
    unchanged &= np.concatenate([[False], follows])[:, None]
    unchanged[:, grid.units.is_in(fetched.challenges["unit_code"].implode()).to_numpy()] = False
    return unchanged


def _runs(unchanged: np.ndarray) -> Rows:
    """For each hour and unit: the hours for which its offers stand, or 0 if they are those of the hour before."""
    lengths = np.ones(unchanged.shape, np.intp)
    for hour in reversed(range(len(lengths) - 1)):
        lengths[hour] += lengths[hour + 1] * unchanged[hour + 1]
    return np.where(unchanged, 0, lengths)


def to_points(
    fetched: Fetched,
    facts_of: Callable[[pl.DataFrame], pl.DataFrame],
    rules: Rules,
    in_runs: bool = False,
    only: Collection[str] | None = None,
) -> pl.DataFrame:
    """The points, in order. `facts_of` adds to interval_start_utc and unit_code what holds for a unit all day.

    With `in_runs`, an offer that does not change is there once, with its standing_hours. `only` limits the columns.
    """
    grid = _Grid(fetched.offers)
    # A period is hours with one operating day and one fuel price.
    days = grid.hours.to_frame().select(pl.struct(day=EASTERN_TIME.dt.date(), flow=flow_date(rules)))
    period = days.to_series().rle_id().to_numpy().astype(np.intp)
    starts = grid.hours.filter(np.diff(period, prepend=-1) > 0).to_frame()
    facts = facts_of(starts.join(grid.units.to_frame(), how="cross", maintain_order="left_right"))

    standing = (
        _runs(_is_unchanged(fetched, grid, period))
        if in_runs and period.size
        else np.ones(grid.rows.shape[:2], np.intp)
    )
    kept = grid.rows[(grid.rows >= 0) & (standing > 0)[:, :, None]]
    points, rows = grid.points[kept], _each_point(grid.first[kept], grid.points[kept])
    offer = np.repeat(kept, points)
    unit_day = np.repeat(period[grid.hour[kept]] * grid.units.len() + grid.unit[kept], points)

    def wanted(frame: pl.DataFrame, at: Rows) -> pl.DataFrame:
        return frame.select(name for name in frame.columns if only is None or name in only).select(pl.all().gather(at))

    own = fetched.offers.drop(*_KEYS[1:], *CURVE).with_columns(_SCHEDULES.gather(grid.schedule))
    if in_runs:
        own = own.with_columns(pl.Series(STANDING, standing[grid.hour, grid.unit]))
    result = pl.DataFrame(
        {"segment": (rows - grid.first[offer] + 1).astype(np.int32)}
        | {name: values[rows] for name, values in zip(CURVE, grid.curve, strict=True)}
    ).hstack([*wanted(own, offer), *wanted(facts.drop(HOUR), unit_day)])
    if fetched.challenges.is_empty() or (only is not None and CHALLENGED not in only):
        return result.with_columns(pl.lit(False).alias(CHALLENGED))
    approved = fetched.challenges.with_columns(pl.lit(True).alias(CHALLENGED), schedule=pl.lit("cost"))
    result = result.join(approved, [*_KEYS[:2], "schedule", "segment"], "left", maintain_order="left")
    return result.with_columns(pl.col(CHALLENGED).fill_null(False))
