import csv
from collections import defaultdict
from datetime import datetime, timedelta
from fractions import Fraction

import polars as pl
import pytest

from marketmon import InputError, Rulebook, capacity, history
from marketmon.history.sellers import seller_records
from marketmon.store import Database, load
from small_auctions import rules
from support import shared, write

YEARS = (2022, 2023, 2024)
UNIT = {"heat_rate": 10, "vom_usd_per_mwh": 5, "start_usd_per_mw": 20}


def first_block(day_ahead, real_time, **overrides):
    """Hours ending 08 to 11 on a winter day. An hour costs $45, or $50 with a quarter of the start."""
    times = [datetime(2023, 1, 3, 12) + timedelta(hours=n) for n in range(4)]
    hours = {"interval_start_utc": times, "da_usd_per_mwh": day_ahead, "rt_usd_per_mwh": real_time}
    ran = capacity.peak_hour_dispatch(pl.DataFrame(hours | {"fuel_usd_per_mmbtu": 4}), rules(**overrides), **UNIT)
    return ran.blocks.filter(operating_day=times[0].date(), block=1).select("outcome", "net_usd_per_mw").row(0)


@pytest.mark.parametrize(
    ("day_ahead", "real_time", "expected"),
    [
        ([50, 80, 45, 45], [900] * 4, ("day_ahead", 20)),
        ([50, 50, 0, 0], [900] * 4, ("day_ahead", -100)),
        ([49.99, 900, 45, 45], [60] * 4, ("real_time", 40)),
        ([49.99] * 4, [900, 0, 0, 0], ("off", 0)),
        ([60] * 4, [None, 0, 0, 0], ("day_ahead", 40)),
        ([0] * 4, [None, 900, 900, 900], ("no_data", 0)),
        ([None, 60, 60, 60], [60] * 4, ("no_data", 0)),
    ],
)
def test_a_block(day_ahead, real_time, expected):
    assert first_block(day_ahead, real_time) == expected


def test_the_other_reading_of_the_start():
    assert first_block([64] * 4, [65] * 4, dispatch_start_cost="whole") == ("real_time", 60)


def test_which_offer_is_netted_from_actual_revenue():
    offers = {"market_offer_usd_per_mwh": [35, 0, 35, 19, 25], "was_mitigated": [False, False, True, False, True]}
    costs = {"cost_offer_usd_per_mwh": 30, "fuel_and_environmental_usd_per_mwh": 20}
    hours = pl.DataFrame(offers | costs | {"output_mw": 10, "lmp_usd_per_mwh": 50})
    assert capacity.actual_net_revenue(hours)["net_revenue_usd"].to_list() == [150, 200, 200, 200, 250]


@pytest.fixture(scope="module")
def western_hub(tmp_path_factory):
    path = tmp_path_factory.mktemp("hub") / "real.duckdb"
    files = [shared(f"data/pjm/{market}_hrl_lmps_{year}.csv") for market in ("da", "rt") for year in YEARS]
    load([*files, shared("data/eia/henry_hub_daily.xls")], path)
    database = Database(path)
    return (
        database,
        database.sql("SELECT DISTINCT pnode_id FROM lmp").item(),
        database.sql("FROM fuel_prices")["hub"][0],
    )


def by_loops(gas):
    """Straight from the CSV files, in exact fractions."""
    blocks, dollars = defaultdict(lambda: defaultdict(list)), defaultdict(Fraction)
    for market in ("da", "rt"):
        for year in YEARS:
            with shared(f"data/pjm/{market}_hrl_lmps_{year}.csv").open(encoding="utf-8-sig") as file:
                for row in csv.DictReader(file):
                    when = datetime.strptime(row["datetime_beginning_ept"], "%m/%d/%Y %I:%M:%S %p")
                    if row["row_is_current"].lower() == "true" and 7 <= when.hour <= 22 and when.date() in gas:
                        margin = Fraction(row[f"total_lmp_{market}"]) - 10 * Fraction(str(gas[when.date()])) - 5
                        blocks[when.date(), (when.hour - 7) // 4][market].append(margin)
    for (day, _), margins in blocks.items():
        for market in ("da", "rt"):
            if len(margins[market]) < 4:
                break
            if sum(margin >= 5 for margin in margins[market]) >= 2:
                dollars[day.year] += sum(margins[market]) - 20
                break
    return [float(dollars[year]) for year in YEARS]


def test_the_real_prices_of_2022_to_2024(western_hub):
    database, node, hub = western_hub
    ran = history.peak_hour_dispatch(database, Rulebook().on("2025-06-01"), YEARS, node, hub, **UNIT)
    gas = dict(database.sql("SELECT flow_date, price_usd_per_mmbtu FROM fuel_prices").rows())
    assert ran.years["net_usd_per_mw"].round(2).to_list() == [79_789.16, 31_992.39, 53_506.40]
    assert ran.years["net_usd_per_mw"].to_list() == pytest.approx(by_loops(gas), abs=1e-6)
    # The files hold 8,737, 8,690 and 8,761 hours.
    assert ran.missing.filter(input="Day-ahead LMP")["hours"].to_list() == [23, 47, 23, 23]
    assert ran.missing.filter(input="Real-time LMP")["hours"].sum() == 116


def test_an_estimate_stands_in_only_for_a_whole_year_that_was_not_filed(western_hub, tmp_path):
    real, node, hub = western_hub
    (path := tmp_path / "copy.duckdb").write_bytes(real.path.read_bytes())
    facts = {"heat_rate_mmbtu_per_mwh": 10, "vom_usd_per_mwh": 5, "start_usd_per_mw": 20, "icap_mw": 2}
    facts |= {"resource_id": "A", "resource_type": "existing", "fuel_hub": hub, "pnode_id": node}
    units = write("units.csv", [facts | {"delivery_year": year} for year in ("2027/2028", "2028/2029")])
    load([units, write("earned.csv", [{"resource_id": "A", "year": 2023, "energy_usd": 7}])], path)
    first, _, last = history.peak_hour_dispatch(real, rules(), YEARS, node, hub, **UNIT).years["net_usd_per_mw"]
    for year, expected in (("2028/2029", [2 * first, 7, 2 * last]), ("2027/2028", [2 * first, 7])):
        assert (
            seller_records(Database(path), year, rules(year)).revenues.sort("year")["energy_usd"].to_list() == expected
        )
    with pytest.raises(InputError, match="No fuel price is loaded for Nowhere"):
        history.peak_hour_dispatch(real, rules(), YEARS, node, "Nowhere", **UNIT)
