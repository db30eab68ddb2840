"""Solves each hour's merit order, and adds up each offer's part in it."""

import numpy as np
import polars as pl

from marketmon.energy import merit_order
from marketmon.energy.points import HOUR, STANDING, Floats, Rows
from marketmon.energy.supply import IS_DEMAND, Supply


def _standing(offers: pl.DataFrame, hours: pl.Series) -> tuple[Rows, Rows]:
    """Each offer's first row in `hours`, and the row after its last. They are equal if it has none."""
    last = offers.select((pl.col(HOUR) + pl.duration(hours=pl.col(STANDING) - 1)).cast(hours.dtype)).to_series()
    times = hours.to_numpy()
    return np.searchsorted(times, offers[HOUR].to_numpy()), np.searchsorted(times, last.to_numpy(), side="right")


def solve_hours(offered: Supply, hours: pl.DataFrame, every_offer: bool) -> tuple[pl.DataFrame, pl.DataFrame]:
    """Each hour's price (infinite in a shortage), and each offer's MW, share of the last MW and cost in each hour.

    Without `every_offer`, only the marginal offers are there, and only their shares are complete.
    """
    offers = offered.offers
    first, end = _standing(offers, hours[HOUR])
    bid_mw = offers.select(IS_DEMAND * pl.col("offered_mw")).to_series().to_numpy()
    bids = np.bincount(first, bid_mw * (end > first), minlength=hours.height)[: hours.height]
    demand = (hours["load_mw"] - hours["other_supply_mw"]).to_numpy() + bids

    # In order of their first hour, so that an hour's pieces are all within one stretch.
    offer = offered.pieces["offer"].to_numpy().astype(np.intp)
    order = np.argsort(first[offer], kind="stable")
    offer, (low, high, width) = offer[order], (offered.pieces[n].to_numpy()[order] for n in ("low", "high", "width"))
    piece_end, is_sold, every_hour = end[offer], bid_mw[offer] == 0, np.arange(hours.height)
    starts = np.searchsorted(np.maximum.accumulate(piece_end), every_hour, side="right")
    stops = np.searchsorted(first[offer], every_hour, side="right")

    prices, highest, short, costs = (np.zeros(hours.height) for _ in range(4))
    row_at_hour_zero, parts = np.cumsum(end - first) - end, [(np.zeros(0, np.intp), *[np.zeros(0)] * 3)]
    for hour, start, stop in zip(every_hour, starts, stops, strict=True):
        at = start + np.flatnonzero(piece_end[start:stop] > hour)
        bottom, top, most = low[at], high[at], width[at]
        prices[hour], mw, share = merit_order.solve(bottom, top, most, demand[hour])
        cost = mw * (bottom + (top - bottom) * mw / most / 2) * is_sold[at]
        costs[hour] = cost.sum()
        if prices[hour] == np.inf:
            highest[hour], short[hour] = top.max(initial=-np.inf), demand[hour] - most.sum()
        kept = slice(None) if every_offer else np.flatnonzero(share)
        parts.append((row_at_hour_zero[offer[at[kept]]] + hour, mw[kept], share[kept], cost[kept]))

    rows, *values = (np.concatenate(part) for part in zip(*parts, strict=True))
    listed, rows = (np.arange((end - first).sum()), rows) if every_offer else np.unique(rows, return_inverse=True)
    whose = np.searchsorted(np.cumsum(end - first), listed, side="right")
    when = listed - row_at_hour_zero[whose]

    def summed(of_pieces: Floats) -> Floats:
        return np.bincount(rows, of_pieces, minlength=listed.size).astype(np.float64)

    dispatch = (
        offers.drop(STANDING)
        .select(pl.all().gather(whose))
        .with_columns(
            hours[HOUR].gather(when),
            hour=when,
            dispatch_mw=summed(values[0]) - bid_mw[whose],
            participation_factor=summed(values[1]),
            production_cost_usd=summed(values[2]),
        )
    )
    figures = {"highest": highest, "shortage_mw": short, "surplus_mw": -demand, "production_cost_usd": costs}
    return hours.with_columns(price_usd_per_mwh=prices, **figures), dispatch
