"""What a family is and can do. Whatever it does not declare is refused by name."""

from __future__ import annotations

import enum
import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from ..._arrays import Floats, Ints
from ..._compile.jit import kernel
from ..._matrix.base import Design, per_column
from ..proximal_losses import Loss

MOST_HALVINGS = 60
LOSS_ROUNDING = 1e-10  # as a share of the loss, whose terms may be differences of far larger numbers


class Form(enum.Flag):
    """The forms in which a family can hand its loss to a solver."""

    LEAST_SQUARES = enum.auto()
    """The residual sum of squares."""
    RESIDUAL_NORM = enum.auto()
    """The root of that sum."""
    REWEIGHTED = enum.auto()
    """A `likelihood`, which is linearized again and again."""
    DIFFERENTIATED = enum.auto()
    """With its `derivatives` too."""
    PROXIMAL = enum.auto()
    """A `proximal_loss`."""
    BY_CLASS = enum.auto()
    """An `objective` of a linear predictor for each class, whose columns are selected for all classes at once."""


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


class Derivatives(Protocol):
    """The derivatives in eta of a `Linearization`, in compiled code. Both products overwrite their vector."""

    def expand_at(self, eta: Floats, at: Linearization) -> None:
        """Set the point to which the products refer."""

    def times_hessian(self, vector: Floats) -> None:
        """The gradient of -vector @ score."""

    def times_weight_slopes(self, vector: Floats) -> None:
        """The gradient of vector @ weights."""

    def out_of_range(self, eta: Floats) -> bool:
        """Whether the fit has grown so sure of itself that float64 will soon fail to hold the likelihood's terms."""


class Losses(NamedTuple):
    """The terms that a held-out error averages."""

    values: Floats
    """A row for each term, and a column for each lambda."""
    weights: Floats
    count: float  # type: ignore[assignment]
    """How many observations the terms stand for."""
    by_row: bool = True
    """Whether each term belongs to one row, and so to one fold."""


class Refit(NamedTuple):
    """The classical fit of a few columns, with any intercept first."""

    coefficients: Floats
    information: Floats
    eta: Floats


class Conventions(NamedTuple):
    """Where R's packages treat one family otherwise than another. The defaults are those of `ncvreg`."""

    first_lambda_margin: float = 1.000001
    """Keeps the penalized columns out at the first lambda when others must be fitted there."""
    uses_strong_rule: bool = True
    scores_lag: bool = True
    """Whether coordinate descent scores the inactive columns at the start of its last sweep, and not at the end."""
    has_grid_of_grpreg: bool = False
    """Whether the default grid of a fit with `column_groups` is grpreg's."""


class FamilyChoice(ABC):
    """What users give as `family=` for a family that has settings. A fit keeps only what it resolves to."""

    @abstractmethod
    def _resolve(self) -> tuple[str, float | None]:
        """The family's name in `FAMILIES`, and its `parameter`, checked. None is for its default."""


@dataclass(frozen=True)
class Family(ABC):
    """A loss, bound to the rows being fitted. Every linear predictor here includes the offset.

    What a family must give comes first. All the rest has a default or a refusal, and is in three parts: fitting,
    judging a fit, and inference.
    """

    # ---- What every family must give

    name: ClassVar[str]
    model: ClassVar[str]
    """What summaries call it."""
    forms: ClassVar[Form]
    """Each names the methods that come with it."""

    @classmethod
    @abstractmethod
    def read(cls, y: object, *, weighted: bool) -> Response:
        """Check the user's y and put it in numeric form."""

    @abstractmethod
    def check_informative(self) -> None:
        """Refuse a response from which nothing can be learned."""

    @classmethod
    @abstractmethod
    def inverse_link(cls, eta: Floats) -> Floats: ...

    @abstractmethod
    def null_intercept(self) -> Any:
        """A number, or one for each output."""

    @abstractmethod
    def unpenalized_score(self, columns: Floats) -> Floats:
        """The score vector of the unpenalized fit to these columns, from which lambda_max follows."""

    @abstractmethod
    def held_out_deviance(self, eta: Floats) -> Losses:
        """For a column of linear predictors at each lambda."""

    # ---- What it is given

    y: Floats
    weights: Floats
    """They average 1."""
    weight_scale: float
    """The number of observations that a weight of 1 stands for."""
    offset: Floats
    intercept: bool
    ties: str | None = None
    strata: Ints | None = None
    """A code for each row's stratum."""
    entry: Floats | None = None
    """The time after which each row is at risk."""
    exact: bool = False
    """Whether the likelihood is without the rounding that R's iteration makes."""
    classes: NDArray[Any] | None = None
    parameter: float = math.nan
    """A number that the loss depends on, such as a negative binomial's theta. Users set it by a `FamilyChoice`."""

    @classmethod
    def refusal(cls, what: str) -> ValueError:
        return ValueError(f"{what} is not defined for family={cls.name!r}.")

    # ---- Part 1, fitting: the response

    fitter: ClassVar[str] = "ncvreg"
    """The public function that fits it."""
    is_survival: ClassVar[bool] = False
    """Whether y is a time and a status."""
    is_regressor: ClassVar[bool] = False
    """Whether y is a quantity, whose mean is predicted."""
    y_range: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    default_parameter: ClassVar[float] = math.nan

    @classmethod
    def check_given(cls, y: Any, offset: object) -> None:
        """Explain a mistake in these arguments that `read` would only refuse, or not see."""
        if not cls.is_survival and getattr(y, "shape", ())[1:] == (2,):
            raise ValueError(
                f"y must be a vector, not an array of shape {y.shape}. For times and statuses, use ncvsurv. For "
                "successes and failures, give the proportion as y and the number of trials as weights."
            )

    @classmethod
    def read_new(cls, y: object, classes: NDArray[Any] | None, *, weighted: bool) -> Response:
        """As `read`, for further rows of a response whose classes are known."""
        return cls.read(y, weighted=weighted)

    @staticmethod
    def outcome(y: Floats) -> Floats:
        """A value for each row. If there are two, folds and splits spread them evenly."""
        return y

    @staticmethod
    def row_order(y: Floats, ties: str | None, strata: Ints | None = None) -> Ints | None:
        """The order in which the rows must be fitted, if it matters."""
        return None

    @staticmethod
    def has_ties(y: Floats) -> bool:
        """Whether the rule for ties changes the fit."""
        return False

    def probe(self) -> Floats | None:
        """If the loss can ignore a column that varies, a vector that is orthogonal to those columns and no others."""
        return None

    @cached_property
    def counts(self) -> Floats:
        """How many observations each row stands for."""
        return self.weights * self.weight_scale

    @property
    def has_partial_risk_sets(self) -> bool:
        """Whether strata or delayed entry keep some rows from being compared."""
        return self.strata is not None or self.entry is not None

    def observations(self) -> float:
        """The sample size, with weights counted as repeated rows."""
        return len(self.weights) * self.weight_scale

    def mean(self, values: Floats) -> float:
        return float(self.weights @ values) / len(values)

    # ---- Part 1, fitting: the loss

    can_have_intercept: ClassVar[bool] = True
    conventions: ClassVar[Conventions] = Conventions()
    ridge_follows_curvature: ClassVar[bool] = True
    """With groups, whether the ridge term is scaled as the rest of the penalty is. grpreg's is, and glmnet's is not."""
    can_overshoot: ClassVar[bool] = False
    """Whether the loss can curve much more than the weights of its linearization say, so that steps need halving."""

    @property
    def outputs(self) -> int:
        """How many linear predictors a row has. If several, they are the second axis of every array that has them."""
        return 1

    @property
    def free_outputs(self) -> int:
        """How many of them can vary independently."""
        return self.outputs

    @staticmethod
    def output_labels(classes: NDArray[Any] | None) -> NDArray[Any] | None:
        """Those of that axis, if there is one."""
        return None

    def null_predictor(self) -> Floats:
        return self.offset + self.null_intercept()

    def likelihood(self) -> Likelihood:
        raise self.refusal("Reweighting")

    def objective(self) -> Likelihood:
        """As `likelihood`, with a loss whose gradient is minus the score everywhere, for a solver that descends it."""
        return self.likelihood()

    @property
    def curvature_bound(self) -> float | None:
        """What a penalty on groups takes as the loss's curvature in a row. None is the largest at the present fit."""
        return None

    def largest_curvature(self, weights: Floats) -> float:
        """That, at a linearization that has these weights."""
        return self.curvature_bound or float((weights / self.weights).max())

    def linearize(self, eta: Floats) -> tuple[Linearization, float]:
        result = Linearization(np.empty(len(eta)), np.empty(len(eta)))
        return result, _linearize(self.likelihood(), np.ascontiguousarray(eta), result)

    def derivatives(self) -> Derivatives:
        raise self.refusal("A Newton step")

    def proximal_loss(self, target: Floats) -> Loss:
        """Of the change from the null model. `target` is a linear model's null residual, scaled to norm 1."""
        raise self.refusal("A proximal map")

    def curvatures(self, design: Design, at: Linearization, columns: Ints) -> Floats:
        """x_j'Wx_j / n, as a coordinate update takes it."""
        return design.weighted_squares(at.weights, columns) / design.n

    def reported_loss(self, loss: Floats) -> Floats:
        """The solver's loss, on the scale of the user's weights."""
        return loss * self.weight_scale

    def response_scale(self) -> float:
        """What `eps` is relative to."""
        return 1.0

    def coefficient_unit(self) -> float:
        """What the coefficients are divided by in the objective."""
        return 1.0

    def score_scale(self, score: Floats) -> float:
        """What the columns' products with this score vector, over n, are divided by to compare them with lambda."""
        return 1.0

    def stationarity(self, at: Linearization, coefficients: Floats, scores: Floats, moves: Floats) -> float:
        """How far a point is from a solution, given the moves that coordinate updates would make."""
        of_intercepts = np.abs(at.score.sum(axis=0)).max() / at.weights.sum() if self.intercept else 0.0
        return float(np.abs(moves).max(initial=of_intercepts))

    def pivotal_lambda(self, p: int) -> float:
        """A lambda above the scores of p columns of noise with high probability, whatever its scale."""
        raise self.refusal('lambda_="pivotal"')

    # ---- Part 2, judging a fit, and keeping it

    predictions: ClassVar[tuple[str, ...]] = ("link", "response")
    measures: ClassVar[tuple[str, ...]] = ("deviance",)
    deals_folds_by_class: ClassVar[bool] = False
    """Otherwise they are drawn as R's ncvreg draws them."""
    estimates_noise: ClassVar[bool] = False
    """Whether the noise has a scale of its own, which the residual sum of squares estimates."""
    r_classes: ClassVar[tuple[str, ...]] = ()
    """The class of a saved fit in R. Without one, fits cannot be saved."""
    r_family: ClassVar[str | None] = None
    """That object's `family`."""

    @staticmethod
    def can_have_classes(y: Floats, count: int) -> bool:
        """Whether a saved y, in numeric form, agrees with so many labels."""
        return False

    def separated_classes(self, eta: Callable[[], Floats]) -> list[Any]:
        """Those that are told perfectly from all the others, though the loss has not saturated."""
        return []

    def describe_classes(self) -> list[str]:
        """How they were understood, where that could surprise."""
        return []

    @classmethod  # noqa: B027
    def require_one_output(cls, what: str, advice: str = "") -> None:
        """Refuse what needs a single coefficient for each column."""

    def check_fold(self, training: Family, number: int) -> None:  # noqa: B027
        """Refuse a fold without which these rows, as `training`, could not be fitted."""

    def check_scorable(self) -> None:  # noqa: B027
        """Refuse held-out rows on which there is no deviance."""

    @classmethod
    def likeliest(cls, eta: Floats) -> Ints:
        """For a family that predicts classes, the position of each row's."""
        raise cls.refusal("The likeliest class")

    def errors(self, eta: Floats) -> Floats:
        """The share of each row that is misclassified, for a column of linear predictors at each lambda."""
        return np.where(self.inverse_link(eta) < 0.5, self.y[:, None], 1 - self.y[:, None])

    def null_deviance(self, at_first_lambda: float) -> float:
        """The mean deviance without predictors, for which the held-out one at the first lambda can stand."""
        return at_first_lambda

    def held_out_predictions(self, eta: Floats, *, wanted: bool) -> Floats | None:
        """What a cross-validation keeps."""
        return self.inverse_link(eta) if wanted else None

    @staticmethod
    def r_squared(deviance: Floats, null_deviance: float) -> Floats:
        """Cox and Snell's."""
        return 1 - np.exp(np.minimum(deviance - null_deviance, 0))

    def deviance_residuals(self, eta: Floats) -> Floats:
        raise self.refusal("residuals")

    def loglik(self, loss: Floats) -> Floats:
        """The log-likelihood, from the reported loss."""
        raise self.refusal("The log-likelihood, which information criteria need,")

    def restricted_loglik(self, loss: Floats, residual_df: Floats | float) -> Floats:
        """The log-likelihood at the variance loss / residual_df."""
        raise ValueError(f"reml=True applies to linear models, but this fit is {self.name}.")

    def misfit(self, loss: Floats) -> Floats:
        """The first term of HBIC."""
        return -2 * self.loglik(loss) / self.observations()

    # ---- Part 3, inference

    inference: ClassVar[frozenset[str]] = frozenset()
    """The functions of inference that are valid for it, and the options of theirs that only some families have."""
    ratio: ClassVar[str | None] = None
    """What the exponential of a coefficient is called, if it means anything."""

    def linearize_exactly(self, eta: Floats) -> Linearization:
        """The weights and the score, without the floors that keep the fitting iteration stable."""
        return self.linearize(eta)[0]

    def information(self, columns: Floats, eta: Floats) -> Floats:
        """In these columns' coefficients: the expectation of `loss_hessian`, from which variances follow."""
        return columns.T @ (columns * self.linearize_exactly(eta).weights[:, None])

    def loss_hessian(self, columns: Floats, eta: Floats) -> Floats:
        return self.information(columns, eta)

    @property
    def weights_give_hessian(self) -> bool:
        """Whether a test of convexity may take X'WX for the Hessian of the loss."""
        # With partial risk sets, the weights would count the variation between them, which the loss ignores.
        return not (self.can_overshoot or self.has_partial_risk_sets)

    def slope_hessian(self, columns: Floats, eta: Floats) -> Floats:
        """The Hessian over n in the free coefficients of these columns, with any intercept minimized out."""
        ones = np.ones((len(columns), int(self.intercept)))
        whole = self.loss_hessian(np.hstack([ones, columns]), eta) / len(columns)
        is_slope = np.resize(np.arange(ones.shape[1] + columns.shape[1]) >= ones.shape[1], len(whole))
        between = whole[np.ix_(~is_slope, is_slope)]
        absorbed = between.T @ np.linalg.pinv(whole[np.ix_(~is_slope, ~is_slope)]) @ between if self.intercept else 0.0
        return whole[np.ix_(is_slope, is_slope)] - absorbed

    def hessian_diagonal(self, eta: Floats) -> Floats:
        """The diagonal of the loss's Hessian in eta, with a row of weight k taken as k separate rows."""
        return self.linearize_exactly(eta).weights

    def hessian_times(self, eta: Floats, vectors: Floats) -> Floats:
        """The whole Hessian in eta, times a vector or a matrix."""
        return per_column(self.linearize_exactly(eta).weights, vectors) * vectors

    def column_hessian(self, design: Design, eta: Floats, columns: Ints) -> Floats:
        """X'HX / n for these columns."""
        return design.gram(columns, self.linearize_exactly(eta).weights)

    def score_variances(self, eta: Floats) -> Floats:
        """Each row's, as marginal false discovery rates take them."""
        return self.hessian_diagonal(eta)

    def score_terms(self, columns: Floats, eta: Floats) -> Floats:
        """Each row's part of these columns' scores. The parts of independent rows are independent."""
        return self.linearize_exactly(eta).score[:, None] * columns

    def column_information(self, design: Design, eta: Floats) -> Floats:
        """x_j'Hx_j for every column, where H is the whole Hessian in eta."""
        return design.weighted_squares(self.linearize_exactly(eta).weights)

    def refit(self, columns: Floats) -> Refit:
        raise self.refusal("A classical test")


@kernel
def _linearize(likelihood: Likelihood, eta: Floats, result: Linearization) -> float:
    return likelihood.linearize(eta, result)
