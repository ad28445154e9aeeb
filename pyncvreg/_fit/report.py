"""Laying out a summary: as R does for a terminal, and as HTML for a notebook."""

from __future__ import annotations

import html
from collections.abc import Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._arguments.text import printable
from .._arrays import Floats

if TYPE_CHECKING:
    import pandas as pd

_PROBABILITIES = ("mfdr", "p_value")
_LEAST_SHOWN, _BELOW_LEAST = 1e-4, "< 1e-04"
_PROBABILITY_DIGITS = 5


class PrintedTable(NamedTuple):
    frame: pd.DataFrame
    digits: int
    caption: str = ""

    def cells(self) -> list[list[str]]:
        """The rows as text, after the header. Each starts with its name."""
        columns = [["", *map(printable, self.frame.index)]]
        for name, column in self.frame.items():
            if name in _PROBABILITIES:
                cells = _format_probabilities(column.to_numpy())
            else:
                cells = _format_numbers(column.to_numpy(), self.digits) if column.dtype.kind == "f" else list(column)
            columns.append([str(name), *map(str, cells)])
        return [list(row) for row in zip(*columns, strict=True)]


class Report(NamedTuple):
    title: str
    place: str
    facts: Sequence[tuple[str, str]]
    """Labels and values, padded as they are to be printed."""
    tables: Sequence[PrintedTable] = ()

    def text(self) -> str:
        lines = [self.title, f"{self.place}:", "-" * 49, *(f"  {label}: {value}" for label, value in self.facts)]
        for table in self.tables:
            rows = table.cells()
            widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
            lines += ["", f"{table.caption}:"] if table.caption else [""]
            lines += [" ".join([name.ljust(widths[0]), *map(str.rjust, cells, widths[1:])]) for name, *cells in rows]
        return "\n".join(lines)

    def html(self) -> str:
        parts = [f"<p><b>{html.escape(self.title)}</b><br>{html.escape(self.place)}</p>"]
        parts.append(f"<table><tbody>{''.join(_html_row(fact, 'td') for fact in self.facts)}</tbody></table>")
        for table in self.tables:
            header, *rows = table.cells()
            caption = f"<caption>{html.escape(table.caption)}</caption>" if table.caption else ""
            body = "".join(_html_row(row, "td") for row in rows)
            parts.append(f"<table>{caption}<thead>{_html_row(header, 'th')}</thead><tbody>{body}</tbody></table>")
        # These classes keep a notebook from reading the dollar signs in a feature's name as mathematics.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def lambda_figure(lambda_: float, decimals: int) -> str:
    """R's layout, except where that would hide a small value."""
    return f"{lambda_:.{decimals}f}" if lambda_ == 0 or lambda_ >= 10.0 ** -max(decimals - 1, 3) else f"{lambda_:.2e}"


def decimal_figure(value: float, decimals: int) -> str:
    """R's layout, except where that would hide a small value."""
    return f"{value:.{decimals}f}" if value == 0 or abs(value) >= min(0.1, 10.0 ** (1 - decimals)) else f"{value:.2g}"


def _html_row(cells: Sequence[str], tag: str) -> str:
    name, *values = (html.escape(cell.strip()) for cell in cells)
    return f'<tr><th style="text-align: left">{name}</th>{"".join(f"<{tag}>{value}</{tag}>" for value in values)}</tr>'


def _format_numbers(values: Floats, digits: int) -> list[str]:
    """As R prints a column: the fewest decimals that show `digits` of every value, or exponents if narrower."""
    decimals = mantissa_decimals = 0
    for value in values[np.isfinite(values)]:
        mantissa, exponent = f"{abs(value):.{digits - 1}e}".split("e")
        needed = len(mantissa.rstrip("0").partition(".")[2])
        decimals, mantissa_decimals = max(decimals, needed - int(exponent)), max(mantissa_decimals, needed)
    layouts = ([f"{value + 0:{form}}" for value in values] for form in (f".{decimals}f", f".{mantissa_decimals}e"))
    return min(layouts, key=lambda cells: max(map(len, cells), default=0))


def _format_probabilities(values: Floats) -> list[str]:
    small = values < _LEAST_SHOWN
    others = _format_numbers(values[~small], _PROBABILITY_DIGITS)
    narrow = bool(others) and max(map(len, others)) < len(_BELOW_LEAST)
    below, remaining = _BELOW_LEAST.replace(" ", "") if narrow else _BELOW_LEAST, iter(others)
    return [below if is_small else next(remaining) for is_small in small]
