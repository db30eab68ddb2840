"""EIA's copies of PJM's data: a column for each area, and times that mark the end of the hour."""

import re
from collections.abc import Mapping

from marketmon.store.connection import literal
from marketmon.store.layouts.layout import Layout, interval, time_checks
from marketmon.store.values import LOCAL_TIME, NUMBER, TEXT, UTC_TIME

_ENDS, _EPT = "utc_timestamp_interval_ending", "local_timestamp_eastern_time_interval_beginning"
_STARTS = f"({_ENDS} - INTERVAL 1 HOUR)"
_OTHER_TIMES = dict.fromkeys(("local_timestamp_eastern_time_interval_ending", "local_date", "hour_number"), TEXT)
_TOTAL_LOAD = "pjm_total_actual_load_mw"


def load(headings: Mapping[str, str]) -> Layout:
    """pjm_load_act_hr. PJM Total is stored as the RTO, and each other area under EIA's name for it."""
    areas = {
        name: re.sub(r"(?i)[\W_]+actual[\W_]+load[\W_]+mw\W*$", "", written)
        for name, written in headings.items()
        if re.fullmatch(r"[a-z]\w*_actual_load_mw", name)
    } | {_TOTAL_LOAD: "RTO"}
    return Layout(
        "eia_load",
        "area_load",
        required={_ENDS: UTC_TIME, **dict.fromkeys(areas, NUMBER)},
        optional={_EPT: LOCAL_TIME, **_OTHER_TIMES},
        checks=time_checks(_ENDS, _EPT, starts=_STARTS),
        rows=[{**interval(_STARTS), "load_area": literal(area), "load_mw": name} for name, area in areas.items()],
    )
