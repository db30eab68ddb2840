"""An auction's supply and demand, as lines to draw."""

from collections.abc import Mapping

import polars as pl

from marketmon.capacity.auction import OFFER
from marketmon.energy.rounding import total


def supply_and_demand(
    offers: Mapping[str, pl.DataFrame], curve: pl.DataFrame, from_mw: float = 0
) -> dict[str, pl.DataFrame]:
    """For `charts.lines`: each set of offers, with prices to the nearest dollar, and demand, from some MW on."""
    lines, price, end = {}, OFFER.round(), pl.col("mw").cum_sum()
    for label, these in offers.items():
        levels = these.group_by(price).agg(mw=total(pl.col("ucap_mw"))).sort(price)
        steps = levels.select(pl.concat_list(end - pl.col("mw"), end), price).filter(pl.col("mw").list.last() > from_mw)
        lines[label] = steps.explode("mw").with_columns(pl.col("mw").clip(lower_bound=from_mw))
    demand = curve.select(pl.col("vrr_mw", "vrr_usd_per_mw_day").cast(pl.Float64))
    return lines | {"Demand": pl.concat([demand.head(1).with_columns(vrr_mw=pl.lit(from_mw, pl.Float64)), demand])}
