"""The object a notebook writes its report through."""

from collections.abc import Mapping
from inspect import cleandoc
from pathlib import Path

import altair as alt
import polars as pl

from marketmon.errors import MarketmonError
from marketmon.report import blocks, charts, formats, provenance
from marketmon.rules import Overrides, Rulebook
from marketmon.store.database import Database, or_sample

Columns = Mapping[str, str | tuple[str, int]]


def _style(column: pl.Series) -> str:
    if column.name.endswith("sha256"):
        return "hash"
    is_figures = column.dtype == pl.String and column.str.contains(r"^[−–$%\d,.\n]*$").all()
    return "number" if column.dtype.is_numeric() or is_figures else "date" if column.dtype.is_temporal() else "text"


class Report:
    """Holds a notebook's `database` and `rulebook`, and numbers its exhibits.

    With `database` None it reads the workspace's database, or the sample if there is none.
    """

    def __init__(self, database: str | Path | None = None, overrides: Overrides = None) -> None:
        self.database = Database(or_sample(database))
        self.rulebook = Rulebook(overrides)
        self._files = self.database.query("files")
        self._synthetic = bool(self._files["synthetic"].any())
        self._numbers: dict[str, dict[str, int]] = {"Table": {}, "Figure": {}}
        charts.use_theme()
        blocks.show({"kind": "start", "synthetic": self._synthetic})

    def text(self, markdown: str) -> None:
        """Show prose with computed numbers in it. A $ is always a dollar sign; formulas go in Markdown cells."""
        blocks.show(blocks.prose(cleandoc(markdown)))

    def table(
        self,
        frame: pl.DataFrame,
        caption: str,
        columns: Columns | None = None,
        *,
        source: str | None = None,
        note: str = "",
        limit: int | None = 40,
    ) -> None:
        """Show a numbered table. `columns` maps each column shown to its heading, or to (heading, decimals).

        Give `source` only for an exhibit that does not draw on the database. Past `limit`, rows are counted
        in the note but not shown.
        """
        specs = {name: (spec, None) if isinstance(spec, str) else spec for name, spec in (columns or {}).items()}
        specs = specs or {name: (name, None) for name in frame.columns}
        if limit is not None and frame.height > limit:
            note = f"The first {limit:,} of {frame.height:,} rows. {note}".strip()
            frame = frame.head(limit)
        texts = [formats.cells(frame[name], decimals) for name, (_, decimals) in specs.items()]
        content = {
            "headings": [heading for heading, _ in specs.values()],
            "styles": [_style(frame[name]) for name in specs],
            "rows": [list(row) for row in zip(*texts, strict=True)],
        }
        self._show("Table", caption, content, source, note)

    def figure(self, chart: alt.TopLevelMixin, caption: str, *, source: str | None = None, note: str = "") -> None:
        """Show a numbered altair chart. `source` is as for `table`."""
        svg = blocks.unique_ids(charts.to_svg(chart.to_dict()), f"figure{self._number('Figure', caption)}")
        self._show("Figure", caption, {"svg": svg}, source, note)

    def sources(self) -> None:
        """The last section: the files, their hashes and notes, the rules that were read, and the versions."""
        if self.database.query("files")["file_sha256"].to_list() != self._files["file_sha256"].to_list():
            raise MarketmonError("Files were loaded while this notebook ran. Run it again from the top.")
        self.text("## Data, rules and versions")
        self.table(self._files, "Files in the database", provenance.FILE_COLUMNS, limit=None)
        if (noted := self._files.filter(pl.col("notes") != "")).height:
            self.table(noted, "How the files were read", provenance.NOTE_COLUMNS, limit=None)
        if used := self.rulebook.used():
            rules = provenance.rules_table(used)
            self.table(rules, "Rules and assumptions used", provenance.RULE_COLUMNS, source="as cited", limit=None)
        self.text(provenance.versions())

    def _number(self, kind: str, caption: str) -> int:
        """Numbered by caption, so that running a cell again does not renumber its exhibit."""
        numbers = self._numbers[kind]
        return numbers.setdefault(caption, len(numbers) + 1)

    def _show(self, kind: str, caption: str, content: blocks.Block, source: str | None, note: str) -> None:
        credit = f"Source: {source or 'the loaded files'}."
        blocks.show(
            {
                "kind": kind.lower(),
                "caption": f"{kind} {self._number(kind, caption)}. {caption}",
                "note": f"{note} {credit}".strip(),
                "synthetic": self._synthetic and source is None,
                **content,
            }
        )
