from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from marketmon import RuleError, energy, history, workspace
from support import database_of, fuel_row, offer_row, policy_row


def two_days():
    return database_of(
        offers=[offer_row(utc="2022-12-24 04:00"), offer_row(utc="2022-12-24 05:00")],
        policies=[policy_row()],
        fuel=[fuel_row("2022-12-23"), fuel_row("2022-12-24")],
    )


def test_days_are_eastern_and_inclusive_and_rows_name_their_files():
    result = history.screen(two_days(), first_day="2022-12-23", last_day="2022-12-23")
    assert result.select(pl.col("interval_start_utc").dt.hour(), "offer_file", "policy_file").rows() == [
        (4, "offers.csv", "policies.csv")
    ]


def test_each_day_is_screened_under_its_own_rules():
    workspace.init(Path())
    Path("data/rules/energy.toml").write_text("""
        [hard_cap_usd_per_mwh]
        title = "Cap"
        values = [
            { to = 2022-12-23, value = 2000, citation = "" },
            { from = 2022-12-24, value = 1050, citation = "" },
        ]
    """)
    assert history.screen(two_days())["pricing_offer_usd_per_mwh"].to_list() == [1100, 1050]


def test_an_empty_period_gives_an_empty_frame_of_the_same_shape():
    database = two_days()
    empty = history.screen(database, first_day="2030-01-01")
    assert (empty.height, empty.schema) == (0, history.screen(database).schema)


def test_offers_from_before_the_screen_are_an_error_not_a_skip():
    database = database_of(offers=[offer_row(utc="2018-01-05 17:00"), offer_row()])
    with pytest.raises(RuleError, match="no value on 2018-01-05"):
        history.screen(database)
    assert history.screen(database, first_day="2018-04-12").height == 1


def test_price_based_offers_are_not_screened():
    database = database_of(offers=[offer_row(schedule="Cost"), offer_row(schedule="price", points=[(1, 1500)])])
    assert history.screen(database)["price_usd_per_mwh"].to_list() == [1100]


def test_batching_and_skipping_low_offers_change_no_result(sample, monkeypatch):
    whole = history.screen(sample, all_points=True).filter(pl.col("price_usd_per_mwh") > 1000)
    monkeypatch.setattr(history.offers, "_OFFERS_PER_BATCH", 1000)
    assert len(list(history.batches(sample, above_threshold=True))) > 2
    assert_frame_equal(history.screen(sample), whole, check_exact=True)


def test_the_cost_functions_run_on_history():
    [(_, points)] = history.batches(two_days())
    assert energy.cost_offer(points)["cost_usd_per_mwh"].to_list() == [900, 900]
