"""Why a path ended early, and what would make a difference."""

from __future__ import annotations

import math

import numpy as np

from .._arrays import Floats
from .._model.families import Form
from .._path.loop import Path
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.solvable import rows_for

# Where both of these held on simulated logistic and Cox paths, ten times the iterations seldom added a lambda.
_SEPARATING_SHARE_OF_LOSS, _SEPARATING_SPREAD = 0.5, 15.0
_SPREAD_IF_STUCK = 10.0  # where the last lambda alone took most of the iterations
_LIKELIHOODS = Form.REWEIGHTED | Form.BY_CLASS


def cause_of_ending(problem: Problem, path: Path) -> str:
    """The path's ending; or "separating", if the iterations ran out on coefficients that grow without limit."""
    if path.ending != "max_iter" or not _LIKELIHOODS & problem.family.forms or not len(path.lambdas):
        return path.ending
    fits_closely = path.steps["loss"][-1] < _SEPARATING_SHARE_OF_LOSS * problem.null.loss
    spread = np.ptp(problem.predictor_at(path.coefficients, -1).T - problem.family.offset)
    iterations = path.steps["iterations"]
    least = _SPREAD_IF_STUCK if iterations[-1] > iterations[:-1].sum() else _SEPARATING_SPREAD
    return "separating" if fits_closely and spread > least else path.ending


def remedy(cause: str, options: Options, sound: Floats, *, may_shorten: bool) -> str:
    """What predicts best comes first. `sound` holds the lambdas that were solved before the trouble."""
    if cause == "dfmax":
        return "Raise dfmax to keep more."
    if cause == "diverged" and options.ssn_steps:
        return "Drop ssn_steps to use the safeguard."
    grid = "lambda_min" if options.is_automatic else "lambda_"
    if cause == "max_iter":
        needs = {"grouped": options.is_grouped, "bounded": options.is_bounded}
        has_newton = options.solver == "cd" and rows_for(options.family_class, options.penalty_class, "ssn", **needs)
        newton = ', or use solver="ssn"' if has_newton else ""
        return f"Raise max_iter or {grid}{newton}." if may_shorten else f"Raise max_iter{newton}."
    sentences = [finite_remedy(options)] if _LIKELIHOODS & options.family_class.forms else []
    if may_shorten:
        value = f" (lambda_min={_ratio_before(sound):g})" if options.is_automatic and len(sound) > 2 else ""
        sentences.append(f"Raise {grid} to stop before that{value}, which shortens the path but improves no model.")
    return " ".join(sentences)


def finite_remedy(options: Options) -> str:
    """For a likelihood whose coefficients grow without limit. data_scripts/remedies.py measures these."""
    ridge = "alpha < 1" if options.alpha == 1 else "a smaller alpha"
    ridge += f" to keep the coefficients finite (alpha={options.alpha / 2:g})"
    if not options.penalty_class.has_gamma:
        return f"Use {ridge}."
    return f'With {options.penalty}, the model may then predict badly. Use penalty="lasso", or {ridge}.'


def shortened_end(sound: Floats) -> float:
    """The last lambda of the path that `remedy` advises."""
    return float(sound[0] * _ratio_before(sound)) if len(sound) > 2 else math.inf


def _ratio_before(sound: Floats) -> float:
    """Of the last lambda but one to the first: rounded up to two digits, and below 1."""
    ratio = sound[-2] / sound[0]
    unit = 10.0 ** (math.floor(math.log10(ratio)) - 1)
    return min(math.ceil(ratio / unit) * unit, 0.99)
