"""Short-lived connections, so that an open notebook does not hold the database against a load."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import duckdb

from marketmon.errors import InputError, MarketmonError
from marketmon.store import schema

WAIT_SECONDS = 20.0
# How DuckDB reports a lock on Unix, and on Windows.
_LOCKED = ("Could not set lock", "already open in", "being used by another process")
_NAME = "history"


def literal(text: object) -> str:
    """Text as an SQL string, for the places where DuckDB takes no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


def _attach(connection: duckdb.DuckDBPyConnection, path: Path, read_only: bool) -> None:
    # Attached under a fixed name, so that a file called stored.duckdb or x.csv is treated like any other.
    attach = f"ATTACH {literal(path)} AS {_NAME} (TYPE duckdb, READ_ONLY {read_only}); USE {_NAME}"
    deadline = time.monotonic() + WAIT_SECONDS
    while True:
        try:
            connection.execute(attach)
            return
        except duckdb.Error as error:
            cause = str(error).partition(". However")[0]
            if not any(sign in cause for sign in _LOCKED):
                raise InputError(f"{path} cannot be opened as a database. Check --db. ({cause})") from None
            if time.monotonic() > deadline:
                raise MarketmonError(
                    f"Another program is using {path}. Let it finish or close it, and try again. ({cause})"
                ) from None
            time.sleep(0.2)


@contextmanager
def _connected(path: Path, read_only: bool) -> Iterator[duckdb.DuckDBPyConnection]:
    settings: dict[str, Any] = {"autoinstall_known_extensions": False, "temp_directory": f"{path}.tmp"}
    with duckdb.connect(config=settings) as connection:
        connection.execute("SET TimeZone = 'UTC'")
        _attach(connection, path, read_only)
        try:
            yield connection
        except RuntimeError as error:
            if "interrupted" in str(error):  # How DuckDB reports Ctrl-C.
                raise KeyboardInterrupt from None
            raise


@contextmanager
def writing(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """One transaction on the current schema. Any error undoes all of it, a new database included."""
    is_new = not path.exists()
    path.parent.mkdir(parents=True, exist_ok=True)
    discard = False
    try:
        with _connected(path, read_only=False) as connection:
            discard = is_new and not schema.version(connection, path)
            connection.execute("BEGIN")
            schema.migrate(connection, path)
            yield connection
            connection.execute("COMMIT")
            discard = False
    finally:
        if discard:
            path.unlink(missing_ok=True)


@contextmanager
def reading(path: Path) -> Iterator[duckdb.DuckDBPyConnection]:
    """A connection that can change neither the database nor any other file."""
    with _connected(path, read_only=True) as connection:
        connection.execute("SET enable_external_access = false")
        yield connection


def bring_up_to_date(path: Path) -> None:
    """Check that a file is a marketmon database, and migrate it if an earlier release made it."""
    if not path.is_file():
        raise InputError(
            f"There is no database at {path}. Make one with 'marketmon load FILE', "
            "or use the synthetic sample with --db sample."
        )
    with reading(path) as connection:
        found = schema.version(connection, path)
    if not found:
        raise InputError(f"{path} is empty. Load files into it with 'marketmon load FILE'.")
    if found < len(schema.MIGRATIONS):
        try:
            with writing(path):
                pass
        except duckdb.Error as error:
            raise MarketmonError(f"{path} could not be upgraded, and is unchanged: {error}") from None
