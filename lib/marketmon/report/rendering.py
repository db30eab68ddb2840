"""Turns a run notebook into HTML or PDF. Pandoc sets the prose and formulas; Typst makes the PDF."""

import json
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import pypandoc
import typst
from nbformat import NotebookNode

from marketmon.errors import MarketmonError
from marketmon.report import charts
from marketmon.report.blocks import MIME, SYNTHETIC, Block, asset, signs_attached, to_html, unique_ids

# CommonMark, as in JupyterLab.
_MARKDOWN = "commonmark+tex_math_dollars+pipe_tables+footnotes+smart+raw_attribute"
_PDF_FONT = "Libertinus Serif"  # Comes with Typst, so a PDF does not depend on the machine's fonts.


def _fenced(text: str, info: str = "") -> str:
    fence = "`" * (3 + max(map(len, re.findall("`+", text)), default=0))
    return f"{fence}{info}\n{text}\n{fence}"


def _output_block(output: NotebookNode, name: str) -> Block:
    """Anything a cell shows becomes a block, so that nothing on the screen is missing from the report."""
    data = output.get("data", {})
    if MIME in data:
        return dict(data[MIME])
    if svg := data.get("image/svg+xml"):
        return {"kind": "figure", "svg": unique_ids(svg, name), "caption": "", "note": "", "synthetic": False}
    if "text/markdown" in data:
        return {"kind": "text", "markdown": data["text/markdown"]}
    text = output.get("text") or data.get("text/plain", "")
    if data.keys() - {"text/plain"} and text.startswith(("<", "alt.")):
        raise MarketmonError(
            f"A cell shows {text[:60]}, which has no printable form. Use Report's text, table or figure."
        )
    return {"kind": "text", "markdown": _fenced(text.rstrip())}


def blocks_of(notebook: NotebookNode) -> Iterator[Block]:
    """The notebook's prose and outputs, in order, without its code."""
    for index, cell in enumerate(notebook.cells):
        if cell.cell_type == "markdown":
            yield {"kind": "text", "markdown": cell.source}
        for number, output in enumerate(cell.get("outputs", [])):
            yield _output_block(output, f"cell{index}-{number}")


def _pandoc(blocks: Sequence[Block], to: str, raw: Callable[[Block], str], name: str, *options: str) -> str:
    parts = [b["markdown"] if b["kind"] == "text" else _fenced(raw(b), f"{{={to}}}") for b in blocks]
    # The opening heading becomes the title.
    if not parts or not parts[0].startswith("# "):
        parts.insert(0, f"# {name}")
    with tempfile.TemporaryDirectory(prefix="marketmon-") as scratch:
        template = Path(scratch) / f"page.{to}"
        template.write_text(asset(template.name), encoding="utf-8")
        arguments = [
            f"--template={template}",
            "--shift-heading-level-by=-1",
            "--wrap=none",
            "--eol=lf",
            *options,
        ]
        return str(pypandoc.convert_text("\n\n".join(parts), to, _MARKDOWN, extra_args=arguments))


def html(blocks: Sequence[Block], name: str) -> bytes:
    """One file that needs no network: formulas are MathML and charts are inline SVG."""
    page = _pandoc(blocks, "html", to_html, name, "--mathml", "--syntax-highlighting=none")
    return signs_attached(page).replace("/* exhibit.css */", asset("exhibit.css"), 1).encode()


def pdf(blocks: Sequence[Block], name: str) -> bytes:
    """Exhibits reach Typst as JSON, so nothing in the data can be read as markup."""
    exhibits: list[Block] = []

    def place(block: Block) -> str:
        if block["kind"] == "start":
            return ""
        exhibits.append({**block, "svg": block.get("svg", "").replace(charts.FONT, _PDF_FONT)})
        return f"#exhibit({len(exhibits) - 1})"

    source = _pandoc(blocks, "typst", place, name)
    data = {"exhibits": exhibits, "synthetic": any(b.get("synthetic") for b in blocks), "warning": SYNTHETIC}
    with tempfile.TemporaryDirectory(prefix="marketmon-") as scratch:
        for file, text in (
            ("main.typ", source),
            ("style.typ", asset("style.typ")),
            ("data.json", json.dumps(data)),
        ):
            (Path(scratch) / file).write_text(text, encoding="utf-8")
        try:
            return typst.compile(str(Path(scratch) / "main.typ"), ignore_system_fonts=True)
        except typst.TypstError as error:
            raise MarketmonError(f"The PDF could not be typeset: {error}") from None


FORMATS = {"html": html, "pdf": pdf}
