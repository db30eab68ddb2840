from datetime import date
from pathlib import Path

import pytest

from marketmon import InputError
from marketmon.store import load
from support import loaded

CLEAN = "hub,flow_date,price_usd_per_mmbtu\nCôte,2022-12-23,4.5\nB,2022-12-24,-1\n"


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace(",", ";").encode(),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r\n", 1).encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace("\nB", "\n   \nB").encode(),
        CLEAN.replace("hub,flow_date", " Hub ,Flow Date").encode(),
        CLEAN.replace("2022-12-23", "12/23/2022").encode(),
        f"Gas prices\n\n{CLEAN}\n,,\n".encode(),
    ],
)
def test_files_as_people_save_them(content):
    Path("prices [1] o'clock.csv").write_bytes(content)
    assert loaded("prices [1] o'clock.csv").sql("FROM fuel_prices")[:, :3].rows() == [
        ("Côte", date(2022, 12, 23), 4.5),
        ("B", date(2022, 12, 24), -1),
    ]


def test_row_numbers_are_excels_despite_titles_and_empty_lines():
    Path("a.csv").write_text(f"Title\n{CLEAN}\n,,\nC,2022-12-25,x\nD,2022-12-25,y\n", encoding="utf-8")
    with pytest.raises(InputError, match=r"row 7, column price_usd_per_mmbtu: 'x'.* 2 rows have a problem"):
        load("a.csv")


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "no headings that marketmon knows"),
        (b"x,y\n1,2\n", "no headings that marketmon knows"),
        (b"PK\x03\x04rest", "workbook or zip archive"),
        (b"\x00\x01\x02\x03", "not text"),
        (b"hub,flow_date,price_usd_per_mmbtu\n", "headings but no rows"),
        (b"hub,hub,flow_date,price_usd_per_mmbtu\n", "hub is there 2 times"),
        (f"{CLEAN}C,2022-1".encode(), "row 4 .*2 cells under 3 headings"),
        (f"{CLEAN}C,2022-12-25,1,234.5\n".encode(), "row 4 .*4 cells under 3 headings"),
        (f'{CLEAN}"C,2022-12-25,1\nD,2022-12-25,1\n'.encode(), "row 4 .*quote"),
    ],
)
def test_files_that_cannot_be_read_are_explained(content, message):
    Path("a.csv").write_bytes(content)
    with pytest.raises(InputError, match=rf"a\.csv.*{message}"):
        load("a.csv")


@pytest.mark.parametrize(("name", "message"), [("nowhere.csv", "does not exist"), (".", "is a folder")])
def test_a_path_that_is_no_file(name, message):
    with pytest.raises(InputError, match=message):
        load(name)
