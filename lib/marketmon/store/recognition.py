"""Knows a file by its headings."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from difflib import get_close_matches

import duckdb

from marketmon.errors import InputError
from marketmon.store import layouts
from marketmon.store.layouts.layout import Layout
from marketmon.store.text_file import TextFile
from marketmon.store.values import UTC_TIME

_KNOWN = {name for layout in layouts.candidates({}) for name in layout.columns}


def heading_score(headings: Sequence[str]) -> float:
    return len(_KNOWN.intersection(headings))


def _closest(headings: Mapping[str, str]) -> Layout:
    """The layout that explains the most headings, and of those the one that lacks the fewest."""
    return max(
        layouts.candidates(headings),
        key=lambda layout: (len(layout.columns.keys() & headings), -len(layout.needed.keys() - headings)),
    )


def _is_five_minute(connection: duckdb.DuckDBPyConnection, file: TextFile) -> bool:
    """The hourly and five-minute feeds share their headings, so the times decide, then the file's name."""
    column = f"c{file.headings.index('datetime_beginning_utc')}"
    times, off_hour = connection.execute(
        f"SELECT count(t), count(t) FILTER (minute(t) <> 0) FROM "
        f"(SELECT {UTC_TIME.parse.format(column)} AS t FROM (SELECT DISTINCT {column} FROM {file.scan()}))"
    ).fetchall()[0]
    if off_hour:
        # One stray time in an hourly file is a mistake to report, not a reason to call it five-minute.
        return bool(2 * off_hour >= times)
    if re.search(r"(five|(?<!\d)5)[-_ ]?min", file.path.name.lower()):
        file.notes.append("Every time is on the hour; read as five-minute prices because of the file's name.")
        return True
    if times == 1:
        file.notes.append("One interval only; read as hourly. A five-minute file needs fivemin in its name.")
    return False


def recognise(connection: duckdb.DuckDBPyConnection, file: TextFile) -> Layout:
    """The file's layout. Columns that it has no place for go in the file's notes."""
    if not heading_score(file.headings):
        raise InputError(
            f"{file.path} has no headings that marketmon knows. It loads CSV files of Data Miner's offers, "
            "LMPs and metered load, of EIA's load, and of your own cost policies, fuel prices and other records. "
            "'marketmon sample DIR' writes an example of each."
        )
    layout = _closest(dict(zip(file.headings, file.written, strict=True)))
    where = f"{file.path}, row {file.heading_line}"
    for name, count in Counter(file.headings).items():
        if count > 1 and name in layout.columns:
            raise InputError(f"{where}: the heading {name} is there {count} times. Keep one.")
    spare = [name for name in file.headings if name not in layout.columns]
    if missing := [name for name in layout.needed if name not in file.headings]:
        close = get_close_matches(missing[0], spare, n=1, cutoff=0.5)
        remedy = f"Is {close[0]} meant to be {missing[0]}? Rename it." if close else "Add what is missing."
        raise InputError(f"{where}: this looks like {layout.kind}, but has no {', '.join(missing)}. {remedy}")
    for name in dict.fromkeys(filter(None, spare)):
        close = get_close_matches(name, layout.columns.keys() - file.headings, n=1, cutoff=0.8)
        file.notes.append(f"Column {name} is not loaded." + (f" Did you mean {close[0]}?" if close else ""))
    if "" in spare:
        file.notes.append("Columns with no heading are not loaded.")
    if layout.kind == "rt_hrl_lmps" and _is_five_minute(connection, file):
        return layouts.pjm.lmp("rt_fivemin_hrl_lmps", ["rt"], file.headings, minutes=5)
    return layout
