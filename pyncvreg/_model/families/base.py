"""What a family provides."""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Ints
from ..._compile.jit import kernel


class Response(NamedTuple):
    values: Floats
    classes: NDArray[Any] | None = None
    """The user's labels for 0 and 1."""


class Linearization(NamedTuple):
    """The weighted least squares problem that approximates the loss at some linear predictor."""

    weights: Floats
    score: Floats
    """Minus the gradient of the loss."""


class Likelihood(Protocol):
    """A family's loss, in compiled code."""

    def linearize(self, eta: Floats, result: Linearization) -> float:
        """Fill in the approximation at eta, and return the loss there."""

    def saturated(self, loss: float, null_loss: float, at: Linearization) -> bool: ...


@dataclass(frozen=True)
class Family(ABC):
    """A loss, bound to the rows being fitted. Every linear predictor here includes the offset."""

    name: ClassVar[str]
    model: ClassVar[str]
    """What R's summaries call it."""
    can_have_intercept: ClassVar[bool] = True
    nuisance_parameters: ClassVar[int] = 0
    first_lambda_margin: ClassVar[float] = 1.000001
    """Keeps the penalized columns out at the first lambda when others must be fitted there."""

    y: Floats
    weights: Floats
    """They average 1."""
    weight_scale: float
    """The number of observations that a weight of 1 stands for."""
    offset: Floats
    intercept: bool
    ties: str | None = None

    @staticmethod
    @abstractmethod
    def read(y: object, *, weighted: bool) -> Response:
        """Check the user's y and put it in numeric form."""

    @staticmethod
    def row_order(y: Floats, ties: str | None) -> Ints | None:
        """The order in which the rows must be fitted, if it matters."""
        return None

    @staticmethod
    @abstractmethod
    def inverse_link(eta: Floats) -> Floats: ...

    @abstractmethod
    def check_informative(self) -> None:
        """Refuse a response from which nothing can be learned."""

    @abstractmethod
    def null_intercept(self) -> float: ...

    @abstractmethod
    def unpenalized_score(self, columns: Floats) -> Floats:
        """The score vector of the unpenalized fit to these columns, from which lambda_max follows."""

    @abstractmethod
    def deviance_residuals(self, eta: Floats) -> Floats: ...

    @abstractmethod
    def loglik(self, loss: Floats) -> Floats:
        """The log-likelihood, from the reported loss."""

    def likelihood(self) -> Likelihood:
        raise TypeError(f"The {self.name} family is not fitted by reweighting.")

    def linearize(self, eta: Floats) -> tuple[Linearization, float]:
        result = Linearization(np.empty(len(eta)), np.empty(len(eta)))
        return result, _linearize(self.likelihood(), np.ascontiguousarray(eta), result)

    def reported_loss(self, loss: Floats) -> Floats:
        """The solver's loss, on the scale of the user's weights."""
        return loss * self.weight_scale

    def change_unit(self) -> float:
        """What `eps` is relative to."""
        return 1.0

    def score_scale(self, score: Floats) -> float:
        """What the columns' products with this score vector, over n, are divided by to compare them with lambda."""
        return 1.0

    def observations(self) -> float:
        """The sample size, with weights counted as repeated rows."""
        return len(self.weights) * self.weight_scale

    def mean(self, values: Floats) -> float:
        return float(self.weights @ values) / len(values)


@kernel
def _linearize(likelihood: Likelihood, eta: Floats, result: Linearization) -> float:
    return likelihood.linearize(eta, result)
