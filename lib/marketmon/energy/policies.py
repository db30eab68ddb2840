"""Matches each offer to the cost policy and fuel prices in force."""

from datetime import timedelta

import polars as pl

from marketmon.energy.points import EASTERN_TIME, require
from marketmon.errors import InputError
from marketmon.rules import Rules

_GAS_DAY_STARTS = timedelta(hours=10)


def _refuse_overlaps(policies: pl.DataFrame) -> None:
    """The database refuses these when it loads; this covers frames made by hand."""
    same_unit = pl.col("unit_code") == pl.col("unit_code").shift()
    has_ended = (pl.col("effective_to").shift() < pl.col("effective_from")).fill_null(False)
    for unit, day in policies.filter(same_unit & ~has_ended).select("unit_code", "effective_from").iter_rows():
        raise InputError(f"Unit {unit} has two cost policies in force on {day}. End the earlier one first.")


def flow_date(rules: Rules) -> pl.Expr:
    """The day whose fuel price an hour pays."""
    # Wall-clock time, so that the gas day turns at 10:00 on the days the clocks change too.
    return (EASTERN_TIME - _GAS_DAY_STARTS if rules["fuel_day"] == "gas_day" else EASTERN_TIME).dt.date()


def with_cost_data(
    points: pl.DataFrame, policies: pl.DataFrame, fuel_prices: pl.DataFrame, rules: Rules
) -> pl.DataFrame:
    """Add the policy in force on each point's Eastern operating day, and its fuel prices.

    `policies` and `fuel_prices` have the columns of their files. Adds operating_day, flow_date, the policy's
    columns, fuel_usd_per_mmbtu (at fuel_hub) and screen_fuel_usd_per_mmbtu (at screen_fuel_hub, or fuel_hub
    where that is blank). What is not in force is null: no price is carried over from another day.
    """
    require(points, "interval_start_utc", "unit_code")
    require(policies, "unit_code", "effective_from", "effective_to", "fuel_hub")
    require(fuel_prices, "hub", "flow_date", "price_usd_per_mmbtu")
    hubs = [name for name in ("screen_fuel_hub", "fuel_hub") if name in policies.columns]
    policies = policies.sort("unit_code", "effective_from").with_columns(
        pl.col("effective_from", "effective_to").cast(pl.Date), screen_fuel_hub=pl.coalesce(hubs)
    )
    _refuse_overlaps(policies)
    for hub, day in fuel_prices.select("hub", "flow_date").filter(pl.struct(pl.all()).is_duplicated()).rows():
        raise InputError(f"Hub {hub} has two fuel prices for {day}. Keep one.")

    points = points.with_columns(operating_day=EASTERN_TIME.dt.date(), flow_date=flow_date(rules))

    day, key = pl.col("operating_day"), ["unit_code", "operating_day", "flow_date"]
    in_force = (
        points.select(key)
        .unique()
        .join(policies, on="unit_code")
        .filter(day >= pl.col("effective_from"), (day <= pl.col("effective_to")).fill_null(True))
    )
    for hub, price in (("fuel_hub", "fuel_usd_per_mmbtu"), ("screen_fuel_hub", "screen_fuel_usd_per_mmbtu")):
        prices = fuel_prices.select(pl.col("hub").alias(hub), "flow_date", pl.col("price_usd_per_mmbtu").alias(price))
        in_force = in_force.join(prices, on=[hub, "flow_date"], how="left")
    stale = set(in_force.columns) - set(key)
    return points.drop(stale, strict=False).join(in_force, on=key, how="left", maintain_order="left")
