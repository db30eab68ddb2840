"""Energy offers: plain functions from frames and rules to frames.

A frame has one row for each point of an offer, numbered by `segment` from 1. `offer` makes one from typed-in
numbers and `marketmon.history.batches` makes them from the database. Each function keeps the columns it is
given and adds its own.
"""

from marketmon.energy.cost import cost_offer, offer_at_cost, start_up_cost, ten_percent_adder
from marketmon.energy.heat_curve import FallingCostWarning, fit_heat_curve
from marketmon.energy.maic import maic
from marketmon.energy.midpoint import midpoint_shortfall
from marketmon.energy.no_load import omit_vom_from_no_load
from marketmon.energy.policies import with_cost_data
from marketmon.energy.typed_in import offer
from marketmon.energy.verdicts import screen

__all__ = [
    "FallingCostWarning",
    "cost_offer",
    "fit_heat_curve",
    "maic",
    "midpoint_shortfall",
    "offer",
    "offer_at_cost",
    "omit_vom_from_no_load",
    "screen",
    "start_up_cost",
    "ten_percent_adder",
    "with_cost_data",
]
