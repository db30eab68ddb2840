from datetime import date
from pathlib import Path

import openpyxl
import pytest

from marketmon import InputError
from marketmon.store import Database, load, templates, write_template
from support import current, marketmon


@pytest.mark.parametrize("kind", templates.KINDS)
def test_each_template_has_units_and_one_example_that_loads_as_synthetic(kind):
    path = write_template(kind)
    _, units, headings, example = openpyxl.load_workbook(path).active.iter_rows(values_only=True)
    assert all(units) and all(headings) and any(example)
    for heading, unit in zip(headings, units, strict=True):
        assert ("usd" not in heading or "$" in unit) and ("whole" not in unit or heading in ("segment", "pnode_id"))
    result = load(path)
    assert result.select("kind", "rows_added").row(0) == (kind, 1)
    assert not any("not loaded" in note for note in result["notes"].item()[1:])
    assert Database().query("files")["synthetic"].item()


def test_a_filled_template_is_real_data_and_keeps_codes_as_text():
    assert marketmon("template", "fuel-prices", "--out", "gas.xlsx").returncode == 0
    book = openpyxl.load_workbook("gas.xlsx")
    assert book.active.column_dimensions["A"].number_format == "@"
    book.active["A4"], book.active["B4"] = "=007", date(2022, 12, 23)
    book.active["A4"].data_type = "s"
    book.save("gas.xlsx")
    load("gas.xlsx")
    assert current(Database(), "fuel_prices") == [("=007", date(2022, 12, 23), 4.25, None)]
    assert not Database().query("files")["synthetic"].item()


def test_a_template_never_overwrites_and_its_kind_must_exist():
    Path("units.xlsx").write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        write_template("units")
    with pytest.raises(InputError, match="Did you mean cost_policies"):
        write_template("cost_policy")
    assert marketmon("template").stdout.split() == list(templates.KINDS)
