"""Times a piece of work in a process of its own, and watches the memory of that process and its children."""

import multiprocessing
import sys
from contextlib import suppress
from dataclasses import dataclass
from itertools import count
from statistics import median
from time import perf_counter

import psutil


@dataclass(frozen=True)
class Measured:
    seconds: float
    gigabytes: float
    result: object


def _child(pipe, work, arguments):
    started = perf_counter()
    result = work(*arguments)
    pipe.send((perf_counter() - started, result))


def _resident(family):
    total = 0
    for member in family:
        with suppress(psutil.Error):
            total += member.memory_info().rss
    return total


def measure(work, *arguments):
    """The time leaves out Python's start and imports. Memory is sampled twenty times a second."""
    context = multiprocessing.get_context("spawn")
    receiving, sending = context.Pipe(duplex=False)
    (child := context.Process(target=_child, args=(sending, work, arguments))).start()
    sending.close()
    watched, children, peak, samples = psutil.Process(child.pid), [], 0, count()
    while not receiving.poll(0.05):
        if not next(samples) % 10:  # Looking for children takes time from the work.
            with suppress(psutil.Error):
                children = watched.children(recursive=True)
        peak = max(peak, _resident([watched, *children]))
    try:
        seconds, result = receiving.recv()
    except EOFError:
        sys.exit(f"{work.__name__} failed.")
    child.join()
    return Measured(seconds, peak / 1e9, result)


def in_turns(rounds, **jobs):
    """Each job is (work, *arguments). They take turns, so that a slow spell of the machine falls on all of them."""
    runs = [{name: measure(*job) for name, job in jobs.items()} for _ in range(rounds)]
    return {
        name: Measured(
            median(run[name].seconds for run in runs), max(run[name].gigabytes for run in runs), runs[0][name].result
        )
        for name in jobs
    }
