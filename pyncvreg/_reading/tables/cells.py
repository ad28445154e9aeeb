"""The text of single cells: numbers, words and missing values."""

from __future__ import annotations

import datetime
import math
import re
import unicodedata
from array import array
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats

MISSING = frozenset({"", ".", "NA", "N/A", "n/a", "#N/A", "<NA>", "NaN", "nan", "NULL"})
TRUTH = {"TRUE": 1.0, "True": 1.0, "true": 1.0, "FALSE": 0.0, "False": 0.0, "false": 0.0}
_MINUS = "\N{MINUS SIGN}"
_INVISIBLE = dict.fromkeys(map(ord, "\0\N{ZERO WIDTH SPACE}\N{ZERO WIDTH NO-BREAK SPACE}"))
_SWAP_MARKS = str.maketrans(",.", ".,")
_GROUPED = re.compile(rf"[-+{_MINUS}]?[1-9]\d{{0,2}}([,'\s]\d{{3}})+(\.\d*)?")
# A number, perhaps dressed up: 1,234.5, (12), <0.1, 5%, $3.
_NUMBER_LIKE = re.compile(rf"[<>≤≥~$€£(]?\s?[-+{_MINUS}]?[.,]?\d[\d.,'\s]*([eE][-+]?\d+)?[%)€-]?")


def clean(text: str) -> str:
    return (
        text.strip()
        if text.isascii() and "\0" not in text
        else unicodedata.normalize("NFC", text.translate(_INVISIBLE)).strip()
    )


def fold(text: str) -> str:
    """What is left of a name or label without its letter case, character width and final period."""
    return unicodedata.normalize("NFKC", text).strip().casefold().removesuffix(".")


def resembles_number(text: str) -> bool:
    return _NUMBER_LIKE.fullmatch(text) is not None


def mostly_numbers(labels: Iterable[str]) -> bool:
    counts = Counter(labels)
    del counts[""]
    numeric = [count for label, count in counts.items() if resembles_number(label)]
    # Many distinct numbers and one frequent word, such as "below limit", are measurements too.
    return 2 * sum(numeric) >= counts.total() or (len(numeric) > 2 and 2 * len(numeric) > len(counts))


def number_as_label(number: float) -> str:
    return repr(float(number)).removesuffix(".0")


class SheetCells(Sequence[str]):
    """A sheet's row. Its numbers become text only when they are looked at, which most never are."""

    def __init__(self, values: list[Any], decimal: str) -> None:
        self.values, self._decimal = values, decimal

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, place: Any) -> Any:
        value = self.values[place]
        if isinstance(place, slice):
            return SheetCells(value, self._decimal)
        if isinstance(value, float):
            return number_as_label(value).replace(".", self._decimal)
        return f"{value} 00:00:00" if type(value) is datetime.date else str(value)


class CellReader:
    """Collects cells as numbers, and as codes into a vocabulary where they are words.

    A wide table has millions of cells but few distinct words, so no cell is kept as a string.
    """

    def __init__(self, decimal: str = ".", *, grouped: bool = False) -> None:
        """If `grouped`, a space, an apostrophe or the mark that is not the decimal one may separate thousands."""
        self._grouped = grouped
        self.words = [""]
        """Code 0 stands for no word. One that means a missing value, such as NA, has its code negated."""
        self._decimal_comma = decimal == ","
        self._code_of = {"": 0}
        self._seen: dict[str, tuple[float, int]] = {}
        self._numbers = array("d")
        self._positions, self._codes = array("q"), array("i")

    def __len__(self) -> int:
        return len(self._numbers)

    def add(self, cells: Sequence[str], verbatim: Collection[int] = ()) -> None:
        """Append cells. Those at the `verbatim` positions keep their text even if it is a number, or NA."""
        if isinstance(cells, SheetCells):
            return self._add_values(cells, verbatim)
        numbers, start = self._numbers, len(self._numbers)
        joined = "\0".join(cells)
        plain = cells
        # float() would read 1_2 as 12.
        if self._decimal_comma or "_" in joined:
            joined = (joined.translate(_SWAP_MARKS) if self._decimal_comma else joined).replace("_", "?")
            plain = joined.split("\0")
            if len(plain) != len(cells):
                return self.add([cell.replace("\0", "") for cell in cells], verbatim)
        remaining = map(float, plain)
        while len(numbers) < start + len(cells):
            try:
                # This runs at C speed up to the next word, and keeps what it has read.
                numbers.extend(remaining)
            except ValueError:
                numbers.append(self._note(len(numbers), cells[len(numbers) - start]))
        for position in verbatim:
            self._note(start + position, cells[position], verbatim=True)
        return None

    def _add_values(self, cells: SheetCells, verbatim: Collection[int]) -> None:
        start, values = len(self._numbers), list(cells.values)
        for position in verbatim:
            values[position] = self._note(start + position, cells[position], verbatim=True)
        if set(map(type, values)) != {float}:
            values = [each if type(each) is float else self._note(start + j, cells[j]) for j, each in enumerate(values)]
        self._numbers.extend(values)

    def finish(self, width: int) -> tuple[Floats, NDArray[np.int32]]:
        """The numbers (NaN for words and missing values) and the words' codes, in rows of this width."""
        numbers = np.frombuffer(self._numbers)
        codes = np.zeros(len(numbers), np.int32)
        codes[np.frombuffer(self._positions, np.int64)] = np.frombuffer(self._codes, np.int32)
        return numbers.reshape(-1, width), codes.reshape(-1, width)

    def _note(self, position: int, cell: str, *, verbatim: bool = False) -> float:
        if cell not in self._seen:
            word = clean(cell)
            if word not in self._code_of:
                self._code_of[word] = len(self.words)
                self.words.append(word)
            self._seen[cell] = (self._number(word), -self._code_of[word] if word in MISSING else self._code_of[word])
        number, code = self._seen[cell]
        if code > 0 or (code and verbatim):
            self._positions.append(position)
            self._codes.append(code)
        return number

    def _number(self, word: str) -> float:
        word = word.translate(_SWAP_MARKS) if self._decimal_comma else word
        if self._grouped and _GROUPED.fullmatch(word):
            word = re.sub(r"[,'\s]", "", word)
        try:
            return math.nan if "_" in word else float(word.replace(_MINUS, "-"))
        except ValueError:
            return math.nan
