import csv
import json
import subprocess
import sys
from pathlib import Path

import nbformat
import pytest

from support import database_of, eastern, fuel_row, hours, lmp_row, marketmon, offer_row, policy_row, write

SCREEN_COLUMNS = (
    "interval_start_utc,unit_code,segment,mw,price_usd_per_mwh,maic_usd_per_mwh,outcome,"
    "pricing_offer_usd_per_mwh,reason"
)


def rows(*arguments, **environment):
    result = marketmon(*arguments, "--format", "json", **environment)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


@pytest.fixture
def market():
    offer = offer_row("Süd [b]", points=[(50, 900), (100, 1350)])
    database_of(offers=[offer], policies=[policy_row("Süd [b]")], fuel=[fuel_row()])


def test_load_expands_wildcards_and_status_lists_files_and_gaps():
    write("fuel_a.csv", [fuel_row("2022-12-23")])
    write("fuel_b.csv", [fuel_row("2022-12-26")])
    assert [row["rows_added"] for row in rows("load", "fuel_*.csv", "--db", "x.duckdb")] == [1, 1]
    status = rows("status", "--db", "x.duckdb")
    assert [row["section"] for row in status] == ["coverage", "files", "files", "gaps"]
    assert status[-1]["missing"] == 2
    assert "fuel_b.csv" in marketmon("status", "--db", "x.duckdb").stdout


def test_screen_prints_data_on_one_stream_and_notes_on_the_other(market):
    result = marketmon("screen", "--format", "csv", PYTHONIOENCODING="ascii")
    assert result.stdout.startswith(SCREEN_COLUMNS)
    [row] = csv.DictReader(result.stdout.splitlines())
    assert (row["unit_code"], row["maic_usd_per_mwh"], row["outcome"]) == (
        "Süd [b]",
        "1340.0",
        "not_verified",
    )
    assert "1 not_verified" in result.stderr
    assert "Assumed: first_segment=no_load" in result.stderr
    table = marketmon("screen").stdout
    assert "1340.00" in table
    assert "Süd [b]" in table


def test_screen_options(market):
    assert len(rows("screen", "--all")) == 2
    assert rows("screen", "--from", "2022-12-24") == []
    Path("proposal.toml").write_text('adder_limit = "both_adders"')
    assert rows("screen", "--proposal", "proposal.toml")[0]["maic_usd_per_mwh"] == 1100
    assert rows("screen", "--proposal", "proposal.toml", "--set", "adder_limit=none")[0]["outcome"] == "verified"


def test_query_by_name_by_sql_and_the_list(market):
    assert (
        rows("query", "policy_in_force", "-p", "unit_code", "Süd [b]", "--from", "2022-06-01")[0]["heat_input_b"] == 8
    )
    sql = "SELECT sum(segment) AS n, 1.5 AS d, list(mw ORDER BY mw) AS l FROM offer_points"
    assert rows("query", "--sql", sql) == [{"n": 3, "d": 1.5, "l": [50, 100]}]
    assert marketmon("query", "--sql", sql, "--format", "csv").stdout == 'n,d,l\n3,1.5,"[50.0,100.0]"\n'
    assert "offers_above_1000" in marketmon("query").stdout


@pytest.mark.parametrize("zone", ["Asia/Tokyo", "America/Los_Angeles"])
def test_the_machines_zone_does_not_matter(zone):
    times = hours("2022-11-06 04:00", 25)
    write("lmps.csv", [lmp_row(t, datetime_beginning_ept=f"{eastern(t):%Y-%m-%d %H:%M}") for t in times])
    rows("load", "lmps.csv", TZ=zone)
    sql = "SELECT operating_day, min(interval_start_utc) AS start, count(*) AS n FROM lmp GROUP BY 1"
    assert rows("query", "--sql", sql, TZ=zone) == [
        {"operating_day": "2022-11-06", "start": "2022-11-06T04:00:00", "n": 25}
    ]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["load", "missing.csv"], "does not exist"),
        (["status", "--db", "missing.duckdb"], "no database at"),
        (["report", "--db", "missing.duckdb"], "no database at"),
        (["screen", "--from", "yesterday"], "YYYY-MM-DD"),
        (["screen", "--from", "2023-01-02", "--to", "2023-01-01"], "is after the last"),
        (["screen", "--set", "adder_limit"], "NAME=VALUE"),
        (["screen", "--set", "adder_limit=nothing"], "cannot be 'nothing'"),
        (["query", "--sql", "SELEC 1"], "The query failed"),
        (["report", "99"], "does not name one notebook"),
        (["report", "01", "-p", "fuel_usd_per_mbtu", "5"], "Did you mean fuel_usd_per_mmbtu"),
        (["report", "01", "--to", "odt"], "html, pdf"),
        (["report", "01", "-p", "mw", "50"], "two or more rising points"),
    ],
)
def test_an_error_is_a_short_message_and_a_failing_exit(market, arguments, message):
    result = marketmon(*arguments)
    assert (result.returncode, result.stdout) == (1, "")
    assert message in result.stderr
    assert "Traceback" not in result.stderr
    assert "Unexpected" not in result.stderr


def test_a_query_prints_stored_values_unrounded():
    database_of(policies=[policy_row(heat_input_c=0.0000123456789)])
    assert rows("query", "policy_in_force")[0]["heat_input_c"] == 0.0000123456789


@pytest.mark.parametrize("form", ["table", "csv", "json"])
def test_status_warns_of_missing_policies_in_every_format(form):
    database_of(offers=[offer_row()])
    assert "no cost policy: 1." in marketmon("status", "--format", form).stderr


def test_report_says_when_a_notebook_cannot_take_the_database():
    nbformat.write(nbformat.v4.new_notebook(), "mine.ipynb")
    result = marketmon("report", "mine.ipynb", "--db", "other.duckdb", "--to", "html")
    assert "does not use the database you gave" in result.stderr


def test_init_never_overwrites():
    assert marketmon("init", "work").returncode == 0
    Path("work/queries/gaps.sql").write_text("mine")
    assert "Wrote 0 files" in marketmon("init", "work").stderr
    assert Path("work/queries/gaps.sql").read_text() == "mine"


def test_help_does_not_import_the_heavy_libraries():
    code = "import sys, marketmon.cli; print({'polars', 'duckdb', 'altair'} & set(sys.modules))"
    assert subprocess.check_output([sys.executable, "-c", code], text=True).strip() == "set()"
