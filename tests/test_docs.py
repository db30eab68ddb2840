import re

import pytest

import marketmon
from marketmon import capacity, energy, filing, history, report, store, studies
from marketmon.rule_files import read_rules
from marketmon.store import layouts
from support import REPO, html_text, notebook, report_file


def page(name):
    return (REPO / "docs" / name).read_text(encoding="utf-8")


def test_the_library_pages_examples_run():
    names = {}
    for code in re.findall(r"```python\n(.*?)```", page("library.md"), flags=re.DOTALL):
        exec(code, names)
    assert names["offer"]["price_usd_per_mwh"][0] == pytest.approx(8.5 * 1.02 * 120 + 3 + 100)
    assert names["highest_cost"].height == 7


def test_the_notebook_in_the_guide_makes_a_public_filing(sample):
    parameters, *cells = re.findall(r"```python\n(.*?)```", page("notebooks.md"), flags=re.DOTALL)
    frozen = filing.freeze(notebook(*cells, parameters=parameters), "public", public=True)
    text = html_text(report_file(frozen.folder, "html"))
    assert "the highest was [redacted]/MWh" in text and "Gas turbine" in text and "Figure 1. [redacted]" in text


@pytest.mark.parametrize(
    ("name", "terms"),
    [
        (
            "library.md",
            [
                n
                for m in (marketmon, capacity, energy, filing, history, report, report.charts, store, studies)
                for n in m.__all__
            ],
        ),
        ("rules.md", list(read_rules())),
        ("files.md", [n for kind in layouts.OWN_FILES for n in kind.columns]),
    ],
)
def test_every_public_name_is_documented(name, terms):
    assert [term for term in terms if f"`{term}`" not in page(name)] == []
