"""Eastern time with no UTC beside it, gridstatus's frames, and gas priced by trade date."""

from datetime import date, datetime, timedelta

import pandas as pd
import pytest

from marketmon import InputError
from marketmon.report import build
from marketmon.store import Database, load
from support import database_of, eastern, fuel_row, hours, html_text, write

AUTUMN = hours("2022-11-06 04:00", 5)


def eastern_rows(times, node=7):
    return [
        {"datetime_beginning_ept": f"{eastern(utc):%Y-%m-%d %H:%M}", "pnode_id": node, "total_lmp_rt": price}
        for price, utc in enumerate(times)
    ]


def stored_times(database, node=7):
    rows = database.sql(f"SELECT interval_start_utc FROM lmp WHERE pnode_id = {node} ORDER BY total_usd_per_mwh")
    return [str(time) for time in rows.to_series()]


@pytest.mark.parametrize("times", [AUTUMN, hours("2022-03-13 05:00", 5), hours("2022-11-06 04:30", 40, minutes=5)])
def test_eastern_time_alone_gives_the_utc_times_across_a_clock_change(times):
    by_time = [row for pair in zip(eastern_rows(times), eastern_rows(times, node=8), strict=True) for row in pair]
    database = database_of(lmps=by_time)
    assert stored_times(database) == stored_times(database, node=8) == times


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (eastern_rows(AUTUMN[:2]), "row 3.*'2022-11-06 01:00' is in the hour that repeats.*has 1 such row,"),
        (eastern_rows(AUTUMN)[::-1], "row 4.*hour that repeats.*not in time order"),
        (eastern_rows([*AUTUMN[:3], AUTUMN[2]]), "has 3 such rows"),
        ([eastern_rows(AUTUMN)[0] | {"datetime_beginning_ept": "3/13/2022 2:00"}], "row 2.*clocks skip that hour"),
    ],
)
def test_an_eastern_time_that_order_cannot_settle_is_refused(rows, message):
    with pytest.raises(InputError, match=message):
        database_of(lmps=rows)


def gridstatus_frame(market, minutes, start="2022-11-06 05:00", periods=3):
    starts = pd.date_range(start, periods=periods, freq=f"{minutes}min", tz="UTC").tz_convert("US/Eastern")
    ends = starts + pd.Timedelta(minutes=minutes)
    prices = {"LMP": range(periods), "Energy": 1.5, "Congestion": -0.25, "Loss": float("nan")}
    place = {"Location Id": 7, "Location Name": "HUB", "Location Short Name": "H", "Location Type": "HUB"}
    return pd.DataFrame(
        {"Time": starts, "Interval Start": starts, "Interval End": ends, "Market": market} | place | prices
    )


@pytest.mark.parametrize("saved", [False, True])
def test_a_gridstatus_frame_or_its_csv(saved):
    markets = {"DAY_AHEAD_HOURLY": 60, "REAL_TIME_HOURLY": 60, "REAL_TIME_5_MIN": 5}
    frame = pd.concat(gridstatus_frame(*pair) for pair in markets.items())[::-1]
    frame.to_csv("lmps.csv", index=False)
    assert load("lmps.csv" if saved else frame)["notes"].item().is_empty()
    rows = Database().sql("SELECT market, interval_minutes, interval_start_utc FROM lmp WHERE total_usd_per_mwh = 1")
    assert sorted(rows.rows()) == [
        ("da", 60, datetime(2022, 11, 6, 6)),
        ("rt", 5, datetime(2022, 11, 6, 5, 5)),
        ("rt", 60, datetime(2022, 11, 6, 6)),
    ]
    parts = "SELECT DISTINCT pnode_id, energy_usd_per_mwh, congestion_usd_per_mwh, loss_usd_per_mwh FROM lmp"
    assert Database().sql(parts).rows() == [(7, 1.5, -0.25, None)]


def test_a_gridstatus_row_must_fit_its_market():
    with pytest.raises(InputError, match=r"row 2, column Interval Start: .* is not the start of an hour"):
        load(gridstatus_frame("DAY_AHEAD_HOURLY", 5).drop(columns="Interval End"))


EIA_LMP = {"UTC Timestamp (Interval Ending)": "1/1/2025 6:00", "PJM Total LMP": 21, "ComEd LMP": "", "ComEd (Loss)": 1}


@pytest.mark.parametrize(
    ("name", "title", "options", "market"),
    [
        ("pjm_lmp_rt_hr.csv", "", {}, "rt"),
        ("a.csv", "", {"market": "rt"}, "rt"),
        ("rt.csv", "PJM Day-Ahead LMP\n", {}, "da"),
    ],
)
def test_eias_market_comes_from_the_title_the_user_or_the_name(name, title, options, market):
    path = write(name, [EIA_LMP])
    path.write_text(title + path.read_text())
    assert "Blank values, which are left as gaps: 1." in load(path, **options)["notes"].item()
    assert Database().sql("SELECT market, pnode_name, hour(interval_start_utc) FROM lmp").rows() == [
        (market, "PJM Total", 5)
    ]


def test_eias_lmps_need_a_market_and_a_bad_price_is_not_taken_for_a_blank():
    with pytest.raises(InputError, match="--market da or --market rt"):
        load(write("data.csv", [EIA_LMP]))
    with pytest.raises(InputError, match="column ComEd LMP: 'x' is not a number"):
        load(write("da.csv", [EIA_LMP | {"ComEd LMP": "x"}]))


def traded(*days):
    return [{"hub": "HUB", "trade_date": day, "price_usd_per_mmbtu": day[-2:]} for day in days]


@pytest.mark.parametrize(
    ("trades", "first_flow", "prices"),
    [
        (["2022-12-15", "2022-12-16", "2022-12-19"], "2022-12-16", [15, 16, 16, 16, 19]),  # A weekend.
        (["2022-12-23", "2022-12-27"], "2022-12-24", [23, 23, 23, 23, 27]),  # Christmas, kept on the Monday.
        (["2022-11-23"], "2022-11-24", [23] * 5),  # Thanksgiving and the Friday after.
        (["2022-11-10", "2022-11-11"], "2022-11-11", [10, 11, 11, 11]),  # Gas traded on Veterans Day.
        (["2022-12-13", "2022-12-15"], "2022-12-14", [13, None, 15]),  # Wednesday is missing, and is no holiday.
    ],
)
def test_a_trade_covers_the_days_through_the_next_business_day(trades, first_flow, prices):
    stored = dict(database_of(gas=traded(*trades)).sql("SELECT flow_date, price_usd_per_mmbtu FROM fuel_prices").rows())
    days = [date.fromisoformat(first_flow) + timedelta(days=n) for n in range(len(prices))]
    assert stored == {day: price for day, price in zip(days, prices, strict=True) if price}


def test_two_prices_for_one_trade_are_refused_and_a_flow_date_is_taken_as_given():
    first, second = traded("2022-12-15", "2022-12-16")
    with pytest.raises(InputError, match="rows 3 and 4: different values for the same hub HUB, flow_date 2022-12-17"):
        database_of(gas=[first, second, second | {"price_usd_per_mmbtu": 9}])
    assert database_of(both=[fuel_row() | {"trade_date": "2022-12-16"}]).sql("FROM fuel_prices").height == 1


def test_a_report_says_that_trade_dates_were_moved():
    database_of(gas=traded("2022-12-16"))
    assert "gas.csv Its prices are dated by trade, and are stored by flow date" in html_text(*build("00", to=["html"]))
