"""The kinds of file that can be loaded: their columns, their checks, and the rows they become."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field

from marketmon.days import EASTERN
from marketmon.store.values import DATE, FLAG, LOCAL_TIME, NUMBER, TEXT, UTC_TIME, WHOLE, Type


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


def _same(*names: str) -> dict[str, str]:
    return {name: name for name in names}


def _eastern(utc: str) -> str:
    return f"timezone('{EASTERN}', timezone('UTC', {utc}))"


def _interval(utc: str) -> dict[str, str]:
    return {"interval_start_utc": utc, "operating_day": f"{_eastern(utc)}::DATE"}


def _time_checks(utc: str, ept: str, minutes: int = 60) -> list[Check]:
    return [
        Check(
            utc,
            f"epoch_us({utc}) % {minutes * 60_000_000} <> 0",
            f"is not the start of a {minutes}-minute interval. Correct it, or download the file again.",
        ),
        Check(
            ept,
            f"{ept} <> {_eastern(utc)}",
            f"is not the Eastern time of {utc} in the same row. Correct one, or download the file again.",
        ),
    ]


_OFFER_NUMBERS = {
    "no_load_usd_per_h": "no_load_cost",
    "cold_start_usd": "cold_start_cost",
    "inter_start_usd": "inter_start_cost",
    "hot_start_usd": "hot_start_cost",
    "max_daily_starts": "max_daily_starts",
    "min_runtime_h": "min_runtime",
    **{f"{of}_{limit}_mw": f"{of}_{limit}" for limit in ("ecomax", "ecomin") for of in ("max", "min", "avg")},
}


def offers(headings: Sequence[str]) -> Layout:
    """Data Miner's energy_market_offers, with as many points as the file has. Blank points close up."""
    utc, ept = "bid_datetime_beginning_utc", "bid_datetime_beginning_ept"
    numbered = (re.fullmatch(r"(?:mw|bid)([1-9]\d?)", heading) for heading in headings)
    points = sorted({1} | {int(match[1]) for match in numbered if match})
    mw, bid = [f"mw{n}" for n in points], [f"bid{n}" for n in points]
    checks = [
        *_time_checks(utc, ept),
        Check("schedule", "lower(schedule) NOT IN ('cost', 'price')", "is not a schedule. Write cost or price."),
        Check(
            "bid_slope_flag",
            f"bid_slope_flag IS NULL AND coalesce({', '.join(mw)}) IS NOT NULL",
            "is blank. Write True for a sloped offer or False for a stepped one.",
        ),
    ]
    for index, (quantity, price) in enumerate(zip(mw, bid, strict=True)):
        for blank, other in ((quantity, price), (price, quantity)):
            half = f"{blank} IS NULL AND {other} IS NOT NULL"
            checks.append(Check(blank, half, f"is blank but {other} is not. Give both or neither."))
        if index:
            before = f"coalesce({', '.join(reversed(mw[:index]))})"
            falls = f"CASE WHEN {quantity} IS NOT NULL THEN {quantity} < {before} END"
            checks.append(Check(quantity, falls, "is below the point before. Give total MW, not block sizes."))
    row = {
        **_interval(utc),
        "unit_code": "unit_code",
        "schedule": "coalesce(lower(schedule), 'cost')",
        "schedule_assumed": "schedule IS NULL",
        "sloped": "bid_slope_flag",
        "curve_mw": f"list_filter([{', '.join(mw)}], lambda x: x IS NOT NULL)",
        "curve_usd_per_mwh": f"list_filter([{', '.join(bid)}], lambda x: x IS NOT NULL)",
        "highest_price_usd_per_mwh": f"greatest({', '.join(bid)})",
        **_OFFER_NUMBERS,
    }
    return Layout(
        "offers",
        "offers",
        required={utc: UTC_TIME, "unit_code": TEXT},
        blank_allowed={"bid_slope_flag": FLAG, **dict.fromkeys([*mw, *bid, "no_load_cost"], NUMBER)},
        optional={ept: LOCAL_TIME, "schedule": TEXT, **dict.fromkeys(_OFFER_NUMBERS.values(), NUMBER)},
        checks=checks,
        rows=[row],
    )


_LMP_PARTS = {
    "energy_usd_per_mwh": "system_energy_price",
    "congestion_usd_per_mwh": "congestion_price",
    "loss_usd_per_mwh": "marginal_loss_price",
}
_UTC, _EPT = "datetime_beginning_utc", "datetime_beginning_ept"


def lmp(feed: str, markets: Sequence[str], headings: Sequence[str], minutes: int = 60) -> Layout:
    """One of Data Miner's LMP feeds. A file with no row_is_current column holds current rows."""
    flag = {"row_is_current": FLAG}
    rows = [
        {
            **_interval(_UTC),
            "interval_minutes": str(minutes),
            "market": f"'{market}'",
            "feed": f"'{feed}'",
            **_same("pnode_id", "pnode_name", "voltage", "equipment", "zone", "version_nbr"),
            "pnode_type": "type",
            "total_usd_per_mwh": f"total_lmp_{market}",
            **{name: f"{part}_{market}" for name, part in _LMP_PARTS.items()},
            "row_is_current": "coalesce(row_is_current, true)",
        }
        for market in markets
    ]
    return Layout(
        feed,
        "lmp",
        required={
            _UTC: UTC_TIME,
            "pnode_id": WHOLE,
            **{f"total_lmp_{market}": NUMBER for market in markets},
            **(flag if "row_is_current" in headings else {}),
        },
        optional={
            _EPT: LOCAL_TIME,
            **dict.fromkeys(("pnode_name", "voltage", "equipment", "type", "zone"), TEXT),
            **{f"{part}_{market}": NUMBER for part in _LMP_PARTS.values() for market in markets},
            "version_nbr": WHOLE,
            **flag,
        },
        checks=_time_checks(_UTC, _EPT, minutes),
        rows=rows,
    )


_AREA = ("zone", "mkt_region", "nerc_region")
METERED_LOAD = Layout(
    "hrl_load_metered",
    "area_load",
    required={_UTC: UTC_TIME, "load_area": TEXT, "mw": NUMBER},
    optional={_EPT: LOCAL_TIME, **dict.fromkeys(_AREA, TEXT), "is_verified": FLAG},
    checks=_time_checks(_UTC, _EPT),
    rows=[{**_interval(_UTC), **_same("load_area", *_AREA, "is_verified"), "load_mw": "mw"}],
)


def _own_file(
    kind: str,
    required: dict[str, Type],
    blank_allowed: dict[str, Type] | None = None,
    optional: dict[str, Type] | None = None,
    checks: Sequence[Check] = (),
) -> Layout:
    """One of the monitor's own files, whose columns are stored under the same names."""
    blank_allowed, optional = blank_allowed or {}, optional or {}
    rows = [_same(*required, *blank_allowed, *optional)]
    return Layout(kind, kind, required, rows, blank_allowed, optional, checks)


_POLICY_COSTS = (
    *(f"{cost}_usd_per_mmbtu" for cost in ("transport", "emissions", "vom", "maintenance")),
    *(f"{cost}_usd_per_mwh" for cost in ("vom", "maintenance", "opportunity", "station_service")),
    *("vom_usd_per_h", "maintenance_usd_per_h"),
    *("start_fuel_mmbtu", "station_service_mwh", "start_maintenance_usd"),
)
COST_POLICIES = _own_file(
    "cost_policies",
    {
        "unit_code": TEXT,
        "effective_from": DATE,
        "fuel_hub": TEXT,
        **dict.fromkeys(("heat_input_a", "heat_input_b", "heat_input_c", "performance_factor"), NUMBER),
    },
    blank_allowed={"effective_to": DATE},
    optional={"screen_fuel_hub": TEXT, **dict.fromkeys(_POLICY_COSTS, NUMBER)},
    checks=[
        Check("effective_to", "effective_to < effective_from", "is before effective_from. Correct one."),
        Check("performance_factor", "performance_factor <= 0", "is not above zero. Write 1 for none."),
    ],
)
FUEL_PRICES = _own_file("fuel_prices", {"hub": TEXT, "flow_date": DATE, "price_usd_per_mmbtu": NUMBER})
UNITS = _own_file("units", {"unit_code": TEXT, "owner": TEXT}, optional={"technology": TEXT})


def candidates(headings: Sequence[str]) -> list[Layout]:
    """Every layout. Where the headings fit two, the earlier is meant."""
    return [
        offers(headings),
        lmp("rt_da_monthly_lmps", ["da", "rt"], headings),
        lmp("da_hrl_lmps", ["da"], headings),
        lmp("rt_hrl_lmps", ["rt"], headings),
        METERED_LOAD,
        COST_POLICIES,
        FUEL_PRICES,
        UNITS,
    ]
