"""A loaded delivery year's capacity auction."""

import polars as pl

from marketmon import capacity
from marketmon.errors import InputError
from marketmon.rules import Rulebook
from marketmon.store import Database


def auction(database: Database, delivery_year: str, rulebook: Rulebook | None = None) -> capacity.Auction:
    """`capacity.clear` on the loaded files. An area with no loaded curve gets one from its planning parameters."""
    rules = capacity.rules_for(delivery_year, rulebook)

    def loaded(view: str) -> pl.DataFrame:
        rows = database.sql(f"SELECT * EXCLUDE (file_id, file_name, file_sha256) FROM {view} ORDER BY ALL")
        this_year, others = rows.filter(delivery_year=delivery_year), ", ".join(sorted(set(rows["delivery_year"])))
        if this_year.is_empty() and view != "demand_curves":
            remedy = f"Load them, or choose from: {others}." if others else "Load them first."
            raise InputError(f"There are no {view.replace('_', ' ')} for {delivery_year}. {remedy}")
        return this_year.drop("delivery_year")

    areas, curves, offers = map(loaded, ("capacity_areas", "demand_curves", "capacity_offers"))
    built = capacity.demand_curves(areas.join(curves, "lda", "anti"), rules)
    points = pl.concat([curves.explode("vrr_mw", "vrr_usd_per_mw_day"), built])
    return capacity.clear(areas, points, offers.explode("ucap_mw", "offer_usd_per_mw_day"), rules)
