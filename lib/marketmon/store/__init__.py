"""The history: files in, frames out."""

from marketmon.store.database import Database
from marketmon.store.loading import load
from marketmon.store.sample import write_sample

__all__ = ["Database", "load", "write_sample"]
