from itertools import pairwise

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from marketmon import InputError, Rules, energy
from marketmon.energy.rounding import rounded
from support import UNIT

RULES = Rules.on("2022-12-23")
B5 = {
    "mw": [50, 160, 310, 410, 525, 550],
    "heat_input_a": 238.232,
    "heat_input_b": 10.7195,
    "heat_input_c": 0.000148321,
    "performance_factor": 1.02,
    "fuel_usd_per_mmbtu": 4,
    "vom_usd_per_mmbtu": 0.15,
}
B3 = {
    "mw": [70, 90, 100],
    "heat_input_a": 578.23,
    "heat_input_b": 0.8122,
    "heat_input_c": 0.0498,
    "performance_factor": 1.02,
    "fuel_usd_per_mmbtu": 4,
    "service_usd_per_h": [75, 75, 300],
}


def hundredths(low, high):
    return st.integers(int(low * 100), int(high * 100)).map(lambda n: n / 100)


outputs = st.lists(st.integers(1, 12_000), min_size=1, max_size=10, unique=True).map(
    lambda tenths: [n / 10 for n in sorted(tenths)]
)
fuel_only = st.fixed_dictionaries(
    {
        "heat_input_a": hundredths(0, 900),
        "heat_input_b": hundredths(0.5, 15),
        "heat_input_c": st.integers(0, 5000).map(lambda n: n / 100_000),
        "performance_factor": hundredths(1, 1.1),
        "fuel_usd_per_mmbtu": hundredths(60, 300),
    }
)
other_costs = st.fixed_dictionaries(
    dict.fromkeys(("vom_usd_per_mmbtu", "vom_usd_per_mwh", "maintenance_usd_per_h"), hundredths(0, 50))
)


def cents(frame, column):
    return frame.select(rounded(pl.col(column)))[column].to_list()


def test_the_corrected_example_in_the_monitors_answer():
    offer = energy.offer_at_cost(energy.offer(**B5))
    assert offer["price_usd_per_mwh"].to_list() == [45.41, 45.51, 45.67, 45.83, 45.96, 46.05]
    assert set(offer["no_load_usd_per_h"]) == {1008.44}


def test_the_manuals_version_of_it():
    steps = energy.omit_vom_from_no_load(energy.offer(**B5))
    assert cents(steps, "manual_cost_usd_per_mwh") == [46.14, 45.51, 45.67, 45.83, 45.96, 46.05]
    assert cents(steps, "manual_no_load_usd_per_h")[0] == 971.99
    assert steps["manual_curve_falls"].all()


def test_a_fall_is_judged_within_each_offer():
    offers = [energy.offer(**B5 | {"mw": [50]}), energy.offer(**B5 | {"vom_usd_per_mmbtu": 0})]
    assert not energy.omit_vom_from_no_load(pl.concat(offers))["manual_curve_falls"].any()


@pytest.mark.parametrize(
    ("shape", "prices", "no_load"),
    [
        ("stepped", [18.61, 35.82, 64.42], 2359.18),
        ("sloped", [32.83, 39.89, 66.45], 2359.18),
        ("block", [50.22], 0),
    ],
)
def test_manual_15_examples_b3_and_b6(shape, prices, no_load):
    offer = energy.offer_at_cost(energy.offer(**B3), shape)
    assert offer["price_usd_per_mwh"].to_list() == prices
    assert set(offer["no_load_usd_per_h"]) == {no_load}
    assert offer["segment"].to_list() == list(range(1, len(prices) + 1))


def test_every_policy_cost_lands_in_its_own_part():
    per_mmbtu = {f"{n}_usd_per_mmbtu": 0.25 for n in ("transport", "emissions", "vom", "maintenance")}
    per_mwh = {"vom_usd_per_mwh": 1, "maintenance_usd_per_mwh": 2, "opportunity_usd_per_mwh": 400}
    per_hour = {"vom_usd_per_h": 10, "maintenance_usd_per_h": 20}
    unit = energy.offer([100], **UNIT, fuel_usd_per_mmbtu=4, **per_mmbtu, **per_mwh, **per_hour)
    costs = energy.cost_offer(unit).row(0, named=True)
    assert costs["cost_no_load_usd_per_h"] == 300 * 5 + 30
    assert costs["cost_usd_per_mwh"] == 9 * 5 + 403


def test_start_up_cost_and_what_it_will_not_guess():
    units = pl.DataFrame(
        {
            "start_fuel_mmbtu": [500, 500, 500, None],
            "performance_factor": 1.02,
            "fuel_usd_per_mmbtu": 4.0,
            "transport_usd_per_mmbtu": 1.0,
            "station_service_mwh": [10, None, 10, 10],
            "station_service_usd_per_mwh": [30, None, None, 30],
            "start_maintenance_usd": 700,
        }
    )
    assert cents(energy.start_up_cost(units), "start_up_usd") == [2550 + 300 + 700, 2550 + 700, None, None]


def test_the_ten_percent_adder():
    costs = pl.DataFrame({"c": [800.0, 1100.0, 1950.0, 2005.0, -20.0, None]})
    assert costs.select(energy.ten_percent_adder(pl.col("c"), RULES))["c"].to_list() == [
        80,
        100,
        50,
        0,
        0,
        None,
    ]


def test_the_limit_on_adders_does_not_touch_opportunity_cost():
    unit = energy.offer([100], **UNIT, fuel_usd_per_mmbtu=100, opportunity_usd_per_mwh=500)
    assert energy.offer_at_cost(unit, adder_rules=RULES)["price_usd_per_mwh"].item() == 900 + 500 + 100


@given(outputs, fuel_only, other_costs, st.booleans())
def test_no_load_plus_area_equals_total_cost(mw, unit, other, sloped):
    costs = energy.cost_offer(energy.offer([0, *mw] if sloped else mw, sloped=sloped, **unit, **other))
    per_mmbtu = unit["performance_factor"] * (unit["fuel_usd_per_mmbtu"] + other["vom_usd_per_mmbtu"])
    area, last_mw, last_price = 0, 0, 0
    for point in costs.iter_rows(named=True):
        q, price = point["mw"], point["cost_usd_per_mwh"]
        area += (q - last_mw) * ((price + last_price) / 2 if sloped else price)
        heat = unit["heat_input_a"] + unit["heat_input_b"] * q + unit["heat_input_c"] * q**2
        total = heat * per_mmbtu + other["vom_usd_per_mwh"] * q + other["maintenance_usd_per_h"]
        assert point["cost_no_load_usd_per_h"] + area == pytest.approx(total, abs=1e-4)
        assert point["total_cost_usd_per_h"] == pytest.approx(total, abs=1e-4)
        last_mw, last_price = q, price


@given(
    outputs,
    fuel_only,
    st.sampled_from(["cost_adder", "none", "both_adders"]),
    st.sampled_from(["no_load", "zero"]),
)
def test_a_stepped_offer_at_cost_never_fails(mw, unit, adder_limit, first_segment):
    rules = RULES.with_overrides(adder_limit=adder_limit, first_segment=first_segment)
    result = energy.screen(energy.offer_at_cost(energy.offer(mw, **unit)), rules)
    assert set(result["outcome"]) <= {"verified", "not_screened"}
    assert (result["maic_usd_per_mwh"] >= result["price_usd_per_mwh"]).all()


@given(outputs, fuel_only, st.booleans())
def test_the_shortfall_is_half_the_price_rise_and_is_what_the_screen_takes_off(mw, unit, sloped):
    offer = energy.cost_offer(energy.offer([0, *mw], sloped=sloped, **unit)).with_columns(
        price_usd_per_mwh="cost_usd_per_mwh", no_load_usd_per_h="cost_no_load_usd_per_h"
    )
    no_adders = RULES.with_overrides(cost_adder_share=0, fuel_variance_share=0)
    points = energy.midpoint_shortfall(energy.maic(offer, no_adders)).to_dicts()
    assert points[0]["shortfall_usd_per_mwh"] is None
    for before, point in pairwise(points):
        per_mw = unit["heat_input_c"] * unit["performance_factor"] * unit["fuel_usd_per_mmbtu"]
        expected = sloped * per_mw * (point["mw"] - before["mw"])
        half_rise = sloped * (point["price_usd_per_mwh"] - before["price_usd_per_mwh"]) / 2
        assert point["shortfall_usd_per_mwh"] == pytest.approx(expected, abs=1e-6) == half_rise
        assert point["price_usd_per_mwh"] - point["maic_usd_per_mwh"] == pytest.approx(expected, abs=0.0051)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"mw": []}, "at least one point"),
        ({"mw": 100}, "at least one point"),
        ({"mw": [100, 50]}, "not block sizes"),
        ({"mw": [50, 100], "price_usd_per_mwh": [1]}, "1 values but mw has 2"),
        ({"mw": [50], "fuel_usd_per_mmbtu": "$4"}, "plain number"),
        ({"mw": [50], "fuel_usd_per_mmbtu": float("nan")}, "plain number"),
        ({"mw": [50], "vom_usd_per_mbtu": 1}, "Did you mean vom_usd_per_mmbtu"),
        ({"mw": [50], "sloped": "False"}, "True or False"),
        ({"mw": [50], **UNIT}, "needs fuel_usd_per_mmbtu"),
    ],
)
def test_a_mistyped_offer_is_explained(arguments, message):
    with pytest.raises(InputError, match=message):
        energy.cost_offer(energy.offer(**arguments))
