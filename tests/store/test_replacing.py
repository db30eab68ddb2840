from itertools import permutations

import pytest

from marketmon import InputError
from marketmon.store import load
from support import database_of, fuel_row, lmp_row, loaded, offer_row, policy_row, write


def prices(database):
    return database.sql("SELECT total_usd_per_mwh FROM lmp")["total_usd_per_mwh"].to_list()


@pytest.mark.parametrize("together", [True, False])
def test_a_later_offer_replaces_the_whole_curve_and_the_old_one_is_kept(together):
    old = write("old.csv", [offer_row(points=[(50, 1), (100, 2)]), offer_row("B")])
    new = write("new.csv", [offer_row(points=[(80, 3)])])
    if not together:
        load(old)
    database = loaded(old, new)
    points = database.sql("SELECT unit_code, mw, file_name FROM offer_points ORDER BY 1")
    assert points.rows() == [("A", 80, "new.csv"), ("B", 100, "old.csv")]
    assert database.sql("SELECT curve_mw, replaced_by FROM offer_history WHERE NOT is_current").rows() == [
        ([50, 100], 2)
    ]
    assert "this one replaces: 1." in database.query("files")["notes"][1]


@pytest.mark.parametrize("order", list(permutations(range(3))))
def test_the_highest_version_of_an_lmp_wins_in_any_order_of_loading(order):
    downloads = [
        [lmp_row(price=10)],
        [lmp_row(price=10, current=False), lmp_row(price=20, version=2)],
        [lmp_row(price=30, version=3)],
    ]
    database = loaded(*(write(f"{n}.csv", downloads[n]) for n in order))
    assert prices(database) == [30]
    assert database.sql("SELECT count(*) FROM lmp_history").item() == 4
    assert set(database.query("lmp_revisions")["earlier_usd_per_mwh"]) == {10, 20}


@pytest.mark.parametrize("order", [1, -1])
def test_a_version_that_pjm_withdrew_is_not_current(order):
    files = [write("a.csv", [lmp_row()]), write("b.csv", [lmp_row(current=False)])]
    assert prices(loaded(*files[::order])) == []


@pytest.mark.parametrize("version", [2, ""])
def test_with_an_equal_or_blank_version_the_later_file_wins(version):
    assert prices(database_of(a=[lmp_row(price=1, version=2)], b=[lmp_row(price=2, version=version)])) == [2]


def test_two_downloads_pasted_into_one_file():
    assert prices(database_of(a=[lmp_row(price=2, version=2), lmp_row(price=1)])) == [2]


def test_an_exact_repeat_is_counted_once_and_noted():
    database = database_of(fuel=[fuel_row(), fuel_row()])
    assert database.sql("FROM fuel_prices").height == 1
    assert "counted once: 1." in database.query("files")["notes"].item()


@pytest.mark.parametrize(
    ("first", "other", "second"),
    [
        (fuel_row(price=1), fuel_row(hub="X"), fuel_row(price=2)),
        (offer_row(), offer_row("B"), offer_row(points=[(100, 1101)])),
        (lmp_row(price=1), lmp_row("2022-12-23 18:00"), lmp_row(price=2)),
        (policy_row(), policy_row("B"), policy_row(end="2022-06-01")),
    ],
)
def test_two_different_rows_for_one_thing_are_refused(first, other, second):
    with pytest.raises(InputError, match=r"a\.csv, rows 2 and 4: different values for the same"):
        load(write("a.csv", [first, other, second]))


@pytest.mark.parametrize("end", ["", "2022-06-01"])
def test_overlapping_policies_name_the_unit(end):
    database = database_of(old=[policy_row("PEAKER", end=end)])
    with pytest.raises(InputError, match=r"Unit PEAKER has overlapping.*old\.csv.*new\.csv"):
        load(write("new.csv", [policy_row("PEAKER", "2022-06-01")]))
    assert database.sql("FROM cost_policy_history").height == 1


def test_an_open_policy_is_ended_by_loading_it_again():
    database = database_of(old=[policy_row()])
    load(
        [
            write("new.csv", [policy_row(start="2022-06-01")]),
            write("ended.csv", [policy_row(end="2022-05-31")]),
        ]
    )
    for day, file in (("2022-05-31", "ended.csv"), ("2022-06-01", "new.csv")):
        assert database.query("policy_in_force", first_day=day, last_day=day)["file_name"].to_list() == [file]
