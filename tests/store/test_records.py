"""The monitor's files for clearing, caps, uplift, maintenance and reserves."""

import pytest

from marketmon import InputError
from support import database_of, timed_row

RESPONSE = {"resource_id": "R", "program": "Pre-Emergency", "mw": 5, "price_usd_per_mwh": 900, "lead_minutes": 30}
MARGINAL = {
    **{"interval_minutes": 60, "market": "RT", "pnode_id": 1, "unit_code": "A"},
    **{"schedule": "Cost", "dispatch_mw": 5, "participation_factor": -0.2},
}
TRANSACTION = {"transaction_id": "T", "kind": "Up to congestion", "mw": 5, "price_usd_per_mwh": 9}


def test_choices_are_read_in_any_case_and_spacing():
    database = database_of(a=[timed_row(**RESPONSE)], b=[timed_row(**MARGINAL)], c=[timed_row(**TRANSACTION)])
    read = "SELECT program, market, schedule, kind FROM demand_response, marginal_units, transactions"
    assert database.sql(read).row(0) == ("pre_emergency", "rt", "cost", "up_to_congestion")


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (RESPONSE | {"program": "capacity"}, "column program: 'capacity' is not one of"),
        (RESPONSE | {"lead_minutes": 45}, "column lead_minutes: '45' is not 30, 60 or 120"),
        ({k: v for k, v in RESPONSE.items() if k != "lead_minutes"}, "column lead_minutes: the value is not 30"),
        (TRANSACTION | {"mw": -5}, "column mw: '-5' is negative"),
        (MARGINAL | {"utc": "2022-12-23 17:05"}, "is not the start of an hour"),
        (MARGINAL | {"interval_minutes": 15}, "neither 5 nor 60"),
        ({"unit_code": "A", "segment": 0, "approved": True, "before_clearing": True}, "Count from 1"),
        ({"other_supply_mw": 5, "interval_start_ept": "2022-12-23 17:00"}, "is not the Eastern time"),
    ],
)
def test_a_bad_record_is_named(row, message):
    with pytest.raises(InputError, match=f"records.csv, row 2.*{message}"):
        database_of(records=[timed_row(**row)])


EXPENSE = {"unit_code": "A", "account": 553, "expense_kind": "Service fixed"}
LOGGED = {"operating_day": "2022-12-23", "logged_at_utc": "2022-12-22 12:00"}


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ({"unit_code": "A", "plant_type": "turbine", "history_years": 15}, "history_years: '15' is neither 10 nor 20"),
        (EXPENSE | {"year": 19, "amount_usd": 5}, "year: '19' is not a year"),
        (EXPENSE | {"delivery_year": "2021/2023", "claimed_usd": 5}, "Write it as 2021/2022"),
        ({"year": 2019, "index_value": 0}, "index_value: '0' is not above zero"),
        (LOGGED | {"event": "Alert issued", "alert": "Hot weather"}, "must name the region"),
        (LOGGED | {"event": "control_trouble", "adder_share": 25}, "Write a quarter as 0.25"),
    ],
)
def test_a_bad_maintenance_or_reserve_record_is_named(row, message):
    with pytest.raises(InputError, match=f"records.csv, row 2.*{message}"):
        database_of(records=[row])


def test_a_corrected_record_replaces_the_first():
    database = database_of(first=[timed_row(**TRANSACTION)], second=[timed_row(**TRANSACTION | {"mw": 6})])
    assert database.sql("SELECT mw, is_current FROM transaction_history ORDER BY 1").rows() == [(5, False), (6, True)]


def test_eias_eastern_column_must_be_the_start_of_the_hour_that_ends_in_utc():
    row = {"UTC Timestamp (Interval Ending)": "2023-01-01 06:00", "PJM Total Actual Load (MW)": 7}
    with pytest.raises(InputError, match="is not the Eastern time"):
        database_of(load=[row | {"Local Timestamp Eastern Time (Interval Beginning)": "2023-01-01 01:00"}])
