"""Finding the header and the decimal mark, from the first rows of a text file or a sheet."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..._arguments.warnings import warn_user
from .cells import MISSING, clean, resembles_number

# The columns at both ends say as much about a wide table's layout as all of them.
_EDGE_COLUMNS = 60


class Row(NamedTuple):
    line: int
    cells: Sequence[str]

    def cell(self, column: int) -> str:
        return clean(self.cells[column]) if column < len(self.cells) else ""

    def texts(self) -> list[str]:
        """The cells, without empty ones at the end."""
        return [self.cell(j) for j in range(self.extent())]

    def extent(self) -> int:
        """The number of cells, without empty ones at the end."""
        return next((j + 1 for j in reversed(range(len(self.cells))) if self.cell(j)), 0)


@dataclass(frozen=True)
class Layout:
    header_line: int
    """0 if there is no header."""
    names: list[str]
    """One for each column; empty where the header has none."""
    short_header: bool
    """Whether the header leaves out the first column, as R's write.table does."""
    text_columns: list[int]


def usual_length(rows: Sequence[Row]) -> int:
    """The usual number of cells in a row. Titles come first, so the later rows decide."""
    lengths = Counter(len(row.cells) for row in rows[len(rows) // 2 :])
    return lengths.most_common(1)[0][0]


def find_layout(sample: Sequence[Row], header_line: int | None) -> Layout:
    """`sample` holds the first rows that are not empty."""
    length = usual_length(sample)
    body = [row for row in sample[len(sample) // 2 :] if len(row.cells) == length]
    width = max(row.extent() for row in body)
    probed = [j for j in range(width) if j < _EDGE_COLUMNS or j >= width - _EDGE_COLUMNS]
    numeric = [j for j in probed if _mostly_numbers([row.cell(j) for row in body])]
    text = [j for j in probed if j not in numeric]
    if header_line == 0:
        return Layout(0, [""] * max(row.extent() for row in sample), False, text)
    if header_line is None:
        header = _find_header(sample, width, probed, numeric)
    elif given := [row for row in sample if row.line == header_line]:
        header = given[0]
    else:
        raise ValueError(f"header= points to line {header_line}, which is empty or past the end.")
    names = header.texts()
    short = len(names) == width - 1 and len(header.cells) < length
    if short:
        names.insert(0, "")
    elif len(header.cells) < width:
        raise ValueError(
            f"The header on line {header.line} has {len(header.cells)} names, but the rows have {width} values. "
            "If it is not the header, give the right line as header=. If the numbers have decimal commas, "
            "export the file with semicolons or tabs."
        )
    # NumPy's savetxt writes the header as a comment.
    names[0] = names[0].removeprefix("# ")
    return Layout(header.line, names + [""] * (width - len(names)), short, text)


def _mostly_numbers(cells: list[str]) -> bool:
    present = [cell for cell in cells if cell not in MISSING]
    return 2 * sum(map(resembles_number, present)) > len(present)


def _find_header(sample: Sequence[Row], width: int, probed: list[int], numeric: list[int]) -> Row:
    """The row, down to the first full one with numbers, that has the most words above numeric columns."""

    def filled(row: Row) -> int:
        return sum(bool(row.cell(j)) for j in probed)

    def words(row: Row) -> int:
        return sum(row.cell(j) not in MISSING and not resembles_number(row.cell(j)) for j in numeric)

    if not numeric:
        return next((row for row in sample if filled(row) >= max(len(probed) - 1, min(width, 2))), sample[0])
    candidates = []
    for row in sample:
        candidates.append(row)
        if row.extent() >= width - 1 and 2 * filled(row) > len(probed) and not words(row):
            break
    lines = {0} | {row.line for row in sample}

    def rank(row: Row) -> tuple[int, int, bool]:
        # A header may be one cell short, and a title is not a header just because it starts in a numeric column.
        plausible = 2 * filled(row) >= len(probed)
        return (words(row) if plausible else -1, filled(row) if words(row) else 0, row.line - 1 not in lines)

    header = max(candidates, key=rank)
    if words(header):
        return header
    header = next((row for row in candidates if filled(row) >= len(probed) - 1), header)
    counts_up = [header.cell(j) for j in numeric] in ([str(j + shift) for j in numeric] for shift in (-1, 0, 1))
    if header.cell(0) and header.extent() == width and not (counts_up and len(numeric) > 2):
        raise ValueError(
            f"Line {header.line} holds numbers where the column names should be. Pass header=False if the file "
            f"has no names, or header={header.line} if these are the names."
        )
    return header


# Finding a text file's decimal mark, from its first rows.


_COMMA_DECIMAL = re.compile(r"[-+]?\d*,\d+([eE][-+]?\d+)?")
_POINT_DECIMAL = re.compile(r"[-+]?\d*\.\d+([eE][-+]?\d+)?")
_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_BELOW_THOUSAND = re.compile(r"[-+]?[1-9]\d{0,2}")


def find_decimal(rows: Sequence[Row], delimiter: str) -> str:
    cells = [(row.line, cell.strip()) for row in rows for cell in row.cells if "," in cell]
    commas = [(line, cell) for line, cell in cells if _COMMA_DECIMAL.fullmatch(cell)]
    if not commas:
        _question_points(rows, delimiter)
        return "."
    points = [cell for row in rows for cell in map(str.strip, row.cells) if _POINT_DECIMAL.fullmatch(cell)]
    if len(points) >= len(commas):
        return "."
    if (delimiter != ";" or points) and all(_THOUSANDS.fullmatch(cell) for _, cell in commas):
        line, cell = commas[0]
        raise ValueError(
            f"The comma in {cell!r} on line {line} could mark decimals or thousands. "
            'Pass decimal="," if it marks decimals, or decimal="." if it marks thousands.'
        )
    return ","


def _question_points(rows: Sequence[Row], delimiter: str) -> None:
    """1.234 beside 987 may be how a German spreadsheet writes 1234, unless some number shows otherwise."""
    if delimiter == ",":
        return
    points: dict[int, tuple[int, str]] = {}
    for row in rows:
        for column, cell in enumerate(row.cells):
            if "." in cell and _POINT_DECIMAL.fullmatch(cell.strip()):
                if not _THOUSANDS.fullmatch(cell.strip()):
                    return
                points.setdefault(column, (row.line, cell.strip()))
    for column, (line, cell) in points.items():
        # Semicolons are the mark of places that write decimal commas.
        if delimiter == ";" or any(_BELOW_THOUSAND.fullmatch(row.cell(column)) for row in rows):
            warn_user(
                f"The point in {cell!r} on line {line} is ambiguous: it could mark decimals or thousands, and is read "
                'as decimals. Confirm that with decimal=".", or pass decimal="," if it marks thousands.'
            )
            return
