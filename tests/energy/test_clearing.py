from datetime import datetime
from random import Random

import highspy
import numpy as np
import polars as pl
import pytest
from polars.testing import assert_frame_equal

from marketmon import InputError, Rules
from marketmon.energy import Market, clear, fleet, offer

RULES = Rules.on("2024-01-18")
# Before the screen, so that high offers need no cost data and are simply clipped at $2,000.
UNSCREENED = Rules.on("2018-01-05")
HOURS = [datetime(2024, 1, 18, hour) for hour in range(3)]


def three(**options):
    return fleet(
        offer([60, 100], [10, 20], unit_code="A"),
        offer([20, 120], [30, 50], sloped=True, unit_code="B"),
        offer([50], [70], unit_code="C"),
        **options,
    )


def result(points, load, rules=RULES, **other):
    cleared = clear(Market(points, load, **other), rules)
    mw = dict(cleared.dispatch.select("unit_code", pl.col("dispatch_mw").round(9)).rows())
    return cleared.hours.row(0, named=True), mw


@pytest.mark.parametrize(
    ("load", "price", "unit", "mw", "cost"),
    [
        (60, 10, "A", (60, 0, 0), 600),
        (60.1, 20, "A", (60.1, 0, 0), 602),
        (110, 30, "B", (100, 10, 0), 1400 + 300),
        (170, 40, "B", (100, 70, 0), 1400 + 600 + 50 * 35),
        (220, 50, "B", (100, 120, 0), 1400 + 600 + 100 * 40),
        (230, 70, "C", (100, 120, 10), 6000 + 700),
    ],
)
def test_three_units_by_hand(load, price, unit, mw, cost):
    hour, dispatch = result(three(), load)
    assert (hour["price_usd_per_mwh"], hour["marginal_unit"], hour["shortage_mw"]) == (price, unit, 0)
    assert tuple(dispatch.values()) == mw
    assert (hour["production_cost_usd"], hour["load_payments_usd"]) == pytest.approx((cost, price * load))


@pytest.mark.parametrize(("reading", "price"), [("cap", 2000), ("highest_offer", 70)])
def test_a_shortage_is_measured_and_only_load_served_pays(reading, price):
    hour, _ = result(three(), 300, RULES.with_overrides(shortage_price=reading))
    assert (hour["shortage_mw"], hour["price_usd_per_mwh"], hour["marginal_unit"]) == (30, price, None)
    assert hour["load_payments_usd"] == 270 * price


def test_other_supply_above_load_is_a_surplus_at_the_lowest_offer():
    hour, mw = result(three(), 100, other_supply=130)
    assert (hour["surplus_mw"], hour["price_usd_per_mwh"], sum(mw.values())) == (30, 10, 0)


def test_ties_share_pro_rata():
    points = fleet(*(offer([mw], [25], unit_code=unit) for unit, mw in (("A", 10), ("B", 30), ("C", 60))))
    hour, mw = result(points, 50)
    assert (mw, hour["marginal_unit"], hour["marginal_units"]) == ({"A": 5, "B": 15, "C": 30}, "C", 3)


def test_slopes_share_the_last_mw_by_their_mw_per_dollar():
    points = fleet(*(offer([0, mw], [10, 20], sloped=True, unit_code=unit) for unit, mw in (("A", 100), ("B", 300))))
    assert clear(Market(points, 100), RULES).dispatch["participation_factor"].to_list() == [0.25, 0.75]


def test_binary_fractions_of_a_mw_do_not_move_the_price_a_step():
    points = fleet(offer([0.1], [1], unit_code="A"), offer([0.7], [2], unit_code="B"), offer([9], [900], unit_code="C"))
    assert 0.1 + 0.7 < 0.8
    assert result(points, 0.8)[0]["price_usd_per_mwh"] == 2


@pytest.mark.parametrize(("ecomax", "load", "price", "short"), [(50, 50, 15, 0), (50, 60, 2000, 10), (150, 140, 20, 0)])
def test_output_runs_to_economic_maximum(ecomax, load, price, short):
    hour, _ = result(fleet(offer([0, 100], [10, 20], sloped=True, avg_ecomax_mw=ecomax)), load)
    assert (hour["price_usd_per_mwh"], hour["shortage_mw"]) == (price, short)


def test_mw_below_zero_are_not_supply():
    hour, _ = result(fleet(offer([-50, 50], [0, 20], sloped=True)), 25)
    assert (hour["price_usd_per_mwh"], hour["production_cost_usd"]) == (15, 25 * 12.5)


def test_a_clipped_slope_keeps_its_slope_up_to_the_cap():
    points = fleet(offer([0, 100], [1800, 2200], sloped=True))
    assert [result(points, load, UNSCREENED)[0]["price_usd_per_mwh"] for load in (25, 75)] == [1900, 2000]
    assert result(points, 75, UNSCREENED)[0]["production_cost_usd"] == 50 * 1900 + 25 * 2000


@pytest.mark.parametrize(("reading", "price", "mw"), [("raised", 30, 10), ("as_priced", 20, 50)])
def test_a_falling_offer_is_counted_and_cleared_by_a_named_reading(reading, price, mw):
    points = fleet(offer([50, 100], [30, 10], unit_code="A"), offer([50], [20], unit_code="B"))
    rules = RULES.with_overrides(falling_offer=reading)
    hour, dispatch = result(points, 60, rules)
    assert (hour["price_usd_per_mwh"], dispatch["A"]) == (price, mw)
    assert clear(Market(points, 60), rules).notes["Offers whose price falls as output rises"] == 1


def test_a_slope_that_dips_is_flat_until_it_recovers():
    points = fleet(offer([10, 20, 40], [30, 20, 40], sloped=True))
    assert [result(points, load)[0]["price_usd_per_mwh"] for load in (15, 30, 35)] == [30, 30, 35]


@pytest.mark.parametrize(("choice", "prices"), [("price", [8, 35]), ("cost", [10, 30]), ("cheaper", [8, 30])])
def test_a_unit_with_both_schedules_clears_on_one(choice, prices):
    points = fleet(
        *(offer([100], [price], unit_code=unit) for unit, price in (("A", 10), ("B", 30))),
        *(offer([100], [price], unit_code=unit, schedule="price") for unit, price in (("A", 8), ("B", 35))),
    )
    rules = RULES.with_overrides(schedule_choice=choice)
    assert [result(points, load, rules)[0]["price_usd_per_mwh"] for load in (50, 150)] == prices
    assert result(points, 250, rules)[0]["shortage_mw"] == 50


def test_hours_that_lack_an_input_are_listed():
    later = datetime(2024, 1, 18, 9)
    load = pl.DataFrame({"interval_start_utc": [*HOURS[1:], later], "load_mw": 170})
    other = pl.DataFrame({"interval_start_utc": HOURS[:2], "other_supply_mw": [0, 60]})
    cleared = clear(Market(three(hours=HOURS), load, other), RULES)
    assert cleared.hours.select("interval_start_utc", "price_usd_per_mwh").rows() == [(HOURS[1], 30)]
    assert cleared.uncleared.rows() == [(HOURS[0], "No load"), (HOURS[2], "No other supply"), (later, "No offers")]


@pytest.mark.parametrize(
    ("reading", "load", "price", "bids"),
    [
        ("physical", 150, 40, {"DR": 0, "IN": 10, "OUT": -30}),
        ("physical", 190, 44, {"DR": 0, "IN": 10, "OUT": -10}),
        ("physical", 240, 60, {"DR": 10, "IN": 10, "OUT": 0}),
        ("all", 150, 36, {"DR": 0, "IN": 10, "INC": 20, "OUT": -30}),
        ("none", 150, 36, {}),
    ],
)
def test_demand_response_and_transactions_clear_beside_generation(reading, load, price, bids):
    at = {"interval_start_utc": HOURS[0]}
    response = {"resource_id": "DR", "program": "economic", "mw": 20, "price_usd_per_mwh": 60}
    transactions = {
        "transaction_id": ["IN", "OUT", "INC", "UTC"],
        "kind": ["import", "export", "increment", "up_to_congestion"],
        "mw": [10, 30, 20, 99],
        "price_usd_per_mwh": [5, 44, 1, 1],
    }
    hour, mw = result(
        three(hours=HOURS[:1]),
        load,
        RULES.with_overrides(bids_cleared=reading),
        demand_response=pl.DataFrame(at | response | {"lead_minutes": None, "certified": None}),
        transactions=pl.DataFrame(at | transactions),
    )
    assert (hour["price_usd_per_mwh"], {name: mw[name] for name in mw.keys() - set("ABC")}) == (price, bids)
    assert sum(mw.values()) == pytest.approx(load)


@pytest.mark.parametrize(
    ("market", "message"),
    [
        (Market(fleet(offer([1], [1]), offer([2], [2])), 1), "Example has two offers"),
        (Market(three(), "170"), "plain number"),
        (Market(three(), pl.DataFrame({"interval_start_utc": HOURS[:1] * 2, "load_mw": 1})), "given twice"),
        (Market(three(), pl.DataFrame({"interval_start_utc": ["noon"], "load_mw": 1})), "dates and times"),
        (Market(offer([1], [1]), 1), "needs interval_start_utc"),
    ],
)
def test_a_market_that_makes_no_sense_is_refused(market, message):
    with pytest.raises(InputError, match=message):
        clear(market, RULES)


def random_fleet(random):
    """Few distinct prices, so that ties are common, and some above the hard cap."""
    scale, units = random.choice([1, 1, 45]), []
    for number in range(random.randint(2, 25)):
        points = random.randint(1, 5)
        mw = sorted(random.randint(0, 3000) / 10 for _ in range(points))
        prices = sorted(random.randint(-5, 30) * 2.03 * scale for _ in range(points))
        ecomax = random.choice([mw[-1], mw[-1], mw[-1] + 20, mw[-1] / 2, 0])
        units.append((f"U{number:02d}", mw, prices, random.random() < 0.5, ecomax))
    return units


def highs(units, load):
    """The least cost, from a quadratic program written straight from the definition of an offer."""
    columns = []
    for _, mw, prices, sloped, ecomax in units:
        ends, at_ends = [*mw, np.inf], [*prices, prices[-1]]
        starts = [0, *mw]
        at_starts = [prices[0], *prices] if sloped else at_ends
        for start, end, first, last in zip(starts, ends, at_starts, at_ends, strict=True):
            if (room := min(end, ecomax) - start) > 0:
                slope = (last - first) / (end - start)
                rising = min(room, max(2000 - first, 0) / slope) if slope else 0
                columns += [(rising, first, slope), (room - rising, min(last, 2000), 0)]
    width, price, slope = np.array([column for column in columns if column[0] > 1e-9]).T
    count = len(width)
    solver = highspy.Highs()
    solver.silent()
    solver.setOptionValue("qp_regularization_value", 0.0)
    solver.addVars(count, np.zeros(count), width)
    solver.changeColsCost(count, np.arange(count), price)
    solver.addRow(load, load, count, np.arange(count), np.ones(count))
    if slope.any():
        solver.passHessian(count, count, highspy.HessianFormat.kTriangular, np.arange(count), np.arange(count), slope)
    solver.run()
    assert solver.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return solver.getSolution().row_dual[0], solver.getObjectiveValue()


@pytest.mark.parametrize("seed", range(150))
def test_price_and_cost_match_highs_on_random_fleets(seed):
    random = Random(seed)
    units = [*random_fleet(random), ("Z", [50], [15], False, 50)]
    load = random.uniform(0.02, 0.98) * sum(unit[4] for unit in units)
    offers = [offer(mw, p, sloped=sloped, unit_code=code, avg_ecomax_mw=top) for code, mw, p, sloped, top in units]
    cleared = clear(Market(fleet(*offers), load), UNSCREENED)

    price, cost = highs(units, load)
    assert cleared.hours["price_usd_per_mwh"].item() == pytest.approx(price, abs=1e-3)
    assert cleared.hours["production_cost_usd"].item() == pytest.approx(cost, abs=0.005)
    assert cleared.dispatch["dispatch_mw"].sum() == pytest.approx(load)
    assert cleared.dispatch["participation_factor"].sum() == pytest.approx(1)

    random.shuffle(offers)
    shuffled = clear(Market(fleet(*offers), load), UNSCREENED)
    assert_frame_equal(shuffled.hours, cleared.hours, check_exact=True)
    assert_frame_equal(shuffled.dispatch, cleared.dispatch, check_exact=True)
