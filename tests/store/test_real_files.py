"""PJM's own files, against figures worked out apart from this project."""

import polars as pl
import pytest

from marketmon import InputError
from marketmon.store import Database, load
from support import current, loaded, shared


def test_offers(real):
    figures = real.sql("""
        SELECT count(DISTINCT (interval_start_utc, unit_code)), count(DISTINCT unit_code), count(*),
            min(price_usd_per_mwh), max(price_usd_per_mwh), bool_and(sloped), min(segment)
        FROM offer_points""")
    assert figures.row(0) == (10_968, 457, 48_667, -55.08, 978.82, True, 1)
    limits = "SELECT count(*) FILTER (avg_ecomax_mw = 0), count(*) FILTER (avg_ecomax_mw > curve_mw[-1]) FROM offers"
    assert real.sql(limits).row(0) == (745, 630)


@pytest.mark.parametrize(
    ("feed", "market", "node", "year", "intervals", "mean"),
    [
        ("da_hrl_lmps", "da", 51288, 2022, 8737, 73.1912),
        ("rt_hrl_lmps", "rt", 51288, 2022, 8737, 74.3771),
        ("da_hrl_lmps", "da", 51288, 2023, 8690, 33.1032),
        ("rt_hrl_lmps", "rt", 51288, 2023, 8690, 31.8215),
        ("da_hrl_lmps", "da", 51288, 2024, 8761, 33.8513),
        ("rt_hrl_lmps", "rt", 51288, 2024, 8761, 33.2676),
        ("da_hrl_lmps", "da", 1, 2023, 744, 39.3382),
        ("rt_hrl_lmps", "rt", 1, 2016, 8784, 27.5651),
        ("rt_da_monthly_lmps", "rt", 1, 2016, 8784, 27.5737),
        ("rt_da_monthly_lmps", "da", 1, 2016, 8784, 28.0990),
        ("rt_fivemin_hrl_lmps", "rt", 1, 2025, 12, 16.7811),
    ],
)
def test_lmps(real, feed, market, node, year, intervals, mean):
    summary = real.query("lmp_summary", pnode_id=node).filter(feed=feed, market=market, year=year)
    assert summary.select("intervals", "mean_usd_per_mwh").rows() == [(intervals, mean)]


def test_superseded_rows_are_kept(real):
    kept = real.sql("SELECT file_name, count(*) AS n FROM lmp_history WHERE NOT is_current GROUP BY 1")
    assert {("rt_hrl_lmps_2022.csv", 336), ("rt_hrl_lmps_2024.csv", 24)} <= set(kept.rows())
    assert real.sql("SELECT round(max(total_usd_per_mwh), 2) FROM lmp").item() == 3794.43


def test_the_gap_in_2023(real):
    assert real.query("gaps").filter(missing=47)["data"].to_list() == ["da_hrl_lmps", "rt_hrl_lmps"]


def test_short_and_long_days(real):
    days = real.query("lmp_by_day", first_day="2022-01-01", last_day="2022-12-30").filter(market="rt")
    odd = {str(day): n for day, n in days.select("operating_day", "intervals").rows() if n != 24}
    assert odd == {"2022-03-13": 23, "2022-11-06": 25}


def test_the_rto_total_is_not_counted_twice(real):
    assert real.sql("SELECT count(*), max(load_mw) FROM system_load").row(0) == (697, 113_327.509)


def test_eias_load_is_stored_at_the_start_of_its_hour():
    database = loaded(*shared("data/eia").glob("pjm_load_act_hr_*.csv"))
    first_hour = "SELECT load_mw FROM system_load WHERE interval_start_utc = '2023-02-28 05:00'"
    january = "SELECT round(max(load_mw)) FROM system_load WHERE in_period(operating_day)"
    assert database.sql(first_hour).item() == 79_410.471
    assert database.sql(january, first_day="2025-01-01", last_day="2025-01-31").item() == 143_714
    assert database.sql("SELECT count(*) FROM system_load WHERE operating_day = '2022-11-06'").item() == 25
    assert database.sql("SELECT count(DISTINCT load_area) FROM area_load").item() == 30
    assert database.query("gaps").filter(data="load").height > 2


def test_the_workbook_and_the_api_reply():
    database = loaded(shared("data/pjm/rt_hrl_lmps_2022-07.xlsx"), shared("data/pjm/api_reply_rt_hrl_lmps.json"))
    counts = "SELECT year(operating_day), count(*), count(*) - count(version_nbr) FROM lmp GROUP BY 1 ORDER BY 1"
    assert database.sql(counts).rows() == [(2022, 744, 6), (2024, 2, 0)]


def test_the_swapped_workbook_is_refused_by_name_and_repairs_to_the_csv(real):
    path = shared("data/pjm/rt_hrl_lmps_2016_day_month_swapped.xlsx")
    with pytest.raises(InputError, match="day and month swapped"):
        load(path)
    load(path, dates="swapped")
    prices = """SELECT interval_start_utc, total_usd_per_mwh FROM lmp
        WHERE feed = 'rt_hrl_lmps' AND in_period(operating_day) ORDER BY 1"""
    repaired = Database().sql(prices)
    assert repaired.height == 8784 + 24
    assert repaired[:8784].rows() == real.sql(prices, last_day="2016-12-31").rows()


def test_a_year_of_lmps_with_eastern_time_alone_gives_the_same_rows(real):
    frame = pl.read_csv(shared("data/pjm/rt_hrl_lmps_2022.csv"), infer_schema=False)
    load(frame.drop("datetime_beginning_utc"))
    expected = current(real, "(FROM lmp WHERE file_name = 'rt_hrl_lmps_2022.csv')")
    assert current(Database(), "lmp") == expected


def test_eias_zonal_lmps():
    database = loaded(shared("data/eia/pjm_lmp_da_hr_zones_2025_no_titles.csv"))
    january = "FROM lmp WHERE market = 'da' AND pnode_name = 'PJM Total' AND month(operating_day) = 1"
    figures = "SELECT count(*), round(avg(total_usd_per_mwh), 2), round(max(total_usd_per_mwh), 2)"
    assert database.sql(f"{figures} {january}").row(0) == (744, 66.16, 335.12)
    assert database.sql("SELECT count(DISTINCT pnode_id), count(*) - count(loss_usd_per_mwh) FROM lmp").row(0) == (
        22,
        0,
    )


@pytest.mark.parametrize("name", ["henry_hub_daily.xls", "fred_DHHNGSP.csv"])
def test_henry_hub_flows_after_it_trades_and_a_missing_day_stays_missing(name):
    database = loaded(shared(f"data/eia/{name}"))
    traded = "SELECT flow_date::VARCHAR, price_usd_per_mmbtu FROM fuel_prices WHERE trade_date = '2018-01-02'"
    assert database.sql(traded).rows() == [("2018-01-03", 6.24)]
    gaps = database.query("gaps").filter(pl.col("first_missing").dt.year() == 2018)
    assert gaps.select(pl.col("first_missing").dt.date().cast(pl.String), "missing").row(0) == ("2018-01-06", 3)
