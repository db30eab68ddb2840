"""The marketmon command. Each command imports what it needs, so that --help is quick."""

import glob
import io
import os
import sys
from collections import Counter
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from marketmon import workspace
from marketmon.errors import InputError, MarketmonError, suggest
from marketmon.printing import FORMATS, note, show
from marketmon.rules import Rulebook

if TYPE_CHECKING:
    import polars as pl

    from marketmon.store import Database

Pairs = Sequence[tuple[str, str]]
_PATH = click.Path(path_type=Path)
_db = click.option("--db", metavar="PATH", help="The database, or 'sample'. Default: data/marketmon.duckdb.")
_unused_db = click.option("--db", hidden=True, expose_value=False)  # So a script can pass --db to every command.
_format = click.option("--format", "form", type=click.Choice(FORMATS), default="table", help="Default: table.")
_from = click.option("--from", "first_day", metavar="YYYY-MM-DD", help="First Eastern operating day.")
_to = click.option("--to", "last_day", metavar="YYYY-MM-DD", help="Last Eastern operating day, included.")
_set = click.option("--set", "settings", multiple=True, metavar="NAME=VALUE", help="Override a rule or reading.")
_proposal = click.option("--proposal", type=_PATH, metavar="FILE", help="A TOML file of overrides.")
_parameters = click.option("-p", "parameters", nargs=2, multiple=True, metavar="NAME VALUE", help="Set a parameter.")


@click.group(context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(package_name="marketmon")
def app() -> None:
    """Load PJM's files, screen offers and build reports."""


def _rulebook(proposal: Path | None, settings: Sequence[str]) -> Rulebook:
    overrides = {}
    for setting in settings:
        name, equals, value = setting.partition("=")
        if not equals:
            raise InputError(f"--set {setting} has no value. Write it as NAME=VALUE, such as adder_limit=none.")
        overrides[name.strip()] = value
    return Rulebook(proposal).with_overrides(**overrides)


def _open(db: str | None) -> "Database":
    from marketmon.store import Database

    database = Database(db)
    if database.sql("SELECT 1 FROM files WHERE synthetic").height:
        note("This database holds SYNTHETIC data.")
    return database


@app.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@_unused_db
def init(folder: Path) -> None:
    """Make a workspace of notebooks, queries and rules. Files already there are left alone."""
    written, kept = workspace.init(folder)
    note(f"Wrote {len(written)} files" + (f" and kept {len(kept)} that were there." if kept else "."))
    note("In that folder, run 'marketmon report' or 'jupyter lab'.")
    print(folder.resolve())


@app.command()
@click.argument("folder", metavar="DIR", type=_PATH)
@_unused_db
def sample(folder: Path) -> None:
    """Write the synthetic sample as CSV files, which show the layouts that load reads."""
    from marketmon.store import write_sample

    print(*write_sample(folder), sep="\n")


@app.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True)
@_db
@_format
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


@app.command()
@_db
@_format
def status(db: str | None, form: str) -> None:
    """Say what is loaded, from which files, and where the gaps are."""
    import polars as pl

    database = _open(db)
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


@app.command()
@click.argument("name", required=False)
@click.option("--sql", metavar="TEXT", help="SQL to run instead.")
@_from
@_to
@_parameters
@_db
@_format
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
    show([_open(db).sql(queries.text(name) if name else sql or "", **variables)], form)


@app.command()
@_from
@_to
@_set
@_proposal
@click.option("--all", "all_points", is_flag=True, help="Show points at $1,000 or less too.")
@_db
@_format
def screen(
    first_day: str | None,
    last_day: str | None,
    settings: Sequence[str],
    proposal: Path | None,
    all_points: bool,
    db: str | None,
    form: str,
) -> None:
    """Screen cost-based offers above $1,000/MWh. CSV and JSON carry every intermediate value."""
    import polars.selectors as cs

    from marketmon import history

    database, book = _open(db), _rulebook(proposal, settings)
    outcomes: Counter[str] = Counter()

    def results() -> Iterator["pl.DataFrame"]:
        for frame in history.screen_in_batches(database, book, first_day, last_day, all_points):
            outcomes.update(dict(frame["outcome"].value_counts().iter_rows()))
            frame = frame.with_columns(cs.float().round(9))  # Binary noise, as in a width of 0.10000000000002.
            yield frame[:, : frame.get_column_index("reason") + 1] if form == "table" else frame

    show(results(), form)
    offers, price_based = database.sql(
        "SELECT count(*), count(*) FILTER (schedule = 'price') FROM offers WHERE in_period(operating_day)",
        first_day=first_day,
        last_day=last_day,
    ).row(0)
    counts = ", ".join(f"{count:,} {outcome}" for outcome, count in sorted(outcomes.items()))
    note(f"Offers in the period: {offers:,}. Points: {counts or 'none above the threshold'}.")
    if price_based:
        note(f"Price-based offers, which the screen does not test: {price_based:,}.")
    for basis, heading in (("assumed", "Assumed"), ("override", "Overridden"), ("edited", "Edited rules")):
        if used := [f"{r['name']}={str(r['value']).lower()}" for r in book.used() if r["basis"] == basis]:
            note(f"{heading}: {', '.join(used)}.")


@app.command()
@click.argument("names", metavar="[NAME...]", nargs=-1)
@_parameters
@_set
@_proposal
@click.option("--out", type=_PATH, metavar="DIR", help="Where to write. Default: reports.")
@click.option("--to", default="html,pdf", metavar="LIST", help="Formats. Default: html,pdf.")
@_db
def report(
    names: Sequence[str],
    parameters: Pairs,
    settings: Sequence[str],
    proposal: Path | None,
    out: Path | None,
    to: str,
    db: str | None,
) -> None:
    """Run notebooks, all of them by default, and write their reports. With no database, use the sample."""
    from marketmon.report import build, notebook
    from marketmon.store.database import or_sample

    given: dict[str, object] = dict(parameters)
    if overrides := _rulebook(proposal, settings).overrides:
        given["overrides"] = overrides
    paths = [notebook.find(name) for name in names] or list(workspace.named_files("notebooks").values())
    accepted = {path: notebook.defaults(path) for path in paths}
    known = {name for defaults in accepted.values() for name in defaults}
    for name in given.keys() - known:
        raise InputError(f"No notebook here has the parameter {name}. {suggest(name, known)}")
    if db is not None:
        given["database"] = db
    if "database" in known:
        _open(str(given.get("database") or or_sample(None)))

    failed = False
    for path, defaults in accepted.items():
        note(f"Running {path.stem} ...")
        for name in sorted(given.keys() & {"database", "overrides"} - defaults.keys()):
            note(f"{path.name} has no parameter named {name}, so it does not use the {name} you gave.")
        try:
            mine = {name: value for name, value in given.items() if name in defaults}
            print(*build(path, mine, out=out, to=to.lower().replace(",", " ").split()), sep="\n", flush=True)
        except InputError:
            raise
        except MarketmonError as error:
            note(f"Error: {error}")
            failed = True
    if failed:
        sys.exit(1)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8")  # Windows would otherwise use a code page when redirected.
    try:
        app(prog_name="marketmon", windows_expand_args=False)
    except (MarketmonError, OSError) as error:
        sys.exit(f"Error: {error}")
    except Exception as error:
        if os.environ.get("MARKETMON_DEBUG"):
            raise
        sys.exit(f"Unexpected error: {type(error).__name__}: {error}\nSet MARKETMON_DEBUG=1 to see where.")
