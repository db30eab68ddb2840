"""Opens a delimited text file: its hash, encoding, delimiter and heading row."""

import codecs
import csv
import hashlib
import re
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice
from pathlib import Path

from marketmon.errors import InputError
from marketmon.store.connection import literal

_DELIMITERS = (",", "\t", ";", "|")
_HEADING_WITHIN_LINES = 50
_NOT_TEXT = {
    b"PK\x03\x04": "a workbook or zip archive",
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"\x1f\x8b": "a gzip archive",
    b"PAR1": "a Parquet file",
}


def _names(written: Sequence[str]) -> list[str]:
    """Headings in lower case, with an underscore for each run of spaces and punctuation."""
    return [re.sub(r"[\W_]+", "_", cell.lower()).strip("_") for cell in written]


@dataclass
class TextFile:
    """`readable` is the file itself, or a plain UTF-8 copy of it where DuckDB needs one."""

    path: Path
    readable: Path
    delimiter: str
    heading_line: int
    written: list[str]
    notes: list[str] = field(default_factory=list)

    @cached_property
    def headings(self) -> list[str]:
        return _names(self.written)

    def scan(self) -> str:
        """SQL for the rows as text, in columns c0, c1 and so on."""
        columns = ", ".join(f"'c{index}': 'VARCHAR'" for index in range(len(self.headings)))
        return (
            f"read_csv({literal(self.readable)}, columns = {{{columns}}}, delim = {literal(self.delimiter)}, "
            f"skip = {self.heading_line}, header = false, auto_detect = false, quote = '\"', escape = '\"', "
            "compression = 'none', hive_partitioning = false)"
        )

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        with self.readable.open(encoding="utf-8-sig", newline="") as text:
            lines = islice(text, self.heading_line, None)
            row = self.heading_line
            try:
                for row, cells in enumerate(csv.reader(lines, delimiter=self.delimiter), start=row + 1):  # noqa: B020
                    if cells:
                        yield row, cells
            except csv.Error:
                raise InputError(f"{self.path}, row {row + 1}: a quotation mark is never closed.") from None

    def row_of(self, record: int) -> int:
        """The row that Excel shows for the nth record that `scan` gives, which skips empty lines."""
        return next(islice(self._records(), record - 1, None))[0]

    def malformed(self, cause: str) -> InputError:
        """The error for a file that DuckDB could not split into cells."""
        for row, cells in self._records():
            if len(cells) < len(self.headings) or any(cells[len(self.headings) :]):
                start = self.delimiter.join(cells)[:60]
                return InputError(
                    f"{self.path}, row {row} ({start!r}): {len(cells)} cells under {len(self.headings)} "
                    "headings. Look for a cut-off download, a note under the data, or a stray comma or quote."
                )
        return InputError(f"{self.path} is not valid CSV. Save it again as CSV UTF-8. ({cause})")


def sha256(path: Path) -> str:
    if not path.is_file():
        problem = "is a folder. Name the files in it" if path.is_dir() else "does not exist. Check the name"
        raise InputError(f"{path} {problem}.")
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _encoding(path: Path) -> tuple[str, bool]:
    """The file's encoding, and whether it is regular: one kind of line ending, and no line of spaces."""
    with path.open("rb") as file:
        start = file.read(4)
        for magic, what in _NOT_TEXT.items():
            if start.startswith(magic):
                raise InputError(f"{path} is {what}. Save or unpack it as CSV, and load that.")
        if start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
            return "utf-16", False
        if b"\0" in start:
            raise InputError(f"{path} is not text in a known encoding. Save it as CSV UTF-8.")
        file.seek(0)
        feeds = returns = 0
        indented = False
        while block := file.read(1 << 22) + file.readline():
            feeds += block.count(b"\n")
            returns += block.count(b"\r")
            indented = indented or block.startswith(b" ") or b"\n " in block
            try:
                block.decode("utf-8")
            except UnicodeDecodeError:
                return "cp1252", False
    return "utf-8-sig", returns in (0, feeds) and not indented


def _plain_copy(path: Path, encoding: str, copy: Path) -> Path:
    try:
        with path.open(encoding=encoding) as source, copy.open("w", encoding="utf-8", newline="\n") as target:
            target.writelines("\n" if line.isspace() else line for line in source)
    except UnicodeError:
        raise InputError(f"{path} is not text in a known encoding. Save it as CSV UTF-8.") from None
    return copy


def _heading_row(path: Path, score: Callable[[Sequence[str]], float]) -> tuple[str, int, list[str]]:
    """The delimiter, line number and names of the row that looks most like known headings."""
    with path.open(encoding="utf-8-sig") as text:
        lines = [text.readline(100_000) for _ in range(_HEADING_WITHIN_LINES)]
    candidates = [
        (delimiter, number, [cell.strip() for cell in cells])
        for number, line in enumerate(lines, start=1)
        for delimiter in _DELIMITERS
        for cells in csv.reader([line], delimiter=delimiter)
    ]
    return max(candidates, key=lambda candidate: score(_names(candidate[2])))


@contextmanager
def open_text(path: Path, score: Callable[[Sequence[str]], float]) -> Iterator[TextFile]:
    """Open a file, taking as its headings the early row that `score` rates highest."""
    encoding, regular = _encoding(path)
    with tempfile.TemporaryDirectory(prefix="marketmon-") as scratch:
        readable = path.resolve()
        # DuckDB would take these characters in a name as wildcards.
        if not regular or re.search(r"[*?\[]", str(readable)):
            readable = _plain_copy(path, encoding, Path(scratch) / "copy.csv")
        file = TextFile(path, readable, *_heading_row(readable, score))
        if encoding == "cp1252":
            file.notes.append("Not UTF-8, so read as Windows-1252. Check any accented names.")
        if file.heading_line > 1:
            file.notes.append(f"The headings are in row {file.heading_line}; the rows above are not loaded.")
        yield file
