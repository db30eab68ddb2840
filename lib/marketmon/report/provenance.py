"""The contents of a report's last section."""

import platform
from importlib.metadata import version
from typing import Any

import polars as pl

FILE_COLUMNS = {"file_name": "File", "row_count": "Rows", "file_sha256": "SHA-256"}
NOTE_COLUMNS = {"file_name": "File", "notes": "Notes"}
RULE_COLUMNS = {"rule": "Rule and parameter", "value": "Value", "basis": "Basis"}
_PACKAGES = ("marketmon", "duckdb", "polars", "highspy", "altair", "vl-convert-python", "pypandoc-binary", "typst")


def _basis(rule: dict[str, Any]) -> str:
    days = [f"{word} {rule[end]}" for word, end in (("from", "first_day"), ("to", "last_day")) if rule[end]]
    parts = [
        "" if rule["basis"] == "cited" else f"{rule['basis'].upper()}.",
        rule["note"],
        f"{rule['citation']}.",
        f"Applied {' '.join(days)}." if days and rule["basis"] != "assumed" else "",
    ]
    return " ".join(filter(None, parts))


def rules_table(used: list[dict[str, Any]]) -> pl.DataFrame:
    return pl.DataFrame(
        {
            "rule": f"{rule['title']}\n{rule['name']}",
            "value": rule["meaning"] or f"{rule['value']:,.12g}",
            "basis": _basis(rule),
        }
        for rule in used
    )


def versions() -> str:
    packages = ", ".join(f"{name} {version(name)}" for name in _PACKAGES)
    return f"Computed with {packages} and Python {platform.python_version()}."
