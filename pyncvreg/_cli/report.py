"""What the commands say about a fit, for a reader and for a program."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

from .._arguments.text import printable
from .._fit.fitted import Fitted
from .._fit.result import Fit
from .._selection.cv_result import CVFit
from .arguments import CRITERIA, UsageError

# The one lambda that a command reports on.


_CROSS_VALIDATED = ("min", "1se")


class Choice(NamedTuple):
    lambda_: float
    rule: str | None
    """None if the user gave the lambda, or there is only one."""

    def __str__(self) -> str:
        if self.rule is None:
            return f"lambda={self.lambda_:.4g}"
        reason = f"lambda_{self.rule}" if self.rule in _CROSS_VALIDATED else f"chosen by {self.rule.upper()}"
        return f"lambda={self.lambda_:.4g} ({reason})"


def path_of(result: Fit | CVFit) -> Fit:
    return result.fit if isinstance(result, CVFit) else result


def check_at(at: str | None, *, cross_validated: bool) -> None:
    if at in _CROSS_VALIDATED and not cross_validated:
        raise UsageError(f"--at {at} needs a cross-validated fit, which pyncvreg cv makes.")
    if at is None or at in (*CRITERIA, *_CROSS_VALIDATED):
        return
    try:
        if 0 <= float(at) < math.inf:
            return
    except ValueError:
        pass
    raise UsageError(f"--at takes a lambda or one of {', '.join(_CROSS_VALIDATED + CRITERIA)}, not {at!r}.")


def choose(result: Fit | CVFit, at: str | None) -> Choice:
    check_at(at, cross_validated=isinstance(result, CVFit))
    fit = path_of(result)
    if isinstance(result, CVFit) and at in (None, *_CROSS_VALIDATED):
        return Choice(result.lambda_1se if at == "1se" else result.lambda_min, at or "min")
    if at is None and len(fit.lambda_) == 1:
        return Choice(float(fit.lambda_[0]), None)
    # BIC favors a saturated model where there are as many columns as rows.
    at = at or ("bic" if fit.n > Fitted.of(fit).candidates else "hbic")
    if at in CRITERIA:
        return Choice(float(fit.lambda_[fit.select(at)]), at)
    try:
        Fitted.of(fit).locate(float(at), None)
    except ValueError as error:
        raise ValueError(str(error).replace("lambda_=", "--at ")) from None
    return Choice(float(at), None)


# The report.


def paragraphs(result: Fit | CVFit, choice: Choice) -> list[str]:
    fit = path_of(result)
    if not isinstance(result, CVFit):
        return [repr(fit), _coefficients(fit, choice)]
    return [
        "\n  ".join([repr(result.summary()), *Fitted.of(fit).readings()]),
        _coefficients(fit, choice),
        *_convexity(fit, choice),
    ]


def facts(result: Fit | CVFit, choice: Choice) -> dict[str, Any]:
    fit = path_of(result)
    known = {
        **{name: getattr(fit, name) for name in ("family", "penalty", "gamma", "alpha", "solver", "n", "classes")},
        **Fitted.of(fit).options.structure.facts(),
        "p": len(fit.penalty_factor),
        "stop_reason": fit.stop_reason,
        "lambda": choice.lambda_,
        "chosen_by": choice.rule,
        "coefficients": _nonzero(fit, choice),
        "lambda_star": fit.lambda_star,
        "convex_min": fit.convex_min,
        "path": {"lambda": fit.lambda_, "nvars": Fitted.of(fit).sizes(), "converged": fit.converged},
    }
    if fit.column_groups is not None:
        known["groups"] = fit.predict(type="groups", lambda_=choice.lambda_)
    if isinstance(result, CVFit):
        summary, best = result.summary(), result.min
        known["cv"] = {
            **{name: getattr(result, name) for name in ("measure", "lambda_min", "lambda_1se", "min")},
            "r_squared": summary.r_squared[best],
            "snr": summary.snr[best],
            "sigma": None if summary.sigma is None else summary.sigma[best],
            "pe": None if summary.pe is None else summary.pe[best],
            **{name: getattr(result, name) for name in ("cve", "cvse", "fold")},
        }
    return known


def as_written(label: Any) -> Any:
    """A file's whole numbers are read as floats."""
    return int(label) if isinstance(label, float) and label.is_integer() else label


def class_names(fit: Fit) -> list[str]:
    """Those that have coefficients of their own."""
    return [str(as_written(label)) for label in Fitted.of(fit).output_labels() or ()]


def _nonzero(fit: Fit, choice: Choice) -> dict[str, Any]:
    """By name: a number, or one for each class."""
    coefficients = fit.coef(choice.lambda_)
    if coefficients.ndim == 1:
        return coefficients[coefficients != 0].to_dict()
    rows = coefficients[coefficients.any(axis=1)].itertuples(name=None)
    return {name: dict(zip(class_names(fit), values, strict=True)) for name, *values in rows}


def _coefficients(fit: Fit, choice: Choice) -> str:
    nonzero, by_class = _nonzero(fit, choice), class_names(fit)
    cells = [["", *(f" {printable(name)}" for name in by_class)]] if by_class and nonzero else []
    for name, value in nonzero.items():
        cells.append([printable(name), *(f"{each: .6g}" for each in (value.values() if by_class else [value]))])
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = ["  ".join(["", *map(str.ljust, row, widths)]).rstrip() for row in cells] or ["  none"]
    if fit.column_groups is not None:
        groups = fit.predict(type="groups", lambda_=choice.lambda_)
        lines.append(f"Groups in the model: {', '.join(map(printable, groups)) or 'none'}")
    return "\n".join([f"Nonzero coefficients at {choice}:", *lines])


def _convexity(fit: Fit, choice: Choice) -> list[str]:
    if not Fitted.of(fit).options.penalty_class.has_gamma or not Fitted.of(fit).options.convex:
        return []
    if fit.lambda_star is None:
        return ["lambda*: none, as the objective is locally convex along the whole path."]
    if fit.lambda_star == math.inf:
        return ["lambda*: the objective is locally convex at no lambda on the path."]
    verdict = (
        "That includes this model."
        if choice.lambda_ >= fit.lambda_star
        else "This model lies beyond, and may be one of several local minima. A larger lambda or gamma avoids that."
    )
    return [f"lambda*={fit.lambda_star:.4g}: the objective is locally convex down to there.\n{verdict}"]
