"""Saving a fit."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from .._arguments.warnings import warn_user
from .._fit.fitted import Fitted
from .._reading.r.value import RValue
from .._reading.source import FilePath, as_path
from .atomic import replacing
from .r_writing import write_r
from .to_r import cv_to_r, fit_to_r, note_for_r

if TYPE_CHECKING:
    from .._selection.cv_result import CVFit


def save_fit(fitted: Fitted, path: FilePath) -> None:
    _save(path, "fit", lambda: fit_to_r(fitted), note_for_r(fitted))


def save_cv(cv: CVFit, path: FilePath) -> None:
    _save(path, "cvfit", lambda: cv_to_r(cv), note_for_r(Fitted.of(cv.fit), cv))


def _save(path: FilePath, name: str, convert: Callable[[], RValue], note: str | None) -> None:
    """Write an .rds file or, if the path ends in .RData or .rda, a workspace with one object of this name."""
    target = as_path("path", path)
    with replacing(target) as file:
        write_r(file, convert(), name if target.suffix.lower() in (".rdata", ".rda") else None)
    if note:
        warn_user(f"{note} pyncvreg reads {target.name} back whole.")
