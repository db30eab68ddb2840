"""The sloped-offer midpoint error (161 FERC ¶ 61,153, PP 32, 56)."""

import polars as pl

from marketmon.energy.maic import midpoint_discount
from marketmon.energy.points import WIDTH, in_order


def midpoint_shortfall(points: pl.DataFrame) -> pl.DataFrame:
    """How far a screen without adders would fall short of each price, were the offer at cost.

    That is half the price rise across a sloped segment, and zero for a step, so it needs no cost data.
    Adds width_mw and shortfall_usd_per_mwh, which is null at an offer's first point.

    >>> from marketmon.energy import offer
    >>> midpoint_shortfall(offer([0, 100], [800, 1000], sloped=True))["shortfall_usd_per_mwh"].to_list()
    [None, 100.0]
    """
    points = in_order(points, "price_usd_per_mwh", "sloped")
    return points.with_columns(width_mw=WIDTH, shortfall_usd_per_mwh=midpoint_discount(None))
