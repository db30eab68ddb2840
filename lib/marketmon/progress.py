"""Says how far long work has come, on standard error. Work that ends within a few seconds says nothing."""

import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from threading import Event, Thread
from time import monotonic

# Set for a notebook that is being made into a report, where all that it prints would be kept.
SILENT = "MARKETMON_NO_PROGRESS"
QUIET_SECONDS, _LOG_SECONDS = 3.0, 15.0


@contextmanager
def reported(label: str, share_done: Callable[[], float | None]) -> Iterator[None]:
    """A terminal or notebook gets one line that is rewritten. A log gets a new line now and then."""
    stream, done, started = sys.stderr, Event(), monotonic()
    rewrites = stream.isatty() or "ipykernel" in type(stream).__module__

    if os.environ.get(SILENT):
        done.set()

    def watch() -> None:
        line = ""
        while not done.wait(QUIET_SECONDS if not line else 0.5 if rewrites else _LOG_SECONDS):
            share = share_done()
            line = f"{label}: {'' if share is None else f'{share:.0%}, '}{monotonic() - started:,.0f} s"
            print(f"\r{line}  " if rewrites else line, end="" if rewrites else "\n", file=stream, flush=True)
        if line and rewrites:
            print(f"\r{' ' * (len(line) + 2)}\r", end="", file=stream, flush=True)

    watcher = Thread(target=watch, daemon=True)
    watcher.start()
    try:
        yield
    finally:
        done.set()
        watcher.join()
