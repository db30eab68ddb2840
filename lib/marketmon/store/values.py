"""How a cell's text becomes a value. Each type has SQL that gives null for text it does not accept."""

from dataclasses import dataclass

from marketmon.store.connection import literal

_TIME_FORMATS = (
    "%m/%d/%Y %I:%M:%S %p",
    "%m/%d/%Y %H:%M",
    "%Y-%m-%d %H:%M:%S",
    "%Y-%m-%dT%H:%M:%S",
    "%m/%d/%Y %H:%M:%S",
    "%m/%d/%Y %I:%M %p",
    "%Y-%m-%d %H:%M",
    "%Y-%m-%dT%H:%M",
)
_UTC_FORMATS = ("%Y-%m-%dT%H:%M:%SZ", "%Y-%m-%d %H:%M:%S+00:00", "%Y-%m-%dT%H:%M:%S+00:00")
_DATE_FORMATS = ("%Y-%m-%d", "%m/%d/%Y")


@dataclass(frozen=True)
class Type:
    """`parse` reads the text in {0}. `valid` tests the parsed value in {0}. `remedy` ends the error."""

    parse: str
    remedy: str
    valid: str = "true"


def _strptime(*formats: str) -> str:
    return f"try_strptime({{0}}, [{', '.join(map(literal, formats))}])"


# strptime reads the year of 1/2/23 as 23 AD.
_FULL_YEAR = "{0} >= DATE '1900-01-01'"
_TIME_REMEDY = "is not a date and time. Write it as 2/28/2023 5:00:00 AM (month first) or 2023-02-28 05:00."

TEXT = Type("nullif(trim({0}), '')", "is not text.")
CHOICE = Type("nullif(regexp_replace(lower(trim({0})), '[ -]+', '_', 'g'), '')", "is not text.")
NUMBER = Type(
    "try_cast({0} AS DOUBLE)",
    "is not a number. Write it as 1234.5, with no $ sign, comma or words.",
    "isfinite({0})",
)
WHOLE = Type(
    "CASE WHEN regexp_full_match({0}, '\\s*\\d+(\\.0*)?\\s*') THEN try_cast({0} AS BIGINT) END",
    "is not a whole number. Write every digit; Excel may have shortened it.",
)
FLAG = Type("try_cast(trim({0}) AS BOOLEAN)", "is neither True nor False. Write one of those.")
LOCAL_TIME = Type(_strptime(*_TIME_FORMATS), _TIME_REMEDY, _FULL_YEAR)
UTC_TIME = Type(_strptime(*_TIME_FORMATS, *_UTC_FORMATS), _TIME_REMEDY, _FULL_YEAR)
DATE = Type(
    _strptime(*_DATE_FORMATS, *_TIME_FORMATS),
    "is not a date. Write it as 2023-02-28 or 2/28/2023 (month first), with no time of day.",
    _FULL_YEAR + " AND {0} = date_trunc('day', {0})",
)
