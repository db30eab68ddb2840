from pathlib import Path
from random import Random

import pytest

from marketmon import InputError
from marketmon.store import Database, load, unload
from support import current, fuel_row, hours, lmp_row, loaded, marketmon, policy_row, write


def test_taking_back_a_load_restores_what_it_replaced_and_lets_it_load_again():
    database = loaded(write("right.csv", [fuel_row(price=4)]))
    before = marketmon("status", "--format", "json").stdout
    wrong = [
        write("wrong.csv", [fuel_row(price=400), fuel_row("2022-12-24")]),
        write("lmps.csv", [lmp_row(synthetic=True)]),
    ]
    load(wrong)

    result = marketmon("unload", "--last", "--format", "csv")
    assert result.stdout.splitlines()[1:] == ["lmps.csv,rt_hrl_lmps,1,0", "wrong.csv,fuel_prices,2,1"]
    assert marketmon("status", "--format", "json").stdout == before
    assert database.sql(
        "SELECT count(unloaded_at_utc), (SELECT count(*) FROM stored.fuel_prices) FROM file_history"
    ).row(0) == (2, 3)
    assert load(wrong)["rows_added"].to_list() == [2, 1]


@pytest.mark.parametrize("seed", range(6))
def test_the_views_are_as_if_the_file_had_never_been_loaded(seed):
    random = Random(seed)

    def rows(number):
        versions = [random.choice([1, 2, 3, ""]) for _ in range(12)]
        chosen = zip(hours("2022-12-23", 12), versions, strict=True)
        some = [
            lmp_row(utc, number, version, random.random() < 0.8) for utc, version in chosen if random.random() < 0.8
        ]
        return some + some[:1]

    files = [write(f"{number}.csv", rows(number)) for number in range(5)]
    gone = random.sample(files, 2)
    load(files, "all.duckdb")
    for path in gone:
        unload(path, "all.duckdb")
    load([path for path in files if path not in gone], "fresh.duckdb")
    history = "SELECT * EXCLUDE (file_id, replaced_by) FROM lmp_history ORDER BY ALL"
    assert Database("all.duckdb").sql(history).rows() == Database("fresh.duckdb").sql(history).rows()


def test_a_file_is_named_by_its_hash_where_its_name_was_loaded_twice():
    database = loaded(write("gas.csv", [fuel_row(price=1)]))
    load(write("gas.csv", [fuel_row(price=2)]))
    second = database.query("files")["file_sha256"][1][:12]
    with pytest.raises(InputError, match=f"Several loaded files.*{second}"):
        unload("gas.csv")
    with pytest.raises(InputError, match=r"Did you mean gas\.csv"):
        unload("gas.cvs")
    unload(second)
    assert current(database, "fuel_prices")[0][2] == 1


def test_an_unload_that_would_leave_two_policies_in_force_changes_nothing():
    database = loaded(write("open.csv", [policy_row()]))
    load([write("ended.csv", [policy_row(end="2022-06-30")]), write("new.csv", [policy_row(start="2022-07-01")])])
    with pytest.raises(InputError, match=r"overlapping cost policies.*Nothing was unloaded"):
        unload("ended.csv")
    assert database.query("files").height == 3


def test_the_command_needs_a_name_and_a_database():
    assert "--last" in marketmon("unload").stderr
    assert "no database at" in marketmon("unload", "--last").stderr
    assert not Path("data").exists()
