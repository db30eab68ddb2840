"""A day at PJM's size, cleared with reserves and then for energy alone. See docs/benchmarks.md."""

import sys
from dataclasses import replace
from statistics import median
from time import perf_counter

import polars as pl

from marketmon import energy, history
from marketmon.store import Database

DAY, TARGET_SECONDS = "2024-01-17", 10


def timed(work):
    seconds = []
    for _ in range(3):
        start = perf_counter()
        result = work()
        seconds.append(perf_counter() - start)
    return median(seconds), result


def main():
    database = Database("sample")
    [(rules, market)] = history.markets(database, first_day=DAY, last_day=DAY)
    limits, commitments = database.sql("FROM reserve_units"), database.sql("FROM commitments")
    hours = commitments.select("interval_start_utc").unique()
    raised = energy.reserve_requirements(hours, database.sql("FROM reserve_log"), rules)
    ours, found = timed(lambda: energy.clear_with_reserves(market, rules, raised, limits, commitments))
    bare, plain = timed(lambda: energy.clear(market, rules))

    free = replace(market, points=market.points.with_columns(avg_ecomin_mw=0.0))
    nothing = raised.with_columns(pl.col(r"^(rto|mad)_.*_mw$") * 0)
    prices = energy.clear_with_reserves(free, rules, nothing, limits).hours["price_usd_per_mwh"]
    gap = (prices - plain.hours["price_usd_per_mwh"]).abs().max()
    print(f"{market.points['unit_code'].n_unique():,} units, {found.hours.height} hours")
    print(
        f"With reserves: {ours:.2f} s (target {TARGET_SECONDS}). Energy alone: {bare:.2f} s. Ratio: {ours / bare:.0f}"
    )
    print(f"Largest gap in price with no requirement and no minimums: ${gap:.4f}")
    sys.exit(0 if ours <= TARGET_SECONDS and gap < 0.005 else 1)


if __name__ == "__main__":
    main()
