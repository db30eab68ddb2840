"""Overlaps one batch's work with the next one's. Results keep their order, and do not depend on the threads."""

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

_In = TypeVar("_In")
_Out = TypeVar("_Out")


def ahead(work: Callable[[_In], _Out], items: Iterable[_In], threads: int = 1) -> Iterator[_Out]:
    """As `map`, but the next result is being made while this one is in use."""
    pool, coming = ThreadPoolExecutor(threads), deque[Future[_Out]]()
    try:
        for item in items:
            coming.append(pool.submit(work, item))
            if len(coming) > 1:
                yield coming.popleft().result()
        if coming:
            yield coming.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
