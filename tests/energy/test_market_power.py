import polars as pl
import pytest

from marketmon import InputError, Rules, energy
from marketmon.energy import Market, fleet, offer
from marketmon.studies import three_units
from support import UNIT

RULES = Rules.on("2022-12-23")


def test_three_units_markups_and_policies():
    points = three_units.markup().points
    markups = energy.markups(points).select("cost_markup_usd_per_mwh", "price_markup_usd_per_mwh")
    assert markups.rows() == [(0, None), (3, (35 + 45) / 2 - 33), (8, None)]
    checked = energy.check_policy(points, RULES).select("finding", "price_excess_usd_per_mwh")
    assert checked.rows() == [("within_policy", -2), ("within_policy", 0), ("price_above", 4)]


def test_markup_is_measured_to_economic_maximum_on_each_offers_own_shape():
    costs = {**UNIT, "fuel_usd_per_mmbtu": 5, "no_load_usd_per_h": 1500, "avg_ecomax_mw": 50}
    points = fleet(
        offer([0, 100], [40, 70], sloped=True, **costs),  # Cost runs from $40 to $50.
        offer([25, 100], [50, 60], schedule="price", **costs),
        offer([100], [40], unit_code="Out", **costs | {"avg_ecomax_mw": 0}),
        offer([100], [40], unit_code="Unknown"),
    )
    assert energy.markups(points)[:, 2:].rows() == [
        (50, 42.5, 47.5, 55, 5, 7.5),
        (0, None, None, None, None, None),
        (100, None, 40, None, None, None),
    ]


@pytest.mark.parametrize(
    ("price", "no_load", "readings", "finding"),
    [
        (49.51, 1650, {}, "within_policy"),
        (49.52, 1500, {}, "price_above"),
        (49.51, 1500, {"policy_tolerance_usd": 0}, "price_above"),
        (46, 1500, {"policy_allowance": "nothing"}, "price_above"),
        (45, 1650.02, {}, "no_load_above"),
        (45, 1600, {"policy_allowance": "prices"}, "no_load_above"),
        (44.98, 1500, {}, "below_cost"),
    ],
)
def test_an_offer_against_a_policy_cost_of_45_and_no_load_of_1500(price, no_load, readings, finding):
    points = fleet(offer([100], [price], no_load_usd_per_h=no_load, fuel_usd_per_mmbtu=5, **UNIT))
    assert energy.check_policy(points, RULES.with_overrides(**readings))["finding"].item() == finding


@pytest.mark.parametrize(("affiliated", "capacity_hhi"), [(False, 50**2 + 30**2 + 20**2), (True, 2 * 50**2)])
def test_three_units_hhi(affiliated, capacity_hhi):
    hour = energy.concentration(energy.clear(three_units.markup(), RULES), three_units.owners(affiliated))
    assert hour[:, 1:].row(0) == pytest.approx(((200 / 3) ** 2 + (100 / 3) ** 2, 2 / 3, capacity_hhi))


def test_three_suppliers_are_always_pivotal():
    scores = energy.pivotal_scores(three_units.markup(), RULES, three_units.owners())
    assert scores.select("score", "pivotal").rows() == [(0, True)] * 3


def test_pivotal_scores_count_affiliates_as_one_and_fail_at_exactly_one():
    scores = energy.pivotal_scores(three_units.markup(crowded=True), RULES, three_units.owners(affiliated=True))
    assert scores["mw"].to_list() == [100, 100, 60, 50, 40, 30, 20]
    assert scores["score"].to_list() == pytest.approx([left / 150 for left in (140, 140, 140, 150, 160, 170, 180)])
    assert scores["pivotal"].to_list() == [True] * 4 + [False] * 3


@pytest.mark.parametrize(("prices", "relevant"), [((20, 40), 50), ((-20, 0), 50), ((0, 10), 0)])
def test_relevant_supply_stops_at_half_again_the_price_even_on_a_slope(prices, relevant):
    points = fleet(offer([100], prices[:1], unit_code="A"), offer([0, 100], prices, sloped=True, unit_code="B"))
    scores = energy.pivotal_scores(Market(points, 80, other_supply=30), RULES, three_units.owners())
    assert (scores["mw"].sum(), scores["demand_mw"][0]) == (100 + relevant, 50)


def test_affiliates_are_followed_to_the_top():
    units = pl.DataFrame({"unit_code": ["1", "2", "3"], "owner": ["A", "B", "Z"]})
    chain = pl.DataFrame({"owner": ["A", "B", "C"], "parent": ["B", "C", "C"]})
    assert energy.suppliers(units, chain)["supplier"].to_list() == ["C", "C", "Z"]
    with pytest.raises(InputError, match="A > B > C > A"):
        energy.suppliers(units, chain.with_columns(parent=pl.Series(["B", "C", "A"])))
    with pytest.raises(InputError, match="A has two parents"):
        energy.suppliers(units, pl.DataFrame({"owner": "A", "parent": ["B", "C"]}))
