"""What the user says about a file, and wants from it."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path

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
    progress: bool | None = None
    row_names: str | None = None
    verbatim: tuple[str, ...] = ()
    """Columns that hold labels, so that 007 must not become 7."""
    wanted: tuple[str, ...] = ()
    """The predictors that were asked for, if any."""


@dataclass(frozen=True)
class Wanted:
    """What the user wants from the table. See `read_data`."""

    response: tuple[str, ...] | None
    """None for the file's own; empty for no response."""
    response_file: Path | None
    covariates: tuple[str, ...]
    columns: tuple[str, ...]
    drop: tuple[str, ...]
    categorical: tuple[str, ...]
    row_names: str | None
    transpose: bool | None
    missing: str
    na_values: tuple[str, ...]
