"""Where notebooks, queries, rules and the database are: the user's workspace, then the package's copies."""

import shutil
from pathlib import Path

from marketmon.errors import InputError

_PACKAGE = Path(__file__).resolve().parent
# A wheel carries these files inside the package; a checkout has them at its top level.
SHIPPED = _PACKAGE / "shipped" if (_PACKAGE / "shipped").is_dir() else _PACKAGE.parents[1]
_EDITABLE = {"notebooks": "*.ipynb", "queries": "*.sql", "data/rules": "*.toml"}


def root() -> Path:
    """The nearest folder, from the current one up, with notebooks and data/rules; else the current one."""
    here = Path.cwd()
    for folder in (here, *here.parents):
        if (folder / "notebooks").is_dir() and (folder / "data/rules").is_dir():
            return folder
    return here


def default_database() -> Path:
    return root() / "data" / "marketmon.duckdb"


def files_in(top: Path, folder: str) -> list[Path]:
    return sorted((top / folder).glob(_EDITABLE[folder]))


def named_files(folder: str) -> dict[str, Path]:
    """Notebooks or queries by name. The workspace's copy wins over the package's."""
    found = {path.stem: path for top in (SHIPPED, root()) for path in files_in(top, folder)}
    return dict(sorted(found.items()))


def init(target: Path) -> tuple[list[Path], list[Path]]:
    """Copy the shipped files into a workspace. Returns those written and those already there, left alone."""
    if target.is_file():
        raise InputError(f"{target} is a file. Name a folder for the workspace.")
    written: list[Path] = []
    kept: list[Path] = []
    for folder in _EDITABLE:
        (target / folder).mkdir(parents=True, exist_ok=True)
        for source in files_in(SHIPPED, folder):
            copy = target / folder / source.name
            if copy.exists():
                kept.append(copy)
            else:
                written.append(shutil.copyfile(source, copy))
    ignore = target / ".gitignore"
    if not ignore.exists():
        ignore.write_text("/data/*\n!/data/rules/\n/reports/\n.ipynb_checkpoints/\n", encoding="utf-8")
    return written, kept
