"""CSV, TSV and their relatives."""

from __future__ import annotations

import codecs
import csv
import io
import itertools
import re
from collections.abc import Iterator

from ..._arguments.warnings import warn_user
from ..._running.memory import require_memory
from ..source import damaged, reporting, with_progress
from .cell_formats import read_cells
from .grid import CellGrid
from .layout import Row, usual_length
from .options import ReadOptions
from .table import BYTES_PER_CELL, FileTable

# In order of preference: a file with decimal commas splits evenly at its commas too.
_DELIMITERS = "\t;,| "
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_EXCEL_HINT = re.compile(r'"?sep=(.)"?\r?\n?')
_COMMENT = re.compile(r"#[#\s]")
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x19]")
_GEO_CELL = re.compile(r'(?<=\t)"(.*?)"(?=\t|\r?$)')
_END = "\x03"
_PROBE_BYTES = 4096
_PROBE_LINES = range(8, 200)
_PROBE_CHARACTERS = 400_000


def as_utf8(data: bytes, encoding: str | None) -> bytes:
    marked = next((name for mark, name in _BYTE_ORDER_MARKS.items() if data.startswith(mark)), None)
    encoding = encoding or marked or _unmarked_utf16(data[:_PROBE_BYTES])
    if encoding is None:
        probe = data[:_PROBE_BYTES].decode("latin-1")
        if len(_CONTROL.findall(probe)) > 2 + len(probe) / 50:
            raise ValueError("This is not a text table, nor an R, Excel (.xlsx), Parquet, .h5ad or .npy file.")
        if data.isascii():
            return data
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        # Where other characters are valid UTF-8, no one code page is right for the whole file.
        if encoding or not data.decode("utf-8", "ignore").isascii():
            raise ValueError(
                f"Line {line} is not valid {encoding or 'UTF-8'} text. Give the file's encoding as encoding=."
            ) from None
        warn_user(
            f"Line {line} is not UTF-8, so the file is read as Windows-1252. "
            "If names look wrong, give the file's encoding as encoding=."
        )
        text = data.decode("cp1252", "backslashreplace")
    return text.removeprefix("\N{ZERO WIDTH NO-BREAK SPACE}").encode()


def _unmarked_utf16(probe: bytes) -> str | None:
    for encoding, high, low in (("utf-16-le", probe[1::2], probe[::2]), ("utf-16-be", probe[::2], probe[1::2])):
        if high.count(0) > 0.8 * len(high) and 0 not in low:
            return encoding
    return None


def read_delimited(utf8: bytes, options: ReadOptions) -> FileTable:
    hint = _EXCEL_HINT.fullmatch(next(_lines(utf8), ""))
    # The last of the leading comments may be the header, as NumPy writes it, unless it is featureCounts' command line.
    comments = [] if options.header else list(itertools.takewhile(_COMMENT.match, _lines(utf8)))
    skipped = len(comments) - any(
        options.header is None and not last.startswith("# Program:") for last in comments[-1:]
    )
    delimiter = options.delimiter or (
        hint[1] if hint else _find_delimiter(itertools.islice(_lines(utf8), skipped, None))
    )
    if delimiter != " ":
        require_memory(BYTES_PER_CELL * utf8.count(delimiter.encode()), "The table", "Export fewer rows or columns.")
    with reporting("Reading", options.progress) as report:
        lines = itertools.islice(with_progress(_lines(utf8), len(utf8), report), skipped, None)
        rows = _rows(itertools.chain(["\n"] * skipped, lines), delimiter)
        return read_cells(CellGrid(itertools.islice(rows, bool(hint), None), options, delimiter, utf8))


def _lines(utf8: bytes) -> Iterator[str]:
    return io.TextIOWrapper(io.BytesIO(utf8), encoding="utf-8", newline="")


def _rows(lines: Iterator[str], delimiter: str) -> Iterator[Row]:
    # An unclosed quote swallows the rest of the file, and this last line with it.
    reader = csv.reader(itertools.chain(map(_requoted, lines), [_END]), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if cells and cells[-1].endswith(_END):
                if cells != [_END]:
                    raise damaged(f"a quote on line {line} is never closed")
            else:
                if delimiter == "\t" and reader.line_num > line and "".join(cells).count("\t") >= len(cells) - 1 > 0:
                    warn_user(
                        f"A quote on line {line} is closed only on line {reader.line_num}, so those lines are read as "
                        "one row. If they are several, remove the quotes."
                    )
                yield Row(line, cells)
            line = reader.line_num + 1
    except csv.Error as error:
        raise damaged(f"on line {line}, perhaps after an unclosed quote: {error}") from None


def _requoted(line: str) -> str:
    """Above its table, GEO puts quotes around each value, and does not double those inside it. A spreadsheet does."""
    if not line.startswith(("!Sample_", "!Series_")):
        return line
    return _GEO_CELL.sub(lambda cell: '"' + cell[1].replace('""', '"').replace('"', '""') + '"', line)


def _find_delimiter(all_lines: Iterator[str]) -> str:
    """The one that splits the most lines into the same number of cells."""
    # Above its table, a GEO file has pages of lines that start with an exclamation mark.
    lines = list(_first_lines(line.rstrip("\r\n ") + "\n" for line in all_lines if not line.startswith(("!S", '"!S'))))

    def evenness(delimiter: str) -> float:
        try:
            split = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
            rows = [Row(0, cells) for cells in split]
        except csv.Error:
            return 0
        usual = usual_length(rows)
        if usual < 2 or (delimiter == " " and rows[-1].cells[0].endswith(tuple(_DELIMITERS))):
            return 0
        # R's write.table leaves the header one short.
        return sum(1 if len(row.cells) == usual else 0.5 * (len(row.cells) == usual - 1 > 1) for row in rows)

    return max(_DELIMITERS, key=evenness) if lines else ","


def _first_lines(lines: Iterator[str]) -> Iterator[str]:
    characters = 0
    for count, line in enumerate(itertools.islice(filter(str.strip, lines), _PROBE_LINES.stop)):
        characters += len(line)
        if count >= _PROBE_LINES.start and characters > _PROBE_CHARACTERS:
            return
        yield line
