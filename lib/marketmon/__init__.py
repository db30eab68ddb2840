"""Screens, cost offers and reports for PJM's electricity markets. docs/library.md lists the public names."""

from marketmon.errors import InputError, MarketmonError, RuleError
from marketmon.rules import Rulebook, Rules

__all__ = ["InputError", "MarketmonError", "RuleError", "Rulebook", "Rules"]
