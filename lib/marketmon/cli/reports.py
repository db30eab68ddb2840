"""The command that builds reports."""

import os
import sys
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from pathlib import Path

import click

from marketmon import workspace
from marketmon.cli import options
from marketmon.cli.options import Pairs, open_database, rulebook
from marketmon.cli.printing import note
from marketmon.errors import InputError, MarketmonError, suggest

_JOBS = 3


@click.command()
@click.argument("names", metavar="[NAME...]", nargs=-1)
@options.parameters
@options.settings
@options.proposal
@click.option("--out", type=options.PATH, metavar="DIR", help="Where to write. Default: reports.")
@click.option("--to", default="html,pdf", metavar="LIST", help="Of html, pdf and docx. Default: html,pdf.")
@click.option("--jobs", type=click.IntRange(1), metavar="N", help=f"Reports to build at once. Default: up to {_JOBS}.")
@options.as_of
@options.db
def report(
    names: Sequence[str],
    parameters: Pairs,
    settings: Sequence[str],
    proposal: Path | None,
    out: Path | None,
    to: str,
    jobs: int | None,
    as_of: str | None,
    db: str | None,
) -> None:
    """Run notebooks, all of them by default, and write their reports. With no database, use the sample."""
    from marketmon.report import build, notebook
    from marketmon.store.database import or_sample

    given: dict[str, object] = dict(parameters)
    if overrides := rulebook(proposal, settings).overrides:
        given["overrides"] = overrides
    paths = [notebook.find(name) for name in names] or list(workspace.named_files("notebooks").values())
    accepted = {path: notebook.defaults(path) for path in paths}
    known = {name for defaults in accepted.values() for name in defaults}
    for name in given.keys() - known:
        raise InputError(f"No notebook here has the parameter {name}. {suggest(name, known)}")
    if db is not None:
        given["database"] = db
    if as_of and db is not None and any("database" not in defaults for defaults in accepted.values()):
        raise InputError("With --as-of and --db, every notebook named needs a parameter called database. Add one.")
    if "database" in known:
        open_database(str(given.get("database") or or_sample(None)))

    def build_one(path: Path) -> list[Path]:
        note(f"Running {path.stem} ...")
        for name in sorted(given.keys() & {"database", "overrides"} - accepted[path].keys()):
            note(f"{path.name} has no parameter named {name}, so it does not use the {name} you gave.")
        mine = {name: value for name, value in given.items() if name in accepted[path]}
        return build(path, mine, out=out, to=to.lower().replace(",", " ").split(), as_of=as_of)

    failed, pool = False, ThreadPoolExecutor(jobs or min(os.cpu_count() or 1, _JOBS))
    try:
        for building in [pool.submit(build_one, path) for path in accepted]:
            while wait([building], 0.1).not_done:  # A wait with no limit cannot be interrupted on Windows.
                pass
            try:
                print(*building.result(), sep="\n", flush=True)
            except InputError:
                raise
            except MarketmonError as error:
                note(f"Error: {error}")
                failed = True
    finally:
        notebook.STOPPING.set()
        pool.shutdown(cancel_futures=True)
        notebook.STOPPING.clear()
    if failed:
        sys.exit(1)
