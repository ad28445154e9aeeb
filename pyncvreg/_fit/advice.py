"""What to tell the user about a request, or about a path that did not go as asked."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from .._arguments import checks
from .._arguments.text import rounded_up
from .._arguments.warnings import ConvergenceWarning, NcvregWarning, SaturationWarning, warn_user
from .._arrays import Floats
from .._model.families import Form
from .._path.loop import Path
from .._problem.features import Features
from .._problem.inputs import Data, Rows
from .._problem.options import Options
from .._problem.problem import Problem
from .._problem.solvable import rows_for
from .._running.tasks import checkpoint

# Why a path ended early, and what would make a difference.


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
    return min(rounded_up(sound[-2] / sound[0], 2), 0.99)


# The warnings.


SEPARATING = ", where the model all but separates the outcomes and its coefficients keep growing"
_ROOM = 1.2


class Advice(NamedTuple):
    message: str
    category: type[NcvregWarning] = NcvregWarning
    end: float = 0.0
    """The lambda at which the message advises ending the path."""
    without_end: str = ""
    """The message, less that advice."""

    @classmethod
    def on_ending(cls, what: str, category: type[NcvregWarning], cause: str, options: Options, sound: Floats) -> Advice:
        whole, less = (f"{what} {remedy(cause, options, sound, may_shorten=each)}".strip() for each in (True, False))
        return cls(whole, category, shortened_end(sound), less)

    def sparing(self, chosen: float) -> Advice:
        """Without any advice that would cut this lambda from the path, or leave it at the very end."""
        return Advice(self.without_end, self.category) if self.end and chosen <= _ROOM * self.end else self

    def give(self) -> None:
        warn_user(self.message, self.category)


def advise_on_input(data: Data, options: Options, *, ties_chosen: bool) -> None:
    single = options.lambda_ is not None and len(options.lambda_) == 1 and options.lambda_[0] > 0
    if single and not options.via_path and options.solver in ("cd", "ssn"):
        warn_user(
            "A single lambda_ is solved from zero, which for MCP and SCAD can end in a worse local minimum than the "
            "path does. Use via_path=True, or fit a path and ask for coef(lambda_=...)."
        )
    _advise_on_coding(data.features, options)
    if data.rows.strata is not None:
        _advise_on_matched_sets(data.rows.take(np.flatnonzero(data.rows.weights_or_ones())).as_tied(options))
    if not ties_chosen and options.family_class.has_ties(data.rows.y[data.rows.weights_or_ones() > 0]):
        warn_user(
            "Some times are tied, and as in R the order of the rows breaks the ties, so the fit depends on that order. "
            'Use ties="breslow" or ties="efron", which do not, or ties="order" to keep R\'s rule without this warning.'
        )


def _advise_on_matched_sets(rows: Rows) -> None:
    """Strata are taken for matched sets if time tells nothing: every event has one time, or each stratum has."""
    (time, status), strata = rows.y.T, np.asarray(rows.strata)
    several = np.count_nonzero(np.bincount(strata, status) > 1)
    time_of_stratum = np.zeros(strata.max() + 1)
    time_of_stratum[strata] = time
    if several and (not np.ptp(time[status == 1]) or (time_of_stratum[strata] == time).all()):
        warn_user(
            f"The strata look like matched sets, with more than one case in {several:,} of them. A Cox model is "
            "conditional logistic regression only with one case in each set: with more, its log odds ratios are too "
            "close to 0. R's survival::clogit has the exact likelihood, without a penalty."
        )


def _advise_on_coding(features: Features, options: Options) -> None:
    """Two indicators are what a text column is expected to give, but no one expects them of a boolean."""
    needs_both = options.family_class.can_have_intercept and not options.intercept
    for position, factor in features.factors.items():
        if factor.is_boolean and factor.coding == "indicators" and features.labels is not None and not needs_both:
            label = str(features.labels[position])
            warn_user(
                f"X's boolean column {label!r} is its first factor, so as in R it becomes two columns, and its effect "
                f'can show under {label + "FALSE"!r}, with the opposite sign. Use contrasts="treatment" for one column.'
            )


def advise_on_path(problem: Problem, path: Path, options: Options) -> list[Advice]:
    advice = []
    reached = f"The path has {len(path.lambdas)} of its {len(path.lambdas) + len(path.unreached)} lambdas"
    converged, cause = path.steps["converged"], cause_of_ending(problem, path)
    ending = cause, options, path.lambdas[converged]
    if path.ending == "max_iter":
        state = "" if converged[-1] else ", the last of them not converged"
        why = SEPARATING if cause == "separating" else ""
        message = f"The max_iter={options.max_iter} iterations ran out at lambda={path.lambdas[-1]:.4g}{why}."
        advice.append(Advice.on_ending(f"{message} {reached}{state}.", ConvergenceWarning, *ending))
        converged = converged[:-1]
    elif path.ending == "saturated":
        message = f"The model is saturated at lambda={path.unreached[0]:.4g}: it fits the data almost perfectly."
        advice.append(Advice.on_ending(f"{message} {reached}.", SaturationWarning, *ending))
    elif path.ending == "diverged":
        message = f"The iterations diverged at lambda={path.unreached[0]:.4g}."
        advice.append(Advice.on_ending(f"{message} {reached}.", ConvergenceWarning, *ending))
    if not converged.all():
        first = path.lambdas[converged.argmin()]
        message = (
            f"solver={options.solver!r} did not reach its tolerance at {np.count_nonzero(~converged)} of the lambdas, "
            f"first at lambda={first:.4g}. See converged for which, and kkt() for how close it came."
        )
        advice.append(Advice(message, ConvergenceWarning))
    if path.ending == "completed":
        advice += _advise_on_separated_classes(problem, path, options)
    if options.rescale == "fixed" and not options.structure.has_norms and Form.REWEIGHTED in problem.family.forms:
        advice += _advise_on_continuity(problem, path, options)
    return advice


def empty_path_error(path: Path, options: Options) -> ValueError:
    if path.ending == "saturated" and options.is_automatic:
        return ValueError(
            "There is no path, because the offset and the columns with a penalty_factor of 0 fit the data almost "
            "perfectly on their own. Penalize those columns, or leave them out."
        )
    where = f"lambda={path.unreached[0]:.4g}"
    causes = {
        "saturated": f"the model is saturated at {where}: it fits the data almost perfectly. Use",
        "diverged": f"the iterations diverged at {where}. Use",
        "max_iter": f"the iterations ran out before {where}. Raise max_iter, or use",
        "dfmax": f"the model passed dfmax={options.dfmax} before {where}. Raise dfmax, or use",
    }
    return ValueError(f"There is no solution to return, because {causes[path.ending]} a larger lambda_.")


def _advise_on_separated_classes(problem: Problem, path: Path, options: Options) -> list[Advice]:
    """One class can be fitted perfectly while the others keep the loss from saturating."""
    if options.alpha < 1 or (not problem.penalty.concavity and path.lambdas[-1] > 0):
        return []
    if not (separated := problem.family.separated_classes(lambda: problem.predictor_at(path.coefficients, -1))):
        return []
    message = (
        f"At lambda={path.lambdas[-1]:.4g} the model tells the class {checks.listing(separated)} from the others "
        f"perfectly, so its coefficients have no finite solution, and their size is arbitrary. {finite_remedy(options)}"
    )
    return [Advice(message, SaturationWarning)]


def _advise_on_continuity(problem: Problem, path: Path, options: Options) -> list[Advice]:
    """With fixed scaling, a coordinate's update jumps wherever its curvature is below the penalty's concavity."""
    design, family, penalty, coefficients = problem.design, problem.family, problem.penalty, path.coefficients
    least, first = np.inf, None
    for k, lambda_ in enumerate(path.lambdas):
        checkpoint()
        columns = coefficients.columns[(coefficients.values[:, k] != 0) & penalty.penalized[coefficients.columns]]
        curvatures = family.curvatures(design, family.linearize(problem.predictor_at(coefficients, k))[0], columns)
        least = min(least, (curvatures - penalty.concavities(lambda_, columns)).min(initial=np.inf))
        if first is None and least <= 0:
            first = lambda_
    if first is None:
        return []
    needed = penalty.continuous_above(least + penalty.concavity)
    other = "Use" if needed is None else f"This path would need gamma above {needed:.3g}; or use"
    return [
        Advice(
            f'With rescale="fixed", gamma={options.gamma:g} is too small for the coordinate update to be continuous, '
            f'from lambda={first:.4g} on, so the coefficients can jump. {other} rescale="adaptive".'
        )
    ]
