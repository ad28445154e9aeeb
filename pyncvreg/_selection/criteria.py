"""Information criteria, and the voting criterion."""

from __future__ import annotations

import math

import numpy as np

from .._arguments import checks
from .._arrays import Floats
from .._fit.result import Fit
from .._model.families import Gaussian

CRITERIA = ("aic", "bic", "ebic", "hbic", "vc")


def hbic(fit: Fit) -> Floats:
    """log(RSS / n) + size * log(log(n)) * log(p) / n; in other families, -2 loglik / n is the first term."""
    n = fit._family.observations()
    with np.errstate(divide="ignore"):
        misfit = np.log(fit.loss / n) if isinstance(fit._family, Gaussian) else -2 * fit.loglik() / n
    return misfit + fit._coefficients.sizes() * math.log(math.log(n)) * math.log(_candidates(fit)) / n


def ebic(fit: Fit) -> Floats:
    """Chen and Chen's (2008) extended BIC, with their gamma of 1: BIC + 2 log(p choose size)."""
    p = _candidates(fit)
    choices = [math.lgamma(p + 1) - math.lgamma(k + 1) - math.lgamma(p - k + 1) for k in fit._coefficients.sizes()]
    return fit.bic() + 2 * np.array(choices)


def select(fit: Fit, criterion: str) -> int:
    name = checks.choice("criterion", criterion, CRITERIA)
    if name in ("aic", "bic", "ebic"):
        return int(np.argmin({"aic": Fit.aic, "bic": Fit.bic, "ebic": ebic}[name](fit)))
    considered = _sparse_stretch(fit, name)
    if name == "hbic":
        return int(np.argmin(hbic(fit)[:considered]))
    # Shi et al., equation 46: the size with the most lambdas wins, at its smallest lambda.
    sizes = fit._coefficients.sizes()[:considered]
    votes = np.bincount(sizes)
    winner = 1 + int(votes[1:].argmax()) if len(votes) > 1 else 0
    return int(np.flatnonzero(sizes == winner)[-1])


def size_limit(n: float, p: int) -> int:
    """The largest model that HBIC and voting consider."""
    return min(p, int(n / math.log(p))) if p > 1 else p


def _sparse_stretch(fit: Fit, name: str) -> int:
    """How many positions come before the first model of more than n / log(p) variables."""
    limit = size_limit(fit._family.observations(), _candidates(fit))
    too_large = fit._coefficients.sizes() > limit
    if too_large[0]:
        raise ValueError(
            f"{name} considers models of up to n / log(p) = {limit} variables, and this path starts above that."
        )
    return int(too_large.argmax()) if too_large.any() else len(too_large)


def _candidates(fit: Fit) -> int:
    return int(np.count_nonzero(fit._training.varies))
