"""Figures printed in filings and manuals, kept in data/published to compare with computed ones."""

from typing import Any

from marketmon.rule_files import read_toml
from marketmon.workspace import SHIPPED


def published(name: str) -> dict[str, Any]:
    return read_toml(SHIPPED / "data" / "published" / f"{name}.toml")
