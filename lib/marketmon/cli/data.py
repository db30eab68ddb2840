"""Commands that make, fill and read the database."""

import glob
from collections.abc import Sequence
from pathlib import Path

import click

from marketmon import workspace
from marketmon.cli import options
from marketmon.cli.options import Pairs, open_database
from marketmon.cli.printing import note, show
from marketmon.errors import InputError


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@options.unused_db
def init(folder: Path) -> None:
    """Make a workspace of notebooks, queries and rules. Files already there are left alone."""
    written, kept = workspace.init(folder)
    note(f"Wrote {len(written)} files" + (f" and kept {len(kept)} that were there." if kept else "."))
    note("In that folder, run 'marketmon report' or 'jupyter lab'.")
    print(folder.resolve())


@click.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@options.unused_db
def sample(folder: Path) -> None:
    """Write the synthetic sample as CSV files, which show the layouts that load reads."""
    from marketmon.store import write_sample

    print(*write_sample(folder), sep="\n")


@click.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@options.db
@options.form
def load(files: Sequence[str], db: str | None, form: str) -> None:
    """Load CSV files, known by their headings. If one has a problem, none is loaded."""
    from marketmon import store

    # Windows leaves wildcards for the program to expand.
    paths = [p for name in files for p in ([] if Path(name).exists() else sorted(glob.glob(name))) or [name]]  # noqa: PTH207
    loaded = store.load(paths, db)
    for name, notes in loaded.select("file_name", "notes").iter_rows():
        for text in notes:
            note(f"{name}: {text}")
    show([loaded.drop("notes")], form)


@click.command()
@options.db
@options.form
def status(db: str | None, form: str) -> None:
    """Say what is loaded, from which files, and where the gaps are."""
    import polars as pl

    database = open_database(db)
    sections = {name: database.query(name) for name in ("coverage", "files", "gaps")}
    if units := database.query("offers_without_policy").height:
        note(f"Units with offers on days with no cost policy: {units:,}. See query offers_without_policy.")
    if form != "table":
        named = [frame.select(pl.lit(name).alias("section"), pl.all()) for name, frame in sections.items()]
        show([pl.concat(named, how="diagonal")], form)
        return
    for name, frame in sections.items():
        print(f"{name.capitalize()}:" + ("" if frame.height else " none"))
        if frame.height:
            show([frame], form)
        print()


@click.command()
@click.argument("name", required=False)
@click.option("--sql", metavar="TEXT", help="SQL to run instead.")
@options.first_day
@options.last_day
@options.parameters
@options.db
@options.form
def query(
    name: str | None,
    sql: str | None,
    first_day: str | None,
    last_day: str | None,
    parameters: Pairs,
    db: str | None,
    form: str,
) -> None:
    """Run a named query or your own SQL, read-only. With neither, list the named queries."""
    import polars as pl

    from marketmon.store import queries

    if name is not None and sql is not None:
        raise InputError("Give a query's name or --sql, not both.")
    if name is None and sql is None:
        show([pl.DataFrame(list(queries.questions().items()), ["name", "question"], orient="row")], form)
        return
    variables = {"first_day": first_day, "last_day": last_day, **dict(parameters)}
    show([open_database(db).sql(queries.text(name) if name else sql or "", **variables)], form)
