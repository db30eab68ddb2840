from datetime import date, datetime

import polars as pl
import pytest

from marketmon import InputError, Rules, energy
from support import fuel_row, policy_row

FOREVER = policy_row(start=date(2022, 1, 1), end=None)


def matched(times, policies, prices, **overrides):
    points = pl.DataFrame({"interval_start_utc": [datetime.fromisoformat(t) for t in times], "unit_code": "A"})
    rules = Rules.on("2022-12-23", **overrides)
    return energy.with_cost_data(points, pl.DataFrame(policies), pl.DataFrame(prices), rules)


def test_a_policy_runs_to_the_end_of_its_last_eastern_day():
    policies = [
        policy_row(start=date(2022, 1, 1), end=date(2022, 12, 22), heat_input_a=1),
        policy_row(start=date(2022, 12, 24), end=None, heat_input_a=2),
    ]
    times = ["2022-12-23 04:00", "2022-12-23 05:00", "2022-12-24 04:00", "2022-12-24 05:00"]
    result = matched(times, policies, [fuel_row(date(2022, 12, 22))])
    assert result["heat_input_a"].to_list() == [1, None, None, 2]
    assert result["fuel_usd_per_mmbtu"].to_list() == [100, None, None, None]


@pytest.mark.parametrize(("day", "ten_o_clock_utc"), [("2022-12-23", 15), ("2022-03-13", 14), ("2022-11-06", 15)])
def test_the_gas_day_turns_at_ten_even_when_the_clocks_change(day, ten_o_clock_utc):
    times = [f"{day} {ten_o_clock_utc - 1}:00", f"{day} {ten_o_clock_utc}:00"]
    today = date.fromisoformat(day)
    gas, calendar = (matched(times, [FOREVER], [fuel_row(today)], fuel_day=d) for d in ("gas_day", "calendar"))
    assert gas["fuel_usd_per_mmbtu"].to_list() == [None, 100]
    assert calendar["fuel_usd_per_mmbtu"].to_list() == [100, 100]


def test_the_screen_may_use_another_hub():
    prices = [fuel_row(date(2022, 12, 23), 180), fuel_row(date(2022, 12, 23), 90, hub="NEAR")]
    result = matched(["2022-12-23 17:00"], [FOREVER | {"screen_fuel_hub": "NEAR"}], prices)
    assert result.select("fuel_usd_per_mmbtu", "screen_fuel_usd_per_mmbtu").row(0) == (180, 90)


def test_ambiguous_frames_are_refused():
    price = fuel_row(date(2022, 12, 23))
    with pytest.raises(InputError, match="Unit A has two cost policies"):
        matched(["2022-12-23 17:00"], [FOREVER, FOREVER], [price])
    with pytest.raises(InputError, match="Hub HUB has two fuel prices"):
        matched(["2022-12-23 17:00"], [FOREVER], [price, price])
