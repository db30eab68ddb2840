"""Named queries: SQL files that open with a comment saying what they answer."""

import re

from marketmon import workspace
from marketmon.errors import InputError, suggest


def text(name: str) -> str:
    known = workspace.named_files("queries")
    name = name.removesuffix(".sql")
    if name not in known:
        raise InputError(f"There is no query named {name!r}. {suggest(name, known)}")
    try:
        return known[name].read_text(encoding="utf-8-sig")
    except UnicodeError:
        raise InputError(f"{known[name]} is not UTF-8 text. Save it again as UTF-8.") from None


def variables(sql: str) -> set[str]:
    """The variables that a query reads."""
    named = set(re.findall(r"getvariable\(\s*'(\w+)'\s*\)", sql, flags=re.IGNORECASE))
    return named | ({"first_day", "last_day"} if "in_period(" in sql.lower() else set())


def questions() -> dict[str, str]:
    """Each query's name and first line."""
    return {name: text(name).partition("\n")[0].lstrip("- ") for name in workspace.named_files("queries")}
