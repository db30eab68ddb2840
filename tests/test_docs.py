import re

import pytest

import marketmon
from marketmon import energy, history, report, store, studies
from marketmon.rule_files import read_rules
from marketmon.store import layouts
from support import REPO


def page(name):
    return (REPO / "docs" / name).read_text(encoding="utf-8")


def test_the_library_pages_examples_run():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page("library.md"), flags=re.DOTALL):
        exec(code, names)
    assert names["offer"]["price_usd_per_mwh"][0] == pytest.approx(8.5 * 1.02 * 120 + 3 + 100)
    assert names["highest_cost"].height == 7


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        (
            "library.md",
            [n for m in (marketmon, energy, history, report, report.charts, store, studies) for n in m.__all__],
        ),
        ("rules.md", list(read_rules())),
        ("files.md", [n for kind in layouts.own.OWN_FILES for n in kind.columns]),
    ],
)
def test_every_public_name_is_documented(name, terms):
    assert [term for term in terms if f"`{term}`" not in page(name)] == []
