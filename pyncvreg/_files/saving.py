"""Saving a fit."""

from __future__ import annotations

from .._arguments.warnings import warn_user
from .._fit.result import Fit
from .._selection.cv_result import CVFit
from .atomic import replacing
from .fits.to_r import cv_to_r, fit_to_r, note_for_r
from .r.write import write_r
from .source import FilePath, as_path


def save(saved: Fit | CVFit, path: FilePath) -> None:
    """Write an .rds file or, if the name ends in .RData or .rda, a workspace with one object: `fit` or `cvfit`."""
    target = as_path("path", path)
    with replacing(target) as file:
        name, value = ("cvfit", cv_to_r(saved)) if isinstance(saved, CVFit) else ("fit", fit_to_r(saved))
        write_r(file, value, name if target.suffix.lower() in (".rdata", ".rda") else None)
    if note := note_for_r(saved):
        warn_user(f"{note} pyncvreg reads {target.name} back whole.")
