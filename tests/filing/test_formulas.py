"""The workbook's formulas, recalculated in IronCalc and, where it is installed, LibreOffice."""

import shutil
import subprocess
from datetime import date
from pathlib import Path
from random import Random

import ironcalc
import openpyxl
import polars as pl
import pytest

from marketmon import InputError, Rules, energy
from marketmon.filing import workbook
from marketmon.report import live
from marketmon.report.cover import Cover
from marketmon.studies.no_load import filed_unit
from support import UNIT

READINGS = {
    "adder_limit": ["cost_adder", "none", "both_adders"],
    "first_segment": ["no_load", "zero"],
    "curve_start": ["first_price", "zero"],
    "price_at_limit": ["passes", "fails"],
    "failure_carries_up": [True, False],
    "zero_width_point": ["next_point", "fails"],
}


def in_ironcalc(path):
    model = ironcalc.load_from_xlsx(str(path))
    model.evaluate()
    return lambda sheet, row, column: model.get_cell_value(sheet, row, column)


def in_libreoffice(path):
    if not shutil.which("soffice"):
        pytest.skip("LibreOffice is not installed; IronCalc checks the same formulas")
    profile = f"-env:UserInstallation={Path('profile').resolve().as_uri()}"
    subprocess.run(
        ["soffice", profile, "--headless", "--convert-to", "xlsx", "--outdir", "out", path],
        check=True,
        capture_output=True,
    )
    sheets = openpyxl.load_workbook(Path("out", path), data_only=True).worksheets
    return lambda sheet, row, column: sheets[sheet].cell(row, column).value


def recalculated(contents, fuel_prices, engine):
    """Each sheet's results after a user types a new fuel price. Saving drops the results that were stored."""
    blocks = [
        content | {"kind": "sheet", "caption": f"Calculation {n}. X", "note": "", "synthetic": False}
        for n, content in enumerate(contents)
    ]
    Path("live.xlsx").write_bytes(workbook.write(blocks, "Title", Cover("", "", "", date(2023, 1, 1))))
    book, tops = openpyxl.load_workbook("live.xlsx"), []
    for sheet, price in zip(book.worksheets[1:], fuel_prices, strict=True):
        rows = {cell.value: cell.row for cell in sheet["A"]}
        sheet.cell(rows["Fuel price ($/MMBtu)"], 2, price)
        tops.append(rows["Output (MW)"] + 1)
    book.save("changed.xlsx")
    value = engine("changed.xlsx")
    return [
        [
            [value(n + 1, top + row, column + 1) for column in range(len(c["headings"]))]
            for row in range(len(c["values"]))
        ]
        for n, (c, top) in enumerate(zip(contents, tops, strict=True))
    ]


def assert_same(found, expected):
    for found_row, expected_row in zip(found, expected, strict=True):
        assert [None if value == "" else value for value in found_row] == pytest.approx(expected_row, abs=1e-6)


@pytest.mark.parametrize("engine", [in_ironcalc, in_libreoffice])
def test_the_no_load_example_at_the_filed_fuel_price_and_others(engine):
    prices = [4, 7.25, 150]
    sheets = recalculated([live.no_load(energy.offer(**filed_unit()))] * 3, prices, engine)
    assert [round(value, 2) for value in sheets[0][0][3:7]] == [1008.44, 45.41, 971.99, 46.14]
    for found, price in zip(sheets, prices, strict=True):
        expected = energy.omit_vom_from_no_load(energy.offer(**filed_unit() | {"fuel_usd_per_mmbtu": price}))
        assert_same(found, expected.select(list(live.MODELS["no_load"])).rows())


def random_case(random):
    count = random.randint(1, 6)
    mw = sorted(random.choice([0, 50, 100, random.randint(1, 3000) / 10]) for _ in range(count))
    prices = sorted(random.choice([1000, 1120, random.randint(80_000, 230_000) / 100]) for _ in range(count))
    points = energy.offer(
        mw, prices, sloped=random.random() < 0.5, no_load_usd_per_h=30_000, fuel_usd_per_mmbtu=1, **UNIT
    )
    points = points.with_columns(challenge_approved=pl.Series([random.random() < 0.1 for _ in mw]))
    rules = Rules.on("2022-12-23", **{name: random.choice(values) for name, values in READINGS.items()})
    return points, rules, random.choice([100, random.randint(8000, 22_000) / 100])


@pytest.mark.parametrize("engine", [in_ironcalc, in_libreoffice])
def test_random_offers_screens_after_the_fuel_price_changes(engine):
    random = Random(831)
    cases = [random_case(random) for _ in range(80)]
    sheets = recalculated([live.screen(points, rules) for points, rules, _ in cases], [c[2] for c in cases], engine)
    columns, outcomes = list(live.MODELS["screen"]), set()
    for found, (points, rules, price) in zip(sheets, cases, strict=True):
        expected = energy.screen(points.with_columns(screen_fuel_usd_per_mmbtu=price), rules)
        shared = [name for name in columns if name in expected.columns]
        assert_same([[row[columns.index(name)] for name in shared] for row in found], expected.select(shared).rows())
        outcomes |= set(expected["reason"])
    assert len(outcomes) == 9


def test_a_sheet_refuses_an_offer_that_its_formulas_would_get_wrong():
    with pytest.raises(InputError, match="no costs but fuel and VOM"):
        live.no_load(energy.offer(**filed_unit(), vom_usd_per_mwh=1))
    with pytest.raises(InputError, match="exactly one offer"):
        live.no_load(pl.concat([energy.offer(**filed_unit())] * 2))
