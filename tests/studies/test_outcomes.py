from datetime import date

from marketmon import Rulebook, history
from marketmon.studies import outcomes
from support import database_of, fuel_row, offer_row, policy_row


def small_market():
    return database_of(
        offers=[
            offer_row("PASSES"),
            offer_row("PARTLY", points=[(50, 900), (100, 1100), (150, 1500), (400, 1505)]),
            offer_row("UNKNOWN"),
            offer_row("PASSES", schedule="price"),
            offer_row("PASSES", "2018-01-05 17:00"),
        ],
        policies=[policy_row("PASSES"), policy_row("PARTLY")],
        fuel=[fuel_row()],
    )


def test_the_scope_accounts_for_every_offer():
    day = date(2022, 12, 23)
    assert outcomes.scope(small_market(), Rulebook()) == outcomes.Scope(
        first_day=day,
        last_day=day,
        offers=3,
        units=3,
        points=6,
        highest_price_usd_per_mwh=1505,
        offers_with_policy=2,
        offers_with_no_schedule=3,
        price_based_offers=1,
        offers_before_screen=1,
    )


def test_no_cost_data_is_in_neither_side_of_the_share():
    screened = history.screen(small_market(), first_day="2022-01-01")
    assert outcomes.count_by(screened).rows() == [(2, 2, 1, 0.5)]
    assert outcomes.count_by(screened, "unit_code").row(-1) == ("UNKNOWN", 0, 0, 1, None)


def test_changes_under_each_reading():
    table = outcomes.readings(small_market(), Rulebook(), first_day="2022-01-01")
    changes = {(rule, value): tuple(counts) for rule, value, _, *counts in table.rows()}
    # now_pass, now_fail, other_change, repriced, units
    assert changes[("adder_limit", "none")] == (2, 0, 0, 2, 1)
    assert changes[("adder_limit", "both_adders")] == (0, 1, 0, 1, 1)
    assert changes[("failure_carries_up", "false")] == (1, 0, 0, 2, 1)
    assert changes[("no_cost_data_pricing", "as_offered")] == (0, 0, 0, 1, 0)
    assert len(changes) == 9


def test_the_gas_day_reading_looks_up_the_other_days_price():
    database = database_of(
        offers=[offer_row(utc="2022-12-23 12:00")],
        policies=[policy_row()],
        fuel=[fuel_row("2022-12-22", 50), fuel_row("2022-12-23", 100)],
    )
    assert outcomes.readings(database, Rulebook()).filter(rule="fuel_day")["now_fail"].item() == 1


def test_the_offer_drawn_is_whole():
    database, book = small_market(), Rulebook()
    screened = history.screen(database, first_day="2022-01-01")
    assert outcomes.offer_to_draw(database, book, screened)["mw"].to_list() == [50, 100, 150, 400]
    assert outcomes.offer_to_draw(database, book, screened, "PASSES")["unit_code"].to_list() == ["PASSES"]
    assert outcomes.offer_to_draw(database, book, screened, "UNKNOWN").is_empty()
