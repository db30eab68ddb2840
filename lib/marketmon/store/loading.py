"""Loads files into the database: all of them, or none."""

from collections.abc import Iterable
from datetime import UTC, datetime
from pathlib import Path

import duckdb
import polars as pl

from marketmon import workspace
from marketmon.errors import InputError, MarketmonError
from marketmon.store import replacing, rows
from marketmon.store.connection import writing
from marketmon.store.layouts.layout import Layout
from marketmon.store.recognition import heading_score, recognise
from marketmon.store.text_file import TextFile, open_text, sha256

SAMPLE = "sample"
_RESULT = pl.Schema({"file_name": pl.String(), "kind": pl.String(), "rows_added": pl.Int64(), "notes": pl.List(str)})
# What a user should hear of, though it is no reason to refuse a file.
_WORTH_A_NOTE = {
    "offers": {
        "Offers that name no schedule, taken as cost-based": "schedule_assumed",
        "Offers with no points": "highest_price_usd_per_mwh IS NULL",
    },
    "lmp": {"Rows that PJM marks as superseded, kept but not current": "NOT row_is_current"},
}
Loaded = tuple[str, str, int, list[str]]


def _store_rows(connection: duckdb.DuckDBPyConnection, file: TextFile, file_id: int) -> tuple[Layout, int]:
    try:
        layout = recognise(connection, file)
        count = rows.insert(connection, file, layout, file_id)
    except duckdb.InvalidInputException as error:
        raise file.malformed(str(error).partition("\n")[0]) from None
    if not count:
        raise InputError(f"{file.path} has headings but no rows. Check the download's dates and filters.")
    replacing.gather_rivals(connection, layout.table, file_id)
    if twice := replacing.conflict(connection, layout.table, file_id):
        where = " and ".join(map(str, rows.rows_with(connection, file, layout, twice)))
        what = ", ".join(f"{name} {value}" for name, value in twice.items() if value is not None)
        raise InputError(f"{file.path}, rows {where}: different values for the same {what}. Keep one row.")
    file.notes += replacing.settle(connection, layout.table, file_id)
    for what, condition in _WORTH_A_NOTE.get(layout.table, {}).items():
        counting = f"SELECT count(*) FROM stored.{layout.table} WHERE file_id = ? AND {condition}"
        if found := connection.execute(counting, [file_id]).fetchall()[0][0]:
            file.notes.append(f"{what}: {found:,}.")
    return layout, count


def _load_file(connection: duckdb.DuckDBPyConnection, path: Path, now: datetime) -> Loaded:
    digest = sha256(path)
    known = connection.execute("SELECT file_name, kind FROM files WHERE file_sha256 = ?", [digest]).fetchall()
    if known:
        return path.name, known[0][1], 0, [f"Already loaded as {known[0][0]}; nothing added."]
    file_id = connection.execute("SELECT coalesce(max(file_id), 0) + 1 FROM files").fetchall()[0][0]
    with open_text(path, heading_score) as file:
        layout, count = _store_rows(connection, file, file_id)
        synthetic = rows.is_synthetic(connection, file, layout)
    connection.execute(
        "INSERT INTO stored.files "
        "(file_id, file_name, file_path, file_sha256, kind, row_count, synthetic, notes, loaded_at_utc) "
        "VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?)",
        [file_id, path.name, str(path.resolve()), digest, layout.kind, count, synthetic, file.notes, now],
    )
    return path.name, layout.kind, count, file.notes


def load(files: str | Path | Iterable[str | Path], database: str | Path | None = None) -> pl.DataFrame:
    """Load files in order, making the database if there is none. One bad value and nothing is loaded.

    Returns a row for each file: file_name, kind, rows_added and notes.
    """
    paths = [Path(name).expanduser() for name in ([files] if isinstance(files, str | Path) else files)]
    if not paths:
        raise InputError("No files were named. Check the folder and the pattern.")
    if database == SAMPLE:
        raise InputError("The sample cannot be added to. Name a database file, or leave it out.")
    target = workspace.default_database() if database is None else Path(database).expanduser()
    now = datetime.now(UTC).replace(tzinfo=None)
    try:
        with writing(target) as connection:
            loaded = [_load_file(connection, path, now) for path in paths]
            replacing.refuse_overlapping_policies(connection)
    except InputError as error:
        raise InputError(f"{error} Nothing was loaded.") from None
    except (OSError, duckdb.Error) as error:
        raise MarketmonError(f"The load failed: {error}") from None
    return pl.DataFrame(loaded, schema=_RESULT, orient="row")
