"""R's result, from whichever form it comes in."""

from __future__ import annotations

import os
import warnings
from collections.abc import Mapping
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import NcvregWarning
from .._files.from_r import from_r
from .._files.loading import choose_result, kind_of
from .._files.r_writing import strings, to_r
from .._files.record import SavedFields, invalid
from .._fit.direct import DirectFit
from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._inference.mfdr import false_share
from .._inference.permutation import PermutationRates
from .._model.penalties import PENALTIES
from .._reading.r.read import read_r
from .._reading.r.value import NULL, RValue
from .._reading.source import MAX_BYTES, as_path, naming, read_bytes
from . import bridge
from .pair import RatesOfR, Result

_NOT_A_FIT = (
    "reference must be a whole result of ncvreg, ncvsurv, cv.ncvreg, cv.ncvsurv, ncvfit or perm.ncvreg, or the name "
    "of its file, not {}. Compare single values with numpy.testing.assert_allclose."
)


def read_reference(reference: Any, name: str | None = None, ours: Result | None = None) -> Result:
    """Of the results in a file, one of the kind of ours is preferred."""
    if isinstance(reference, str | os.PathLike):
        kind = (
            "ncvfit"
            if isinstance(ours, DirectFit)
            else "perm.ncvreg"
            if isinstance(ours, PermutationRates)
            else "ncvreg"
        )
        with naming(source := as_path("reference", reference)):
            return _from_r(choose_result(read_r(read_bytes(source, MAX_BYTES), MAX_BYTES), name, kind), ours)
    if isinstance(reference, Result):
        return reference
    if bridge.is_r_object(reference):
        data = bridge.serialized(reference)
        if kind_of(value := read_r(data, max(len(data), MAX_BYTES))):
            return _from_r(value, ours)
    elif isinstance(reference, Mapping):
        if _is_result(reference):
            return _from_r(_as_r(reference), ours)
        if names := [key for key, item in reference.items() if _is_result(item)]:
            raise ValueError(f"reference holds fits under {checks.listing(names)}. Pass one of them.")
    raise TypeError(_NOT_A_FIT.format(f"this {type_name(reference)}"))


def type_name(value: object) -> str:
    """Our own tables go by the names that users know."""
    return next((name for name in ("Series", "DataFrame") if checks.is_pandas(value, name)), type(value).__name__)


def _from_r(value: RValue, ours: Result | None) -> Result:
    # Loading warns of R's defects, which the report explains where they matter.
    with warnings.catch_warnings(action="ignore", category=NcvregWarning):
        if (kind := kind_of(value)) == "ncvfit":
            return _direct_fit(SavedFields(value.items()))
        return _rates(SavedFields(value.items()), ours) if kind == "perm.ncvreg" else from_r(value, None)


def _direct_fit(fields: SavedFields) -> DirectFit:
    beta, resid = fields.floats("beta", None), fields.floats("resid", None)
    if not (len(beta) and len(resid)):
        raise invalid("resid" if len(beta) else "beta")
    return DirectFit(
        beta=beta,
        iter=fields.scalar("iter", int),
        converged=True,  # R does not say
        loss=fields.scalar("loss", float),
        resid=resid,
        lambda_=fields.scalar("lambda", float),
        penalty=fields.word("penalty", PENALTIES),
        gamma=fields.scalar("gamma", float),
        alpha=fields.scalar("alpha", float),
        penalty_factor=fields.floats("penalty.factor", len(beta)),
        n=len(resid),
        feature_names=fields["beta"].names or [f"V{j + 1}" for j in range(len(beta))],
    )


def _rates(fields: SavedFields, ours: Result | None) -> RatesOfR:
    """With the unpenalized columns taken out of R's counts, and the mean of y out of a linear model's loss."""
    path = fields.part("fit")
    eta, family = path.floats("linear.predictors", None, None), path.strings("family", 1)[0]
    # R leaves y out of this path, so ours stands in for it, or else one that suits any family.
    y = np.arange(len(eta)) % 2.0
    if isinstance(fit := getattr(ours, "fit", ours), Fit):
        lender = Fitted.of(fit)
        y = lender.rows.y if lender.options.family == family and len(lender.rows) == len(y) else y
    fit = from_r(to_r({"y": y, "n": len(y), **path.fields}), None)
    assert isinstance(fit, Fit)
    ef, loss = (fields.floats(name, len(fit.lambda_)) for name in ("EF", "loss"))
    unpenalized = int(np.count_nonzero(path.floats("penalty.factor", None) == 0))
    ef, s = ef - unpenalized, fields.ints("S", len(ef)) - unpenalized
    # Only when it shuffles the residuals does R name its figures.
    permute = "residuals" if fields["EF"].names else "outcome"
    if permute == "outcome" and family == "gaussian":
        loss = loss - len(y) * eta[:, 0].mean() ** 2
    return RatesOfR(fit, fit.lambda_, ef, s, false_share(ef, s), loss, None, permute)


def _is_result(value: object) -> bool:
    fields = ({"lambda", "beta"}, {"lambda", "cve"}, {"EF", "S", "mFDR", "fit"})
    return isinstance(value, Mapping) and any(names <= value.keys() for names in fields)


def _as_r(value: Any) -> RValue:
    """Undoes `read_r`, as far as a fit needs."""
    if isinstance(value, Mapping):
        return to_r({str(name): _as_r(item) for name, item in value.items()})
    if isinstance(value, list) or (array := np.asarray(value)).dtype.kind not in "biufOU" or value is None:
        return NULL
    if checks.is_pandas(value, "Series"):
        return to_r(array, {"names": strings(value.index)})
    named = checks.is_pandas(value, "DataFrame") and value.index.dtype.kind not in "iu"
    return to_r(array, {"dimnames": RValue("list", [strings(value.index), NULL])} if named else None)
