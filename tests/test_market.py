"""Clearing on the database, from Python and from the command line."""

import io

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from marketmon import history
from marketmon.studies import fit
from support import database_of, fuel_row, hours, load_row, marketmon, offer_row, policy_row, timed_row, write

WHEN = hours("2022-12-23 17:00", 3)


def small(**other):
    offers = [
        offer_row(unit, utc, [(100, price)], avg_ecomax=100) for utc in WHEN for unit, price in (("A", 990), ("B", 20))
    ]
    files = {"offers": offers, "policies": [policy_row()], "fuel": [fuel_row()]}
    return database_of(**files | {"load": [load_row(utc, 150) for utc in WHEN[:2]]} | other)


def cleared(*arguments, **environment):
    result = marketmon("clear", "--format", "csv", *arguments, **environment)
    assert result.returncode == 0, result.stderr
    return pl.read_csv(io.StringIO(result.stdout)), result.stderr


def test_the_real_offers_against_eias_load(real_day):
    result = history.clear(real_day)
    prices = result.hours["price_usd_per_mwh"]
    assert (prices.len(), result.hours["load_mw"][0], result.uncleared.height) == (24, 79_410.471, 0)
    assert [round(value, 2) for value in (prices.mean(), prices[0], prices.max())] == [44.08, 36.97, 53.15]
    errors = fit.to_lmp(real_day, result.hours).errors().row(0, named=True)
    assert (round(errors["stored_usd_per_mwh"], 2), round(errors["correlation"], 2)) == (27.64, 0.90)
    fitted = fit.to_lmp(real_day, history.clear(real_day, other_supply=25_000).hours)
    assert round(fitted.errors()["absolute_error_usd_per_mwh"].item(), 2) == 2.19


def test_the_samples_prices_are_not_the_models_own(sample):
    result = history.clear(sample, dispatch=True)
    for market in ("da", "rt"):
        errors = fit.to_lmp(sample, result.hours, market).errors().row(0, named=True)
        assert errors["absolute_error_usd_per_mwh"] > 10 and errors["correlation"] > 0.8
    served = result.dispatch.group_by("interval_start_utc").agg(pl.col("dispatch_mw").sum()).sort("interval_start_utc")
    assert (served["dispatch_mw"] + result.hours["other_supply_mw"] - result.hours["load_mw"]).abs().max() < 1e-5


def test_batching_changes_no_result(sample, monkeypatch):
    period = {"first_day": "2024-01-17", "last_day": "2024-01-19"}
    whole = history.clear(sample, **period)
    monkeypatch.setattr(history.offers, "_OFFERS_PER_BATCH", 1000)
    by_day = history.clear(sample, **period)
    monkeypatch.undo()
    monkeypatch.setattr(history.market, "_POINTS_TO_CLEAR", 1000)
    for other in (by_day, history.clear(sample, **period)):
        assert_frame_equal(other.hours, whole.hours, check_exact=True)
        assert other.notes == whole.notes


def test_the_same_bytes_on_any_number_of_threads_and_in_any_zone(sample):
    arguments = ("--db", sample.path, "--from", "2024-01-18", "--to", "2024-01-18", "--without", "vom", "--dispatch")
    one, many = (
        cleared(*arguments, POLARS_MAX_THREADS=n, TZ=zone)[0] for n, zone in (("1", "UTC"), ("4", "Asia/Tokyo"))
    )
    assert_frame_equal(one, many, check_exact=True)


@pytest.mark.parametrize(("day", "start", "count"), [("2022-03-13", "05:00", 23), ("2022-11-06", "04:00", 25)])
def test_every_hour_of_a_short_or_long_day_is_cleared_or_listed(day, start, count):
    every = hours(f"{day} {start}", count)
    database = database_of(
        offers=[offer_row(utc=utc, points=[(100, 20)]) for utc in every[1:]], load=[load_row(utc) for utc in every[:-2]]
    )
    result = history.clear(database)
    assert (result.hours.height, result.uncleared["reason"].to_list()) == (
        count - 3,
        ["No offers", "No load", "No load"],
    )


def test_each_day_clears_under_its_own_cap():
    days = [f"{day} 17:00" for day in ("2015-12-13", "2015-12-14", "2018-04-11", "2018-04-12")]
    database = database_of(
        offers=[offer_row(utc=utc, points=[(100, 1500)]) for utc in days], load=[*map(load_row, days)]
    )
    result = history.clear(database)
    assert result.hours["price_usd_per_mwh"].to_list() == [1000, 1500, 1500, 1000]
    assert result.notes["Offers with a high point and no cost data to verify it"] == 1


def test_only_a_challenge_approved_before_clearing_counts():
    decisions = zip(WHEN, (True, True, False), (True, False, True), strict=True)
    database = small(
        offers=[offer_row(utc=utc, points=[(100, 1500)]) for utc in WHEN],
        load=[*map(load_row, WHEN)],
        challenges=[timed_row(t, unit_code="A", segment=1, approved=a, before_clearing=b) for t, a, b in decisions],
    )
    assert history.clear(database).hours["price_usd_per_mwh"].to_list() == [1500, 1000, 1000]
    assert history.screen(database)["reason"][0] == "A challenge was approved before clearing"


def test_the_command_prints_prices_and_counts_what_it_could_not_use():
    small(blank=[offer_row("EMPTY", points=[("", "")])])
    table, notes = cleared("--without", "ten_percent")
    assert table.columns[:4] == ["interval_start_utc", "load_mw", "price_usd_per_mwh", "shortage_mw"]
    assert table.select("price_usd_per_mwh", "marginal_unit", "load_payments_usd").rows() == [(900, "A", 135_000)] * 2
    for expected in (
        "Hours not cleared, with no load: 1, the first at 2022-12-23 19:00",
        "Hours not cleared, with no offers: 21",
        "Offers with no cost policy, left as submitted: 3",
        "Offers with no points, left out: 1",
        "adder_taken=observed",
    ):
        assert expected in notes


def test_other_supply_is_a_constant_a_file_or_the_loaded_series():
    small(other=[timed_row(WHEN[0], other_supply_mw=60)])
    series = write("series.csv", [timed_row(utc, other_supply_mw=mw) for utc, mw in zip(WHEN, (0, 70, 0), strict=True)])
    table, notes = cleared()
    assert table["price_usd_per_mwh"].to_list() == [20] and "with no other supply: 1" in notes
    assert cleared("--other-supply", "10")[0]["price_usd_per_mwh"].to_list() == [990, 990]
    assert cleared("--other-supply", series)[0]["price_usd_per_mwh"].to_list() == [990, 20]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--without", "ten"], "no adder named 'ten'"),
        (["--other-supply", "25,000"], "plain number"),
        (["--other-supply", "fuel.csv"], "is not other supply"),
        (["--from", "2030-01-01"], "No hour in the period could be cleared"),
    ],
)
def test_the_command_explains_bad_arguments(arguments, message):
    small()
    result = marketmon("clear", *arguments)
    assert result.returncode == 1 and message in result.stderr
