"""The must-offer requirement: the highest EFORd allowed, and the MW withheld (Attachment DD §6.6)."""

import polars as pl

from marketmon.capacity.records import Row, SellerRecords, resources_of
from marketmon.energy.rounding import rounded

_FIGURES = ("icap_mw", "ucap_mw", "eford_share", "maximum_eford_share", "excepted_mw")
_SCHEMA = {
    **dict.fromkeys(("resource_id", "supplier", "lda", "exception"), pl.String),
    **dict.fromkeys(_FIGURES, pl.Float64),
}


def _maximum_eford(unit: Row, is_final: bool) -> float | None:
    """The greater of the five-year and one-year rates, unless another was approved; once final, the one-year rate."""
    rates = [unit.get("one_year_eford_share"), *[unit.get("five_year_eford_share")] * (not is_final)]
    if not is_final and "approved_eford_share" in unit:
        rates = [unit["approved_eford_share"]]
    known = [float(rate) for rate in rates if rate is not None]
    return max(known) if len(known) == len(rates) else None


def _excepted_mw(unit: Row) -> float | None:
    """An exception with no MW covers the whole resource."""
    mw: float | None = unit.get("excepted_mw", unit.get("icap_mw")) if "exception" in unit else 0.0
    return mw


def must_offer(
    areas: pl.DataFrame, offers: pl.DataFrame, records: SellerRecords, *, third_incremental: bool = False
) -> pl.DataFrame:
    """A row for each existing generator: resource_id, supplier, lda, exception, icap_mw, ucap_mw (as offered),
    eford_share, maximum_eford_share, eford_too_high, excepted_mw, and to a tenth of a MW required_mw and withheld_mw.

    The last two are null for a resource whose installed capacity or outage rates are not on record.
    """
    rows = [
        unit | {"maximum_eford_share": _maximum_eford(unit, third_incremental), "excepted_mw": _excepted_mw(unit)}
        for unit in resources_of(areas, offers, records).values()
        if unit["resource_type"] == "existing"
    ]
    icap, offered, eford, maximum, excepted = map(pl.col, _FIGURES)
    required = rounded(pl.when(icap <= excepted).then(0.0).otherwise((icap - excepted) * (1 - maximum)), 1)
    return pl.DataFrame(rows, _SCHEMA).with_columns(
        eford_too_high=eford > maximum, required_mw=required, withheld_mw=rounded((required - offered).clip(0.0), 1)
    )
