"""How to read a file, where the user says so."""

from __future__ import annotations

from dataclasses import dataclass

from ..source import MAX_BYTES


@dataclass(frozen=True)
class ReadOptions:
    """See `read_data` for their meaning. None leaves the choice to detection."""

    table: str | None = None
    header: int | None = None
    """The line of the column names, counted from 1; 0 if there is none."""
    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    max_bytes: int = MAX_BYTES
    verbatim: tuple[str, ...] = ()
    """Columns that hold labels, so that 007 must not become 7."""
    wanted: tuple[str, ...] = ()
    """The predictors that were asked for, if any."""
