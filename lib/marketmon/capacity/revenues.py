"""Projected PJM Market Revenues (Attachment DD §6.8(d)), and net revenue by Peak-Hour Dispatch (Manual 18 §3.3.2)."""

from dataclasses import dataclass
from datetime import date
from statistics import fmean

import polars as pl

from marketmon.capacity.records import Row
from marketmon.energy.points import EASTERN_TIME, HOUR, require
from marketmon.energy.rounding import rounded, total
from marketmon.errors import InputError
from marketmon.rules import Rules

REVENUE_BASES = ("actual", "comparable", "outside_pjm")
ESTIMATED = "peak_hour_dispatch"
INPUTS = {"da_usd_per_mwh": "Day-ahead LMP", "rt_usd_per_mwh": "Real-time LMP", "fuel_usd_per_mmbtu": "Fuel price"}
_FIRST_HOUR, _BLOCK_HOURS, _BLOCKS = 7, 4, 4  # The hour ending 08 begins at 07:00.


@dataclass(frozen=True)
class PeakHourDispatch:
    """The result of `peak_hour_dispatch`, for each MW of the unit.

    blocks      operating_day, block (1 to 4), outcome (day_ahead, real_time, off or no_data) and net_usd_per_mw
    years       year, net_usd_per_mw, blocks of each outcome, covered_share, and is_whole: whether it has enough data
    missing     input, first_hour_utc, hours and peak_hours, for each run of hours that lacks an input
    """

    blocks: pl.DataFrame
    years: pl.DataFrame
    missing: pl.DataFrame


def _missing(hours: pl.DataFrame) -> pl.DataFrame:
    runs = (
        hours.group_by(run=pl.col(name).is_null().rle_id(), maintain_order=True)
        .agg(
            input=pl.lit(label),
            first_hour_utc=pl.col(HOUR).first(),
            hours=pl.col(name).null_count().cast(pl.Int64),
            peak_hours=pl.col("block").count().cast(pl.Int64),
        )
        .filter(pl.col("hours") > 0)
        for name, label in INPUTS.items()
    )
    return pl.concat(runs).drop("run")


def peak_hour_dispatch(
    hours: pl.DataFrame, rules: Rules, *, heat_rate: float, vom_usd_per_mwh: float = 0, start_usd_per_mw: float = 0
) -> PeakHourDispatch:
    """Run a unit in four independent blocks a day, hours ending 08 to 23. `heat_rate` is in MMBtu/MWh.

    `hours` has interval_start_utc, da_usd_per_mwh, rt_usd_per_mwh and fuel_usd_per_mmbtu. A block runs for all four
    hours if the day-ahead LMP covers cost, with a start, in two of them; failing that, if the real-time LMP does.
    Every hour of each year that `hours` touches is counted, and a block that lacks a price earns nothing.
    """
    require(hours, HOUR, *INPUTS)
    if hours.is_empty() or hours[HOUR].is_duplicated().any():
        raise InputError("Peak-Hour Dispatch takes each hour once, and at least one. Give one node and one feed.")
    first, last = hours.select(first=EASTERN_TIME.dt.year().min(), last=EASTERN_TIME.dt.year().max()).row(0)
    # Eastern years begin at 05:00 UTC.
    every = pl.datetime_range(pl.datetime(first, 1, 1, 5), pl.datetime(last + 1, 1, 1, 4), "1h").alias(HOUR)
    block = (EASTERN_TIME.dt.hour().cast(pl.Int64) - _FIRST_HOUR) // _BLOCK_HOURS + 1
    given = hours.select(pl.col(HOUR).cast(pl.Datetime("us")), pl.col(*INPUTS).cast(pl.Float64))
    hours = pl.select(every).join(given, HOUR, "left", maintain_order="left")
    hours = hours.with_columns(
        operating_day=EASTERN_TIME.dt.date(), block=pl.when(block.is_between(1, _BLOCKS)).then(block)
    )

    start_in_test = start_usd_per_mw / (_BLOCK_HOURS if rules["dispatch_start_cost"] == "spread" else 1)
    cost = pl.col("fuel_usd_per_mmbtu") * heat_rate + vom_usd_per_mwh
    outcome, net = [], []
    for name, market in (("da_usd_per_mwh", "day_ahead"), ("rt_usd_per_mwh", "real_time")):
        margin = pl.col(name) - cost
        runs = (rounded(margin - start_in_test, 6) >= 0).sum() >= rules["dispatch_economic_hours"]
        outcome += [pl.when(margin.has_nulls()).then(pl.lit("no_data")), pl.when(runs).then(pl.lit(market))]
        net += [pl.when(margin.has_nulls()).then(0.0), pl.when(runs).then(total(margin) - start_usd_per_mw)]
    blocks = (
        hours.drop_nulls("block")
        .group_by("operating_day", "block", maintain_order=True)
        .agg(outcome=pl.coalesce(*outcome, pl.lit("off")), net_usd_per_mw=pl.coalesce(*net, 0.0))
    )
    outcomes = ("day_ahead", "real_time", "off", "no_data")
    years = blocks.group_by(year=pl.col("operating_day").dt.year(), maintain_order=True).agg(
        total(pl.col("net_usd_per_mw")),
        *((pl.col("outcome") == name).sum().cast(pl.Int64).alias(f"{name}_blocks") for name in outcomes),
        covered_share=(pl.col("outcome") != "no_data").mean(),
    )
    is_whole = pl.col("covered_share") >= rules["dispatch_coverage_share"]
    return PeakHourDispatch(blocks, years.with_columns(is_whole=is_whole), _missing(hours))


def actual_net_revenue(hours: pl.DataFrame) -> pl.DataFrame:
    """Adds offer_used_usd_per_mwh and net_revenue_usd to a unit's hours, netting the offer that §6.8(d) names.

    Needs output_mw, lmp_usd_per_mwh, market_offer_usd_per_mwh, cost_offer_usd_per_mwh, was_mitigated and
    fuel_and_environmental_usd_per_mwh.
    """
    names = ("lmp", "market_offer", "cost_offer", "fuel_and_environmental")
    require(hours, "output_mw", "was_mitigated", *(f"{name}_usd_per_mwh" for name in names))
    lmp, market, cost, fuel = (pl.col(f"{name}_usd_per_mwh") for name in names)
    on_cost = (market == 0) | ((market > cost) & pl.col("was_mitigated")) | (market < fuel)
    used = pl.when(on_cost).then(cost).when(~on_cost).then(market)
    return hours.with_columns(offer_used_usd_per_mwh=used, net_revenue_usd=pl.col("output_mw") * (lmp - used))


def revenue_years(auction: date) -> range:
    """The three whole calendar years before that of the base auction."""
    return range(auction.year - 3, auction.year)


def projected_revenue(resource_id: str, years: list[Row], auction: date) -> float:
    """The simple average, in dollars, of a resource's rows of net revenue. Years outside PJM do not count."""
    given = {row["year"]: row for row in years}
    if missing := [str(year) for year in revenue_years(auction) if year not in given]:
        raise InputError(
            f"{resource_id} has no net revenue for {', '.join(missing)}. Load its own or a comparable unit's; or give "
            "its heat rate, fuel_hub and pnode_id, and load those years' LMPs and fuel prices."
        )
    counted = [given[year] for year in revenue_years(auction) if given[year].get("revenue_basis") != "outside_pjm"]
    if not counted:
        raise InputError(f"{resource_id} had no whole year in PJM. Give a comparable unit's net revenue.")
    return fmean(sum(row.get(f"{part}_usd") or 0 for part in ("energy", "ancillary", "bilateral")) for row in counted)
