"""Finding a text file's decimal mark, from its first rows."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..._arguments.warnings import warn_user
from .layout import Row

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
