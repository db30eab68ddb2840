"""Turns a file's text into checked rows in one pass of SQL, and names the cell when a check fails."""

from collections.abc import Sequence

import duckdb

from marketmon.errors import InputError
from marketmon.store.layouts.layout import Check, Layout
from marketmon.store.text_file import TextFile

_BAD_ROW = "a row failed a check"


def _cell(file: TextFile, column: str) -> str:
    return f"c{file.headings.index(column)}" if column in file.headings else "NULL::VARCHAR"


def _parsed(file: TextFile, layout: Layout, numbered: bool = False) -> str:
    """SQL for each row's text and values. A row of empty cells, as Excel leaves, holds no data."""
    values = ", ".join(f"{t.parse.format(_cell(file, name))} AS {name}" for name, t in layout.columns.items())
    cells = ", ".join(f"nullif(trim(c{index}), '')" for index in range(len(file.headings)))
    scan = file.scan() + (" WITH ORDINALITY" if numbered else "")
    return f"(SELECT *, {values} FROM {scan} WHERE coalesce({cells}) IS NOT NULL)"


def _checks(file: TextFile, layout: Layout) -> list[Check]:
    checks = []
    for name, of_type in layout.columns.items():
        if name in file.headings:
            cell, valid = _cell(file, name), of_type.valid.format(name)
            unread = f"CASE WHEN {name} IS NOT NULL THEN NOT ({valid}) ELSE trim({cell}) <> '' END"
            checks.append(Check(name, unread, of_type.remedy))
        if name in layout.required:
            checks.append(Check(name, f"{name} IS NULL", "is blank. Fill it in, or remove the row."))
    return [*checks, *layout.checks]


def _first_failure(checks: Sequence[Check]) -> str:
    return "CASE " + " ".join(f"WHEN {c.fails} THEN {n}" for n, c in enumerate(checks)) + " END"


def _stored(layout: Layout) -> str:
    """SQL for the stored columns. Where a file row makes several stored rows, the columns that differ unnest."""
    ways = {name: [row[name] for row in layout.rows] for name in layout.rows[0]}
    return ", ".join(
        f"{sql[0]} AS {name}" if len(set(sql)) == 1 else f"unnest([{', '.join(sql)}]) AS {name}"
        for name, sql in ways.items()
    )


def _bad_value(connection: duckdb.DuckDBPyConnection, file: TextFile, layout: Layout) -> InputError:
    checks = _checks(file, layout)
    cells = ", ".join(f"c{index}" for index in range(len(file.headings)))
    count, (record, number, texts) = connection.execute(
        f"SELECT count(*), arg_min((ordinality, failure, [{cells}]), ordinality) "
        f"FROM (SELECT *, {_first_failure(checks)} AS failure FROM {_parsed(file, layout, numbered=True)}) "
        "WHERE failure IS NOT NULL"
    ).fetchall()[0]
    check = checks[number]
    text = dict(zip(file.headings, texts, strict=True)).get(check.column) or ""
    value = repr(text[:80]) if text.strip() else "the value"
    more = f" {count:,} rows have a problem in all." if count > 1 else ""
    return InputError(f"{file.path}, row {file.row_of(record)}, column {check.column}: {value} {check.remedy}{more}")


def insert(connection: duckdb.DuckDBPyConnection, file: TextFile, layout: Layout, file_id: int) -> int:
    """Store the file's rows and count them. A failure ends the transaction."""
    guard = f"CASE WHEN {_first_failure(_checks(file, layout))} IS NULL THEN {file_id} ELSE error('{_BAD_ROW}') END"
    try:
        count: int = connection.execute(
            f"INSERT INTO stored.{layout.table} BY NAME "
            f"SELECT {_stored(layout)}, {guard} AS file_id FROM {_parsed(file, layout)}"
        ).fetchall()[0][0]
    except duckdb.InvalidInputException as error:
        if _BAD_ROW not in str(error):
            raise
        connection.execute("ROLLBACK")
        raise _bad_value(connection, file, layout) from None
    return count


def is_synthetic(connection: duckdb.DuckDBPyConnection, file: TextFile, layout: Layout) -> bool:
    """Whether any row says that it is made up."""
    found = f"SELECT 1 FROM {_parsed(file, layout)} WHERE synthetic LIMIT 1"
    return "synthetic" in file.headings and bool(connection.execute(found).fetchall())


def rows_with(
    connection: duckdb.DuckDBPyConnection, file: TextFile, layout: Layout, values: dict[str, object]
) -> list[int]:
    """The first few rows of the file that were stored with these values."""
    parsed = _parsed(file, layout, numbered=True)
    stored = f"SELECT ordinality, {_stored(layout)} FROM {parsed}"
    matches = " AND ".join(f"{name} IS NOT DISTINCT FROM ${name}" for name in values)
    found = connection.execute(f"SELECT ordinality FROM ({stored}) WHERE {matches} ORDER BY 1 LIMIT 5", values)
    return [file.row_of(record) for (record,) in found.fetchall()]
