"""The commands that freeze, verify and compare filing packages."""

import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import click

from marketmon.cli import options
from marketmon.cli.options import Pairs, rulebook
from marketmon.cli.printing import note, show, show_changes


@click.group()
def filing() -> None:
    """Freeze a report with its data, prove it again later, and show what changed."""


@filing.command()
@click.argument("name")
@click.option("--out", type=options.PATH, required=True, metavar="DIR", help="A new folder for the package.")
@click.option("--caption", metavar="TEXT", help="The parties, such as 'PJM Interconnection, L.L.C.'")
@click.option("--docket", metavar="NUMBER", help="Such as ER17-1567-000.")
@click.option("--author", metavar="TEXT", help="Who files it.")
@click.option("--date", metavar="YYYY-MM-DD", help="Default: today.")
@click.option("--public", is_flag=True, help="Write the redacted version instead.")
@click.option("--least-owners", type=int, default=4, metavar="N", help="For a public aggregate. Default: 4.")
@click.option("--privileged/--not-privileged", default=None, help="Default: privileged, unless the data is synthetic.")
@click.option("--include", multiple=True, type=options.PATH, metavar="FILE", help="Another file the notebook reads.")
@options.parameters
@options.settings
@options.proposal
@options.as_of
@options.db
def freeze(
    name: str, out: Path, parameters: Pairs, settings: Sequence[str], proposal: Path | None, **more: Any
) -> None:
    """Run a notebook and write a folder that stands alone. It never overwrites one.

    The notebook runs twice: on your database, and again on the package alone to prove it.
    """
    from marketmon import filing as packages

    given: dict[str, object] = dict(parameters)
    given |= {key: value for key in ("caption", "docket", "author", "date") if (value := more.pop(key))}
    if overrides := rulebook(proposal, settings).overrides:
        given["overrides"] = overrides
    note(f"Freezing {name} ...")
    frozen = packages.freeze(name, out, given, database=more.pop("db"), **more)
    for warning in frozen.warnings:
        note(f"Warning: {warning}")
    note(f"The manifest's SHA-256 is {frozen.manifest_sha256}. Keep it elsewhere, to show that nothing was changed.")
    print(frozen.folder)


@filing.command()
@click.argument("folder", metavar="DIR", type=options.PATH)
@options.unused_db
@options.form
def verify(folder: Path, form: str) -> None:
    """Check a package's hashes, rerun it from its own data, and compare every exhibit and quoted number.

    Verifying RUNS THE PACKAGE'S NOTEBOOK, which can do anything that you can. Verify only a package that you trust.
    It needs no database. If anything differs, it is named and the exit code is 1.
    """
    from marketmon import filing as packages
    from marketmon.store.reading.sources import sha256

    result = packages.verify(folder)
    for text in result.notes:
        note(text)
    if form != "table":
        show([result.differences], form)
    elif result.holds:
        print(f"Verified. The manifest's SHA-256 is {sha256(folder.expanduser() / 'manifest.json')}.")
    else:
        show_changes(result.differences.rows())
    if not result.holds:
        sys.exit(f"NOT verified. Differences: {result.differences.height:,}.")


@filing.command()
@click.argument("old", type=options.PATH)
@click.argument("new", type=options.PATH)
@options.unused_db
@options.form
def diff(old: Path, new: Path, form: str) -> None:
    """List the numbers that moved between two packages, and the inputs that differ."""
    from marketmon import filing as packages

    found = packages.diff(old, new)
    if form != "table":
        show([found], form)
        return
    if "numbers" not in found["section"]:
        print("No number moved.\n")
    for (section,), rows in found.group_by("section", maintain_order=True):
        print(f"{str(section).capitalize()}:")
        show_changes(rows.drop("section").rows())
        print()
