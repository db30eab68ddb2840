from pathlib import Path

import duckdb
import pytest

from marketmon import InputError, workspace
from marketmon.store import queries
from support import REPO, database_of, fuel_row, hours, lmp_row, offer_row, policy_row


@pytest.mark.parametrize("path", sorted((REPO / "queries").glob("*.sql")), ids=lambda path: path.stem)
def test_each_query_says_what_it_answers_and_runs_in_a_plain_client(sample, path):
    text = path.read_text(encoding="utf-8")
    assert text.startswith("-- ")
    assert all(name in text.partition("SELECT")[0] for name in queries.variables(text))
    expected = sample.query(path.stem).rows()
    with duckdb.connect(sample.path, read_only=True) as client:
        client.execute("SET TimeZone = 'Asia/Tokyo'")
        assert client.execute(text).fetchall() == expected


def test_offers_above_1000():
    database = database_of(
        offers=[
            offer_row("AT", points=[(10, 1000)]),
            offer_row("OVER", points=[(10, 900), (30, 1000.01)]),
            offer_row("OVER", "2022-12-23 18:00", [(20, 1200)]),
        ]
    )
    assert database.query("offers_above_1000")[:, 1:].rows() == [("OVER", "cost", 2, 1200, 30)]
    assert database.query("offers_above_1000", unit_code="AT").is_empty()


def test_mw_by_price_band():
    database = database_of(
        offers=[
            offer_row(points=[(10, 0), (30, 50), (70, 2001)]),
            offer_row(utc="2022-12-23 18:00", points=[(10, 20)]),
        ]
    )
    assert database.query("mw_by_price_band")[:, 2:].rows() == [
        ("$0 or less", 5),
        ("Over $0 to $50", 15),
        ("Over $2,000", 20),
    ]


def test_gaps_of_every_kind():
    first, *_, last = hours("2022-12-23 10:00", 5)
    database = database_of(
        offers=[offer_row(utc=first), offer_row("B", last)],
        lmps=[lmp_row(f"2022-12-23 10:{minute}") for minute in ("00", "05", "20")],
        fuel=[fuel_row("2022-12-23"), fuel_row("2022-12-24"), fuel_row("2022-12-27")],
        policies=[policy_row(end="2022-01-31"), policy_row(start="2022-02-02")],
        load=[{"datetime_beginning_utc": utc, "load_area": "RTO", "mw": 1} for utc in (first, last)],
    )
    assert [(data, str(start), n, unit) for data, _, start, _, n, unit in database.query("gaps").rows()] == [
        ("cost_policies", "2022-02-01 00:00:00", 1, "days"),
        ("fuel_prices", "2022-12-25 00:00:00", 2, "days"),
        ("load", "2022-12-23 11:00:00", 3, "hours"),
        ("offers", "2022-12-23 11:00:00", 3, "hours"),
        ("rt_fivemin_hrl_lmps", "2022-12-23 10:10:00", 2, "5-minute intervals"),
    ]
    assert database.query("offers_without_policy")["unit_code"].to_list() == ["B"]


def test_a_workspace_may_add_queries_and_a_variable_is_only_ever_a_value():
    workspace.init(Path())
    Path("queries/echo.sql").write_text("-- Echo.\nSELECT getvariable('text')")
    database = database_of(fuel=[fuel_row()])
    assert database.query("echo", text="'; DROP TABLE x; --").item() == "'; DROP TABLE x; --"
    with pytest.raises(InputError, match="does not use first_day"):
        database.query("echo", first_day="2022-01-01")
    with pytest.raises(InputError, match="Did you mean gaps"):
        database.query("gap")
