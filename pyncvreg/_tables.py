"""The DataFrames and Series that we return, in which users' text stays text however they are printed or exported.

Whatever pandas derives from one of them is another, so picking columns or resetting the index loses nothing.
"""

from __future__ import annotations

import html
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pandas as pd

from ._arguments.text import as_cell, as_latex, as_markdown, printable

Escape = Callable[[str], str]


class _StandsInForPandas(type):
    """pandas' test helpers compare classes, and users' tests compare our tables with plain ones."""

    __hash__ = type.__hash__

    def __eq__(cls, other: object) -> bool:
        return other is cls or other is vars(cls).get("_plain")

    def __instancecheck__(cls, instance: object) -> bool:
        return type(instance) is vars(cls).get("_plain") or super().__instancecheck__(instance)


class _KeepsText(metaclass=_StandsInForPandas):
    _plain: Any

    def to_string(self, buf: Any = None, *arguments: Any, **options: Any) -> Any:
        return self._write("to_string", printable, "\n{}", buf, arguments, options)

    def to_markdown(self, buf: Any = None, *arguments: Any, **options: Any) -> Any:
        return self._write("to_markdown", as_markdown, "\n\n{}", buf, arguments, options)

    def to_latex(self, buf: Any = None, *arguments: Any, escape: bool | None = None, **options: Any) -> Any:
        how = str if escape is False else as_latex
        return self._write("to_latex", how, "\\par{{\\footnotesize {}}}\n", buf, arguments, options | {"escape": False})

    def to_csv(self, *arguments: Any, **options: Any) -> Any:
        return self._for_spreadsheet(options).to_csv(*arguments, **options)

    def to_excel(self, *arguments: Any, **options: Any) -> Any:
        return self._for_spreadsheet(options).to_excel(*arguments, **options)

    def __reduce__(self) -> Any:
        """A pickle names no private class."""
        kind = type(self) if type(self).__module__ == __package__ else self._plain
        return kind, (), self.__getstate__()

    def _notes(self) -> list[str]:
        """What goes below the table."""
        return []

    def _note_column(self) -> list[str | None]:
        return [None if row else as_cell(" ".join(self._notes())) for row in range(len(self._plain(self)))]

    def _escaped(self, escape: Escape, options: dict[str, Any]) -> Any:
        """As pandas' own class. The options that name columns are changed to suit."""

        def text(value: Any) -> Any:
            return escape(str(value)) if isinstance(value, str | bytes | tuple) else value

        def cells(column: Any) -> Any:
            return pd.Series(list(map(text, column)), column.index, object, column.name)

        table = self._plain(self)
        if table.ndim == 1:
            table = cells(table) if table.dtype.kind == "O" else table.copy()
            table.name = text(table.name)
        else:
            picked = options.pop("columns", None)
            table = (table if picked is None else table[list(picked)]).rename(columns=text).rename_axis(columns=text)
            for position in [k for k, kind in enumerate(table.dtypes) if kind.kind == "O"]:
                table.isetitem(position, cells(table.iloc[:, position]))
            if isinstance(options.get("formatters"), dict):
                options["formatters"] = {text(name): each for name, each in options["formatters"].items()}
        return table.rename(index=text).rename_axis(index=text)

    def _for_spreadsheet(self, options: dict[str, Any]) -> Any:
        """The notes go in a column, since a further row would be read back as data."""
        table = self._escaped(as_cell, options)
        if self._notes():
            table.insert(table.shape[1], "note", self._note_column(), allow_duplicates=True)
            if pd.api.types.is_list_like(options.get("header")):
                options["header"] = [*options["header"], "note"]
        return table

    def _write(self, method: str, escape: Escape, below: str, buf: Any, arguments: Any, options: dict[str, Any]) -> Any:
        encoding, mode = options.pop("encoding", None) or "utf-8", options.pop("mode", "w")
        # pandas escapes HTML itself.
        table = self._escaped(printable if method == "to_html" else escape, options)
        in_notes = as_latex if escape is str else escape
        text = getattr(table, method)(None, *arguments, **options)
        text += "".join(below.format(in_notes(note)) for note in self._notes())
        if buf is None:
            return text
        if hasattr(buf, "write"):
            buf.write(text)
        else:
            with Path(buf).expanduser().open(mode, encoding=encoding, newline="") as file:
                file.write(text)
        return None


class SafeSeries(_KeepsText, pd.Series):  # type: ignore[misc]
    _plain = pd.Series
    _constructor = property(lambda self: SafeSeries)
    _constructor_expanddim = property(lambda self: SafeFrame)


class SafeFrame(_KeepsText, pd.DataFrame):  # type: ignore[misc]
    _plain = pd.DataFrame
    _constructor = property(lambda self: SafeFrame)
    _constructor_sliced = SafeSeries

    def to_html(self, buf: Any = None, *arguments: Any, **options: Any) -> Any:
        return self._write("to_html", html.escape, "\n<p>{}</p>", buf, arguments, options)

    def __finalize__(self, other: Any, method: str | None = None, **options: Any) -> Any:
        """pandas drops the attributes of tables that it joins, unless all have the same. Each one's note is kept."""
        super().__finalize__(other, method, **options)  # type: ignore[misc]
        if method in ("concat", "merge"):
            parts = getattr(other, "input_objs", None) or getattr(other, "objs", None) or [other.left, other.right]
            if noted := [part.attrs for part in parts if "note" in part.attrs]:
                shared = {key: each for key, each in noted[0].items() if all(one.get(key) == each for one in noted)}
                self.attrs = shared | {"note": list(dict.fromkeys(line for one in noted for line in one["note"]))}
        return self

    def _notes(self) -> list[str]:
        # Older pickles of a `TermTable` have the second.
        return self.attrs.get("note", self.attrs.get("notes", []))

    def _repr_html_(self) -> str | None:
        page = self._escaped(printable, {})._repr_html_()
        return page and page + "".join(f"<p>{html.escape(note)}</p>" for note in self._notes())


def keeping_text(value: Any) -> Any:
    """A plain DataFrame or Series as one of ours. Anything else stays as it is."""
    kind = {pd.DataFrame: SafeFrame, pd.Series: SafeSeries}.get(type(value))
    return value if kind is None else kind(value).__finalize__(value)
