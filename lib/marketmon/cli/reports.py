"""The command that builds reports."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from marketmon import workspace
from marketmon.cli import options
from marketmon.cli.options import Pairs, open_database, rulebook
from marketmon.cli.printing import note
from marketmon.errors import InputError, MarketmonError, suggest


@click.command()
@click.argument("names", metavar="[NAME...]", nargs=-1)
@options.parameters
@options.settings
@options.proposal
@click.option("--out", type=options.PATH, metavar="DIR", help="Where to write. Default: reports.")
@click.option("--to", default="html,pdf", metavar="LIST", help="Of html, pdf and docx. Default: html,pdf.")
@options.as_of
@options.db
def report(
    names: Sequence[str],
    parameters: Pairs,
    settings: Sequence[str],
    proposal: Path | None,
    out: Path | None,
    to: str,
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

    failed = False
    for path, defaults in accepted.items():
        note(f"Running {path.stem} ...")
        for name in sorted(given.keys() & {"database", "overrides"} - defaults.keys()):
            note(f"{path.name} has no parameter named {name}, so it does not use the {name} you gave.")
        try:
            mine = {name: value for name, value in given.items() if name in defaults}
            kinds = to.lower().replace(",", " ").split()
            print(*build(path, mine, out=out, to=kinds, as_of=as_of), sep="\n", flush=True)
        except InputError:
            raise
        except MarketmonError as error:
            note(f"Error: {error}")
            failed = True
    if failed:
        sys.exit(1)
