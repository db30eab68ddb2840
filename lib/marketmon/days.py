"""Operating days, as users type them."""

from datetime import date, datetime

from marketmon.errors import InputError

EASTERN = "America/New_York"
Day = date | str


def as_day(day: Day) -> date:
    """An operating day from a date or from text such as "2023-02-28"."""
    if isinstance(day, datetime):
        raise InputError(f"{day} has a time of day. Give the Eastern operating day as a date.")
    if isinstance(day, date):
        return day
    try:
        return date.fromisoformat(day)
    except (TypeError, ValueError):
        raise InputError(f"{day!r} is not a date. Write it as YYYY-MM-DD, such as 2023-02-28.") from None


def as_period(first_day: Day | None, last_day: Day | None) -> tuple[date, date]:
    """An inclusive period. A missing end leaves that side open."""
    first = date.min if first_day is None else as_day(first_day)
    last = date.max if last_day is None else as_day(last_day)
    if first > last:
        raise InputError(f"The first day, {first}, is after the last, {last}. Swap them.")
    return first, last
