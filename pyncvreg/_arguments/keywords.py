"""Helpful errors for arguments spelled as in R, glmnet or scikit-learn."""

from __future__ import annotations

import difflib
import functools
import inspect
import re
from collections.abc import Callable, Collection, Iterable
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])

# Keys are in snake case; R's own names reach ours by that conversion alone.
_OTHER_NAMES = {
    "cv": ("nfolds",),
    "fit_intercept": ("intercept",),
    "foldid": ("fold",),
    "folds": ("nfolds",),
    "keep": ("return_y",),
    "l1_ratio": ("alpha",),
    "lam": ("lambda_",),
    "lambda": ("lambda_",),
    "lambda_min_ratio": ("lambda_min",),
    "lambdas": ("lambda_",),
    "lower_limits": ("lower",),
    "maxit": ("max_iter",),
    "newoffset": ("offset",),
    "newx": ("X",),
    "nfolds": ("folds",),
    "parallel": ("n_jobs",),
    "random_state": ("seed",),
    "s": ("lambda_",),
    "sample_weight": ("weights",),
    "thresh": ("eps",),
    "tol": ("eps",),
    "trace": ("progress",),
    "trace_it": ("progress",),
    "type_measure": ("measure",),
    "upper_limits": ("upper",),
    "verbose": ("progress",),
    "x": ("X",),
    "xnew": ("X_new", "x_new"),
}


def explains_arguments(function: Function) -> Function:
    """Replace Python's error for an unknown keyword by one that names the argument that was meant."""
    known = frozenset(inspect.signature(function).parameters)

    @functools.wraps(function)
    def checked(*arguments: Any, **keywords: Any) -> Any:
        if not known.issuperset(keywords):
            refuse_unknown(function.__name__, keywords, known)
        return function(*arguments, **keywords)

    return cast(Function, checked)


@functools.cache
def defaults_of(function: Callable[..., Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    return {each.name: each.default for each in parameters if each.default is not each.empty}


def refuse_unknown(caller: str, given: Iterable[str], known: Collection[str]) -> None:
    for name in given:
        if name not in known:
            snake = re.sub(r"(?<=[a-z])(?=[A-Z])|\.", "_", name).lower()
            meant = [other for other in (snake, *_OTHER_NAMES.get(snake, ())) if other in known]
            meant = meant or difflib.get_close_matches(snake, known, n=1, cutoff=0.75)
            advice = f"Use {meant[0]}=." if meant else f"Its arguments are: {', '.join(sorted(set(known) - {'self'}))}."
            if name in ("formula", "data") and {"X", "y"} <= set(known):
                advice = 'A formula and its table go first, without keywords, as in ncvreg("y ~ a + b", table).'
            raise TypeError(f"{caller}() has no argument {name!r}. {advice}")
