"""Excel workbooks."""

from __future__ import annotations

import io
import re
import string
import zipfile
from collections.abc import Callable, Iterator
from typing import Any

from ..._arguments import checks
from ..._arguments.warnings import warn_user
from ..dataset import Note
from ..source import reporting, reporting_damage, require_size
from .cell_formats import read_cells
from .cells import SheetCells
from .extras import import_extra
from .grid import CellGrid
from .layout import Row
from .options import ReadOptions
from .table import FileTable

_KIND = "an Excel workbook"
_BYTES_PER_CELL = 32
_CHUNK_BYTES = 2**22
_REPORT_CELLS = 2**17
# The place, such as B12, of a cell that is not empty.
_PLACE = re.compile(rb' r="([A-Z]++\d++)"[^>/]*+>')
_DIGITS, _LETTERS = string.digits.encode(), string.ascii_uppercase.encode()
_ERROR_TYPE, _TEXT_TYPE = b' t="e"', b' t="str"'


def read_excel(data: bytes, options: ReadOptions) -> FileTable:
    calamine = import_extra("python_calamine", "excel", "Excel")
    with reporting("Reading", options.progress) as report:
        data = _prepared(data, options.max_bytes, lambda done: report(done / 4))
        with reporting_damage(_KIND):
            workbook = calamine.CalamineWorkbook.from_filelike(io.BytesIO(data))
        sheets = [each for each in workbook.sheets_metadata if each.typ == calamine.SheetTypeEnum.WorkSheet]
        hidden = [each.name for each in sheets if each.visible != calamine.SheetVisibleEnum.Visible]
        sheet = _choose_sheet(workbook, [each.name for each in sheets], hidden, options.table)
        table = read_cells(CellGrid(_rows(sheet, options.decimal or ".", report), options, delimiter=None))
    if hidden and options.table is None and sheet.name not in hidden:
        return table.noting(Note(f"Hidden sheets, which table= can choose: {checks.listing(hidden)}."))
    return table


def _prepared(data: bytes, max_bytes: int, report: Callable[[float], None]) -> bytes:
    """The workbook, made safe for calamine.

    It allocates the whole rectangle around a sheet's values, and ends the process if that fails. It also reads errors
    such as #DIV/0! as empty cells, so those are retyped as text.
    """
    archive = zipfile.ZipFile(io.BytesIO(data))
    if "xl/workbook.bin" in archive.namelist():
        raise ValueError("This is a binary workbook (.xlsb). Save it as a plain .xlsx file.")
    sheets = [member for member in archive.infolist() if "/worksheets/" in member.filename]
    total, done, has_errors = sum(member.file_size for member in sheets), 0, False
    for member in sheets:
        height = width = 0
        for xml in _pieces(archive, member):
            places = b" ".join(_PLACE.findall(xml))
            height = max([height, *map(int, set(places.translate(None, _LETTERS).split()))])
            width = max([width, *map(_column_number, set(places.translate(None, _DIGITS).split()))])
            require_size(_BYTES_PER_CELL * height * width, max_bytes)
            has_errors, done = has_errors or _ERROR_TYPE in xml, done + len(xml)
            report(done / total)
    if not has_errors:
        return data
    retyped = io.BytesIO()
    with reporting_damage(_KIND), zipfile.ZipFile(retyped, "w") as copy:
        for member in archive.infolist():
            content = archive.read(member)
            copy.writestr(member.filename, content.replace(_ERROR_TYPE, _TEXT_TYPE) if member in sheets else content)
    return retyped.getvalue()


def _pieces(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> Iterator[bytes]:
    """The member's XML, cut only between tags."""
    rest = b""
    with reporting_damage(_KIND):
        stream = archive.open(member)
    while True:
        with reporting_damage(_KIND):
            chunk = stream.read(_CHUNK_BYTES)
        if not chunk:
            return
        xml, end, rest = (rest + chunk).rpartition(b">")
        rest = rest[-_CHUNK_BYTES:]
        yield xml + end


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters[-8:])))


def _choose_sheet(workbook: Any, names: list[str], hidden: list[str], wanted: str | None) -> Any:
    if wanted is not None and wanted not in names:
        raise ValueError(f"There is no sheet {wanted!r}. The sheets are {checks.listing(names)}.")
    used: list[str] = []
    first = first_table = None
    for name in sorted(names, key=hidden.__contains__) if wanted is None else [wanted]:
        if name in hidden and used and used[0] not in hidden:
            break
        with reporting_damage(_KIND):
            sheet = workbook.get_sheet_by_name(name)
        if sheet.height:
            used.append(name)
            first = first or sheet
            # A sheet of notes has one value in a row.
            if first_table is None and any(len(row) - row.count("") > 1 for row in sheet.iter_rows()):
                first_table = sheet
    chosen = first_table or first
    if chosen is None:
        raise ValueError(f"The {'sheet' if wanted else 'workbook'} holds no values.")
    if len(used) > 1:
        warn_user(f"Of the sheets {checks.listing(used)}, {chosen.name!r} is read. Choose one with table=.")
    elif wanted is None and chosen.name in hidden:
        warn_user(f"No visible sheet holds values, so the hidden sheet {chosen.name!r} is read. Confirm with table=.")
    return chosen


def _rows(sheet: Any, decimal: str, report: Callable[[float], None]) -> Iterator[Row]:
    for line, values in enumerate(sheet.iter_rows(), 1):
        if line * len(values) % _REPORT_CELLS < len(values):
            report(0.5 + line / (sheet.end[0] + 1) / 2)
        if values.count("") < len(values):
            yield Row(line, SheetCells(values, decimal))
