import polars as pl
import pytest

from marketmon import InputError, history
from marketmon.store import write_sample
from marketmon.store.reading.sources import sha256


def test_a_seed_gives_the_same_bytes_and_another_seed_does_not(sample):
    stored = dict(sample.query("files").select("file_name", "file_sha256").rows())
    assert {path.name: sha256(path) for path in write_sample("same")} == stored
    assert sha256(write_sample("other", seed=1)[1]) not in stored.values()
    with pytest.raises(InputError, match="exists already"):
        write_sample("same")


def test_it_is_a_pjm_sized_winter_week_marked_as_synthetic(sample):
    assert sample.query("files")["synthetic"].all()
    assert sample.query("offers_by_day").select("hours", "units").rows() == [(24, 1220)] * 7
    assert sample.sql("SELECT max(price_usd_per_mmbtu) FROM fuel_prices").item() > 100
    assert sample.sql("SELECT count(DISTINCT owner) FROM units").item() == 40
    capacity = sample.sql("SELECT sum(avg_ecomax_mw) / 168 FROM offers WHERE schedule = 'cost'").item()
    assert sample.sql("SELECT max(load_mw) FROM system_load").item() < capacity < 220_000


def test_every_outcome_occurs(sample):
    result = history.screen(sample, all_points=True)
    assert set(result["outcome"]) == {"not_screened", "verified", "not_verified", "no_cost_data"}
    # All but a blank no-load, and a tie with the limit under a reading that is not the default.
    assert result["reason"].n_unique() == 10
    assert result.filter(pl.col("outcome") == "not_verified", pl.col("ceiling_usd_per_mwh") > 1000).height
