"""What a notebook declares about each thing it shows, so that a public version can be made from it."""

import re
from collections.abc import Callable, Sequence
from typing import Any

import polars as pl

from marketmon.errors import InputError

Units = pl.Series | pl.DataFrame
DrawnFrom = Units | Sequence[Units] | None
REDACTED = "[redacted]"
_OPEN, _CLOSE = "\ue000", "\ue001"
_UNKNOWN = -1  # All units with no known owner count as one owner between them.


def confidential(text: object) -> str:
    """Marks part of a `Report.text` that its public version must leave out, such as one unit's price."""
    return f"{_OPEN}{text}{_CLOSE}"


def both_versions(text: str) -> tuple[str, str]:
    """
    >>> both_versions(f"The largest is {confidential(7)}.")
    ('The largest is 7.', 'The largest is \\\\[redacted\\\\].')
    """
    public = re.sub(f"{_OPEN}.*?{_CLOSE}", lambda _: r"\[redacted\]", text, flags=re.DOTALL)
    return re.sub(f"[{_OPEN}{_CLOSE}]", "", text), public


def _owner_lists(units: pl.DataFrame, suppliers: pl.DataFrame) -> pl.DataFrame:
    """For each value of the other columns, its owners as numbers."""
    keys = [name for name in units.columns if name != "unit_code"]
    numbers = suppliers.select("unit_code", _owner=pl.col("supplier").rank("dense").cast(pl.Int64))
    owned = units.drop_nulls("unit_code").unique().cast({"unit_code": pl.String}).join(numbers, "unit_code", "left")
    owners = pl.col("_owner").fill_null(_UNKNOWN).unique().sort()
    return owned.group_by(keys).agg(owners).sort(keys) if keys else owned.select(owners.implode())


def declaration(
    public: bool, drawn_from: DrawnFrom, suppliers: Callable[[str], pl.DataFrame], rows: pl.DataFrame | None
) -> dict[str, Any]:
    """public; groups, each of whose owners must be enough; and for a table drawn row by row, row_owners."""
    if drawn_from is None:
        return {"public": public is True}
    groups = []
    by_row: list[list[list[int]]] = []
    for units in [drawn_from] if isinstance(drawn_from, pl.Series | pl.DataFrame) else drawn_from:
        frame, key = units, "unit_code"
        if isinstance(units, pl.Series):
            frame = units.to_frame("resource_id" if units.name == "resource_id" else key)
        if isinstance(frame, pl.DataFrame) and key not in frame.columns and "resource_id" in frame.columns:
            frame, key = frame.rename({"resource_id": key}), "resource_id"
        if not isinstance(frame, pl.DataFrame) or "unit_code" not in frame.columns:
            raise InputError("drawn_from takes a column of unit codes, a frame with unit_code, or a list of those.")
        owners = _owner_lists(frame, suppliers(key))
        if rows is None or owners.width == 1:
            groups += [group for group in owners["_owner"].to_list() if group]
            continue
        keys = owners.columns[:-1]
        if missing := [name for name in keys if name not in rows.columns]:
            raise InputError(f"drawn_from has {missing[0]}, which the table lacks. Keep unit_code and the row's keys.")
        matched = rows.select(keys).join(owners, keys, "left", nulls_equal=True, maintain_order="left")
        by_row.append(matched["_owner"].fill_null([]).to_list())
    # A row drawn from several sets of units is only as safe as the smallest.
    row_owners: list[list[int]] = [min(filter(None, sets), key=len, default=[]) for sets in zip(*by_row, strict=True)]
    return {"public": True, **({"row_owners": row_owners} if by_row else {}), "groups": groups}
