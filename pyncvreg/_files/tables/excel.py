"""Excel workbooks."""

from __future__ import annotations

import io
import warnings
from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..source import damaged
from .extras import import_extra
from .grid import read_grid
from .layout import Row
from .options import ReadOptions
from .table import Table

_LAST_EXCEL_ROW = 2**20


def read_excel(data: bytes, options: ReadOptions) -> Table:
    openpyxl = import_extra("openpyxl", "excel")
    with warnings.catch_warnings():
        # These concern styles and extensions, not values.
        warnings.filterwarnings("ignore", module="openpyxl")
        with _reporting_damage():
            workbook = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True, keep_links=False)
        with closing(workbook):
            sheet = _choose_sheet({sheet.title: sheet for sheet in workbook.worksheets}, options.table)
            return read_grid(_rows(sheet, options.decimal or "."), options, delimiter=None)


@contextmanager
def _reporting_damage() -> Iterator[None]:
    try:
        yield
    except Exception as error:
        # openpyxl passes on whatever its zip and XML readers raise.
        raise damaged("it cannot be read as an Excel workbook") from error


def _choose_sheet(sheets: dict[str, Any], wanted: str | None) -> Any:
    if wanted is not None:
        if wanted not in sheets:
            raise ValueError(f"There is no sheet {wanted!r}. The sheets are {checks.listing(sheets)}.")
        return sheets[wanted]
    used = [name for name, sheet in sheets.items() if any(any(row.cells) for row in _rows(sheet, "."))]
    if not used:
        raise ValueError("The workbook holds no values.")
    if len(used) == 1:
        return sheets[used[0]]
    # A sheet of notes has one value in a row.
    tables = (name for name in used if any(sum(map(bool, row.cells)) > 1 for row in _rows(sheets[name], ".")))
    first = next(tables, used[0])
    warn_user(f"Of the sheets {checks.listing(used)}, {first!r} is read. Choose one with table=.")
    return sheets[first]


def _rows(sheet: Any, decimal: str) -> Iterator[Row]:
    with _reporting_damage():
        # Some programs record a wrong size for the sheet.
        sheet.reset_dimensions()
        for line, values in enumerate(sheet.iter_rows(values_only=True), 1):
            if line > _LAST_EXCEL_ROW:
                raise OverflowError(line)
            yield Row(line, [_as_text(value, decimal) for value in values])


def _as_text(value: object, decimal: str) -> str:
    if isinstance(value, float):
        return repr(value).replace(".", decimal)
    return "" if value is None else str(value)
