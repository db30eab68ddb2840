"""A week of 6,000 segments, cleared by marketmon and by PyPSA with HiGHS. See docs/benchmarks.md."""

import argparse
import logging
import sys
import warnings
from datetime import datetime, timedelta
from statistics import median
from time import perf_counter

import numpy as np
import polars as pl

from marketmon import Rules, energy

UNITS, STEPS, TARGET = 1200, 5, 500


def week(hours):
    """Each segment's MW, each hour's prices, and load. Stepped, so that PyPSA's model is a linear program."""
    random = np.random.default_rng(831)
    widths = random.uniform(5, 60, (UNITS, STEPS)).round(1)
    curves = random.uniform(5, 200, (UNITS, 1)) + random.uniform(0.1, 8, (UNITS, STEPS)).cumsum(axis=1)
    prices = (curves * random.uniform(0.85, 1.15, (hours, UNITS, 1))).round(2)
    return widths, prices, (random.uniform(0.4, 0.8, hours) * widths.sum()).round(1) + 0.05


def with_marketmon(widths, prices, load):
    hours = pl.Series([datetime(2024, 1, 15, 5) + timedelta(hours=n) for n in range(len(load))])
    hour, unit, step = (index.ravel() for index in np.indices(prices.shape))
    points = pl.DataFrame(
        {
            "interval_start_utc": hours.gather(hour),
            "unit_code": pl.Series([f"U{n:04d}" for n in range(UNITS)]).gather(unit),
            "segment": step + 1,
            "mw": widths.cumsum(axis=1)[unit, step],
            "avg_ecomax_mw": widths.cumsum(axis=1)[unit, -1],
            "price_usd_per_mwh": prices.ravel(),
        }
    ).with_columns(schedule=pl.lit("cost"), sloped=False)
    market, rules = (
        energy.Market(points, pl.DataFrame({"interval_start_utc": hours, "load_mw": load})),
        Rules.on("2024-01-15"),
    )
    seconds = []
    for _ in range(5):
        start = perf_counter()
        cleared = energy.clear(market, rules)
        seconds.append(perf_counter() - start)
    return median(seconds), cleared.hours["price_usd_per_mwh"].to_numpy()


def with_pypsa(widths, prices, load):
    import pandas as pd
    import pypsa

    network, names = pypsa.Network(), [f"S{n}" for n in range(widths.size)]
    network.set_snapshots(range(len(load)))
    costs = pd.DataFrame(prices.reshape(len(load), -1), network.snapshots, names)
    network.add("Bus", "PJM")
    network.add("Generator", names, bus="PJM", p_nom=widths.ravel(), marginal_cost=costs)
    network.add("Load", "load", bus="PJM", p_set=pd.Series(load, network.snapshots))
    start = perf_counter()
    network.optimize(solver_name="highs", log_to_console=False, progress=False)
    return perf_counter() - start, network.buses_t.marginal_price["PJM"].to_numpy()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=int, default=168)
    inputs = week(parser.parse_args().hours)
    logging.disable(logging.WARNING)
    warnings.simplefilter("ignore", FutureWarning)
    ours, our_prices = with_marketmon(*inputs)
    print(f"marketmon: {ours:.3f} s", flush=True)
    try:
        theirs, their_prices = with_pypsa(*inputs)
    except ImportError:
        sys.exit('PyPSA is not installed. Install it with: pip install -e ".[benchmarks]"')
    gap = np.abs(our_prices - their_prices).max()
    print(f"PyPSA with HiGHS: {theirs:.1f} s")
    print(f"Ratio: {theirs / ours:,.0f} (target {TARGET}). Largest gap in price: ${gap:.6f}")
    sys.exit(0 if theirs / ours >= TARGET and gap < 0.005 else 1)


if __name__ == "__main__":
    main()
