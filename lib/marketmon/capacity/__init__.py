"""The capacity market's formulas: frames and rules in, frames out."""

from marketmon.capacity.auction import Auction, clear
from marketmon.capacity.calendar import deadlines
from marketmon.capacity.caps import offer_caps
from marketmon.capacity.demand import demand_curves, rules_for
from marketmon.capacity.escalation import default_cost_rates
from marketmon.capacity.mitigation import Mitigation, mitigate
from marketmon.capacity.offer_requirement import must_offer
from marketmon.capacity.peak_hours import PeakHourDispatch, peak_hour_dispatch
from marketmon.capacity.records import SellerRecords
from marketmon.capacity.repricing import Repricing, reprice
from marketmon.capacity.revenues import actual_net_revenue

__all__ = [
    "Auction",
    "Mitigation",
    "PeakHourDispatch",
    "Repricing",
    "SellerRecords",
    "actual_net_revenue",
    "clear",
    "deadlines",
    "default_cost_rates",
    "demand_curves",
    "mitigate",
    "must_offer",
    "offer_caps",
    "peak_hour_dispatch",
    "reprice",
    "rules_for",
]
