"""The fit that a user hands to a function of inference, with or without its cross-validation."""

from __future__ import annotations

from typing import Any

from .._fit.fitted import Fitted
from .._fit.location import Location
from .._fit.result import Fit
from .._selection.criteria import locate, where
from .._selection.cv_result import CVFit
from .solution import require_inference, require_one


def path_of(model: Fit | CVFit) -> Fit:
    return model.fit if isinstance(model, CVFit) else model


def fitted_for(caller: str, model: Fit | CVFit) -> Fitted:
    """If `caller` can do inference on it."""
    fit = path_of(model)
    if not isinstance(fit, Fit):
        raise TypeError(f"{caller} needs the result of ncvreg, ncvsurv or their cv_ forms, not {type(fit).__name__}.")
    require_inference(caller, Fitted.of(fit))
    return Fitted.of(fit)


def locate_one(caller: str, model: Fit | CVFit, lambda_: Any, which: Any) -> Location:
    asked = where(model, lambda_, which) if isinstance(model, CVFit) else {"lambda_": lambda_, "which": which}
    return require_one(caller, locate(Fitted.of(path_of(model)), **asked))
