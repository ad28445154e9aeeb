"""The parameters' names, which are scikit-learn's where it has one."""

from __future__ import annotations

import functools
import inspect
from collections.abc import Callable, Iterable
from typing import Any

# The arguments of ncvreg and cv_ncvreg that have another name here.
RENAMED = {
    "alpha": "l1_ratio",
    "eps": "tol",
    "intercept": "fit_intercept",
    "lambda_": "lam",
    "lambda_min": "lambda_min_ratio",
    "nfolds": "cv",
    "nlambda": "lambdas",
    "seed": "random_state",
    "weights": "sample_weight",
}


def refuse_other_names(estimator: Any, names: Iterable[str]) -> None:
    known = inspect.signature(type(estimator)).parameters
    for name in names:
        if name in known:
            continue
        if name == "alpha":
            strength = "lam" if "lam" in known else "lambdas"
            advice = f"Use {strength} for scikit-learn's alpha, and l1_ratio for R's."
        elif meant := [other for other in (RENAMED.get(name), name == "lambda_" and "lambdas") if other in known]:
            advice = f"Use {meant[0]}."
        else:
            continue
        raise TypeError(f"{type(estimator).__name__} has no parameter {name!r}. {advice}")


def explains_names(initialize: Callable[..., None]) -> Any:
    @functools.wraps(initialize)
    def checked(self: Any, *arguments: Any, **parameters: Any) -> None:
        refuse_other_names(self, parameters)
        initialize(self, *arguments, **parameters)

    return checked
