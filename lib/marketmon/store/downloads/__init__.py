"""Downloads from EIA and PJM's Data Miner, kept as they came and then loaded."""

from collections.abc import Callable, Iterable
from datetime import date
from itertools import count
from pathlib import Path

import polars as pl

from marketmon.days import Day, as_period
from marketmon.errors import InputError, MarketmonError, suggest
from marketmon.store.downloads import data_miner, eia, windows
from marketmon.store.downloads.request import Request
from marketmon.store.loading import load, target_of

FEEDS = (*eia.FEEDS, *data_miner.FEEDS)
_DONE = "loaded.txt"


def _attempt_folder(request: Path) -> Path:
    """The first numbered folder that was not loaded: an unfinished fetch resumes, and a finished one starts anew."""
    return next(folder for n in count(1) if not ((folder := request / str(n)) / _DONE).exists())


def fetch(
    feed: str,
    first_day: Day,
    last_day: Day,
    database: str | Path | None = None,
    *,
    nodes: Iterable[int] = (),
    node_type: str | None = None,
    member: bool = False,
    folder: str | Path | None = None,
    progress: Callable[[str], None] = print,
) -> pl.DataFrame:
    """Download a feed for some Eastern days, both included, and load it. Returns what `load` does.

    EIA's feeds come a year at a time, and whole years are loaded. Data Miner's need a key in PJM_API_KEY, and its
    LMPs may be limited to `nodes` (by pnode_id) or a `node_type` such as HUB. `member` uses a member's rate limit.
    Replies are kept in `folder`, by default downloads beside the database. If any fails, nothing is loaded, and the
    same call carries on from there.
    """
    if feed not in FEEDS:
        raise InputError(f"There is no feed named {feed!r}. {suggest(feed, FEEDS)}")
    first, last = as_period(first_day, last_day)
    if date.min == first or last > date(windows.today().year + 1, 1, 1):
        raise InputError(f"The days from {first} to {last} are not all published. Give a first and a recent last day.")
    request = Request(feed, first, last, tuple(sorted(set(nodes))), node_type and node_type.upper())
    target = target_of(database)
    raw = _attempt_folder(Path(folder or target.parent / "downloads") / request.name)
    try:
        files = (
            eia.download(request, raw, progress)
            if feed in eia.FEEDS
            else data_miner.download(request, raw, member, progress)
        )
    except InputError:
        raise
    except MarketmonError as error:
        raise MarketmonError(f"{error} Nothing was loaded. Run the same command again to carry on.") from None
    progress(f"The replies are kept in {raw}. Loading ...")
    loaded = load(files, target)
    (raw / _DONE).write_text("These replies were loaded. Fetching the same days again makes a new folder.\n")
    return loaded
