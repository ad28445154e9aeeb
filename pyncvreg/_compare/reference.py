"""R's result, from whichever form it comes in."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import NcvregWarning
from .._files.fits.from_r import from_r, is_fit
from .._files.loading import load
from .._files.r.read import read_r
from .._files.r.value import NULL, RValue
from .._files.r.write import strings, to_r
from .._files.source import MAX_BYTES
from .._fit.result import Fit
from .._selection.cv_result import CVFit
from . import bridge

_NOT_A_FIT = (
    "reference must be a whole result of ncvreg, ncvsurv, cv.ncvreg or cv.ncvsurv, or the name of its file, not {}. "
    "Compare single values with numpy.testing.assert_allclose."
)


def read_reference(reference: Any, name: str | None = None) -> Fit | CVFit:
    # Loading warns of R's defects, which the report explains where they matter.
    with warnings.catch_warnings(action="ignore", category=NcvregWarning):
        if isinstance(reference, str | os.PathLike):
            return load(reference, name=name)
        if isinstance(reference, Fit | CVFit):
            return reference
        if bridge.is_r_object(reference):
            data = bridge.serialized(reference)
            if is_fit(value := read_r(data, max(len(data), MAX_BYTES))):
                return from_r(value, None)
        elif isinstance(reference, Mapping):
            if _is_result(reference):
                return from_r(_as_r(reference), None)
            if names := [key for key, item in reference.items() if _is_result(item)]:
                raise ValueError(f"reference holds fits under {checks.listing(names)}. Pass one of them.")
    raise TypeError(_NOT_A_FIT.format(f"this {type(reference).__name__}"))


def _is_result(value: object) -> bool:
    return isinstance(value, Mapping) and "lambda" in value and ("beta" in value or "cve" in value)


def _as_r(value: Any) -> RValue:
    """Undoes `read_r`, as far as a fit needs."""
    if isinstance(value, Mapping):
        return to_r({str(name): _as_r(item) for name, item in value.items()})
    if isinstance(value, list) or (array := np.asarray(value)).dtype.kind not in "biufOU" or value is None:
        return NULL
    named = checks.is_pandas(value, "DataFrame") and value.index.dtype.kind not in "iu"
    return to_r(array, {"dimnames": RValue("list", [strings(value.index), NULL])} if named else None)
