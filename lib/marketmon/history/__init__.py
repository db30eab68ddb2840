"""Runs the energy functions over the database, a few days at a time, so that a year fits in memory."""

from marketmon.history.auctions import auction
from marketmon.history.market import clear, loaded_units, markets
from marketmon.history.offers import batches
from marketmon.history.screening import screen

__all__ = ["auction", "batches", "clear", "loaded_units", "markets", "screen"]
