"""The calculations behind each notebook's exhibits, here so that they can be tested."""

from marketmon.studies import midpoint, no_load, outcomes

__all__ = ["midpoint", "no_load", "outcomes"]
