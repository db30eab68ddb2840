"""The capacity market's formulas: frames and rules in, frames out."""

from marketmon.capacity.auction import Auction, clear
from marketmon.capacity.demand import demand_curves, rules_for
from marketmon.capacity.repricing import Repricing, reprice

__all__ = ["Auction", "Repricing", "clear", "demand_curves", "reprice", "rules_for"]
