"""Watching a long query, and stopping it."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor, wait
from typing import TypeVar

import duckdb

_Result = TypeVar("_Result")


def share_done(connection: duckdb.DuckDBPyConnection) -> float | None:
    """How far the connection's query has come, if DuckDB knows."""
    percent = connection.query_progress()
    return percent / 100 if percent > 0 else None


def interruptibly(connection: duckdb.DuckDBPyConnection, work: Callable[[], _Result]) -> _Result:
    """Run queries on another thread. On this one, DuckDB would often not hear Ctrl-C until a query had ended."""
    with ThreadPoolExecutor(1) as pool:
        running = pool.submit(work)
        try:
            while wait([running], 0.1).not_done:
                pass
        finally:
            while not running.done():
                connection.interrupt()
                wait([running], 0.05)
        return running.result()
