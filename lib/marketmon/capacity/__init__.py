"""The capacity market's formulas: frames and rules in, frames out."""

from marketmon.capacity.auction import Auction, clear
from marketmon.capacity.demand import demand_curves, rules_for

__all__ = ["Auction", "clear", "demand_curves", "rules_for"]
