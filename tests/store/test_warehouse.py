from pathlib import Path

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from marketmon import InputError
from marketmon.store import export, warehouse
from support import database_of, fuel_row, lmp_row, marketmon, offer_row, policy_row

# The second is still January in Eastern time.
WHEN = ("2023-01-15 17:00", "2023-02-01 04:00", "2023-02-01 05:00")


@pytest.fixture
def database():
    return database_of(
        offers=[offer_row(utc=utc, points=[(50, 10), (100, 20)]) for utc in WHEN],
        lmps=[lmp_row(WHEN[0], current=False), lmp_row(WHEN[0], 51, version=2)],
        policies=[policy_row()],
        fuel=[fuel_row()],
    )


def files(folder):
    return sorted(path.relative_to(folder).parent.as_posix() for path in Path(folder).rglob("*.parquet"))


def test_each_view_goes_out_whole_by_eastern_month(database):
    counts = {view: (parts, rows) for view, parts, rows in export("it's out").rows()}
    assert (counts["offers"], counts["offer_points"], counts["lmp"]) == ((2, 3), (2, 6), (1, 1))
    assert {"offers/month=2023-01", "fuel_prices/month=2022-12", "cost_policies", "files"} < set(files("it's out"))
    for view in counts:
        back = pl.read_parquet(f"it's out/{view}/**/*.parquet", hive_partitioning=False)
        assert_frame_equal(back, database.sql(f"FROM {view}"), check_row_order=False)
    assert pl.read_parquet("it's out/offers/month=2023-01/data.parquet").height == 2


def test_a_period_from_the_command_line(database):
    Path("out").mkdir()
    assert marketmon("export", "out", "--from", "2023-02-01").returncode == 0
    assert files("out") == ["cost_policies", "files", "offer_points/month=2023-02", "offers/month=2023-02"]
    with pytest.raises(InputError, match="not an empty folder"):
        export("out")


def test_an_interrupted_export_leaves_nothing(database, monkeypatch):
    def stop_at_lmps(path):
        if "lmp" in path.parts:
            raise KeyboardInterrupt
        return f"'{path}'"

    before = set(Path().iterdir())
    monkeypatch.setattr(warehouse, "literal", stop_at_lmps)
    with pytest.raises(KeyboardInterrupt):
        export("out")
    assert set(Path().iterdir()) == before
