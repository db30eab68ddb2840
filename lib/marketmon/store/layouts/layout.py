"""What a layout is: a kind of file's columns, its checks, and the rows it becomes."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from marketmon.days import EASTERN
from marketmon.store.values import FLAG, Type


@dataclass(frozen=True)
class Check:
    """A row is refused where the SQL in `fails` is true. The error quotes `column`."""

    column: str
    fails: str
    remedy: str


@dataclass(frozen=True)
class Layout:
    """A file has every `required` column with no blanks, and every `blank_allowed` one; the rest may be absent.

    Each mapping in `rows` makes one stored row from a file row: a stored column, and its SQL.
    """

    kind: str
    table: str
    required: dict[str, Type]
    rows: list[dict[str, str]]
    blank_allowed: dict[str, Type] = field(default_factory=dict)
    optional: dict[str, Type] = field(default_factory=dict)
    checks: Sequence[Check] = ()

    @property
    def needed(self) -> dict[str, Type]:
        return self.required | self.blank_allowed

    @property
    def columns(self) -> dict[str, Type]:
        return self.needed | self.optional | {"synthetic": FLAG}


def same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def eastern(utc: str) -> str:
    return f"timezone('{EASTERN}', timezone('UTC', {utc}))"


def interval(utc: str) -> dict[str, str]:
    return {"interval_start_utc": utc, "operating_day": f"{eastern(utc)}::DATE"}


def time_checks(utc: str, ept: str, minutes: int = 60, starts: str | None = None) -> list[Check]:
    """`starts` is SQL for the interval's start in UTC, where that is not the `utc` column itself."""
    return [
        Check(
            utc,
            f"epoch_us({utc}) % {minutes * 60_000_000} <> 0",
            f"is not the start of a {minutes}-minute interval. Correct it, or download the file again.",
        ),
        Check(
            ept,
            f"{ept} <> {eastern(starts or utc)}",
            f"is not the Eastern time of {utc} in the same row. Correct one, or download the file again.",
        ),
    ]


def one_of(column: str, *choices: str) -> Check:
    listed = ", ".join(f"'{choice}'" for choice in choices)
    return Check(column, f"{column} NOT IN ({listed})", f"is not one of: {', '.join(choices)}. Write one of those.")
