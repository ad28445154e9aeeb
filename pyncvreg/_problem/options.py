"""The options of a fit, checked alone and together."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import warn_user
from .._arrays import Floats, Ints
from .._model.families import FAMILIES, Family, Form
from .._model.penalties import PENALTIES, TYINGS, Penalty, Tying
from .._running.cluster import check_cluster
from .._running.tasks import Runner
from .by_column import by_column, factors_by_column, read_column_groups, require_shared_factors
from .features import Features
from .structure import AllClasses, ColumnGroups, Structure, Ties

# Reading the bounds on the coefficients.


def read_bounds(lower: Any, upper: Any, features: Features) -> tuple[Floats, Floats] | tuple[None, None]:
    """A value for each column; or None for both, if they limit nothing."""
    if lower is None and upper is None:
        return None, None
    least, most = _read("lower", lower, features, -math.inf), _read("upper", upper, features, math.inf)
    return (least, most) if np.isfinite([least, most]).any() else (None, None)


def _read(name: str, given: Any, features: Features, unlimited: float) -> Floats:
    given = unlimited if given is None else given
    is_single = np.isscalar(given) or getattr(given, "shape", None) == ()
    values = np.full(features.count, given) if is_single else by_column(name, given, features, unlimited)
    if values.dtype == bool:
        raise TypeError(f"{name} must be numeric, not True or False. For one sign only, use {name}=0.")
    # Adding 0 turns -0 into 0, which a coefficient at its bound would otherwise show.
    values = checks.to_floats(name, values, "position") + 0.0
    if not (allows_zero := values <= 0 if unlimited < 0 else values >= 0).all():
        j = int(allows_zero.argmin())
        where = "it is" if is_single else f"for {features.names[j]!r} it is"
        raise ValueError(
            f"{name} must be at {'most' if unlimited < 0 else 'least'} 0, since a path starts with coefficients of 0, "
            f"but {where} {values[j]:g}."
        )
    return values


# The options of a fit, checked.


DEFAULT_NLAMBDA = 100


@dataclass(frozen=True)
class Options:
    """See `ncvreg` and `ncvsurv` for their meaning."""

    family: str
    penalty: str
    gamma: float
    alpha: float
    penalty_factor: Floats
    lambda_min: float | None = None
    nlambda: int = DEFAULT_NLAMBDA
    lambda_: Floats | None = None
    eps: float = 1e-4
    max_iter: int = 10_000
    convex: bool = True
    dfmax: int | None = None
    warn: bool = True
    return_x: bool | None = None
    solver: str = "cd"
    rescale: str = "adaptive"
    intercept: bool = True
    standardize: bool = True
    ties: str | None = None
    via_path: bool = False
    ssn_steps: int | None = None
    contrasts: str | None = None
    lower: Floats | None = None
    upper: Floats | None = None
    """A value for each column in both, or None in both if no column is bounded."""
    pivotal: bool = False
    """Whether the one lambda is the square-root loss's pivotal value."""
    tying: Tying | None = None
    """The settings of a penalty that ties coefficients together, whose name is `penalty`."""
    column_groups: Ints | None = None
    """For each column, a position in `group_labels`."""
    group_labels: list[Any] | None = None
    family_parameter: float | None = None
    """None for the family's default, or if it has no parameter."""
    learned_factors: bool = False
    """Whether `penalty_factor` was chosen by looking at y, which no inference allows for."""

    @property
    def family_class(self) -> type[Family]:
        return FAMILIES[self.family]

    @property
    def penalty_class(self) -> type[Penalty]:
        return PENALTIES[self.penalty]

    @property
    def is_automatic(self) -> bool:
        """Whether the data decide the grid."""
        return self.lambda_ is None and not self.pivotal

    @property
    def is_bounded(self) -> bool:
        return self.lower is not None

    @property
    def is_grouped(self) -> bool:
        """Whether the penalty is on the norms of groups: of columns, of a column's classes, or both."""
        return self.column_groups is not None or Form.BY_CLASS in self.family_class.forms

    @property
    def structure(self) -> Structure:
        if self.is_grouped:
            return AllClasses(self) if self.column_groups is None else ColumnGroups(self)
        return Ties(self) if self.tying else Structure(self)

    @property
    def follows_ncvreg(self) -> bool:
        """Whether the solver makes the iterates of R's ncvreg."""
        return self.solver == "cd" and not self.is_grouped

    @property
    def is_single(self) -> bool:
        return self.pivotal or (self.lambda_ is not None and len(self.lambda_) == 1)


def check_options(given: Mapping[str, Any], features: Features) -> Options:
    """`given` holds the arguments of `ncvreg`, with the family, the solver and the ties already checked."""
    penalty = check_penalty(given["penalty"])
    pivotal = isinstance(given["lambda_"], str) and given["lambda_"].lower() == "pivotal"
    if pivotal and Form.RESIDUAL_NORM not in FAMILIES[given["family"]].forms:
        raise ValueError('lambda_="pivotal" needs family="sqrt": with other losses a good lambda depends on the noise.')
    lambda_min, dfmax, ssn_steps = given["lambda_min"], given["dfmax"], given["ssn_steps"]
    lower, upper = read_bounds(given["lower"], given["upper"], features)
    groups = None if given["column_groups"] is None else read_column_groups(given["column_groups"], features)
    options = Options(
        family=given["family"],
        family_parameter=given.get("family_parameter"),
        penalty=penalty,
        gamma=check_gamma(given["gamma"], penalty),
        alpha=checks.number("alpha", given["alpha"], above=0, at_most=1),
        penalty_factor=_penalty_factor(given["penalty_factor"], features, groups),
        lambda_min=None if lambda_min is None else checks.number("lambda_min", lambda_min, at_least=0, below=1),
        nlambda=checks.whole_number("nlambda", given["nlambda"], at_least=2),
        lambda_=None if given["lambda_"] is None or pivotal else -np.sort(-check_lambdas(given["lambda_"])),
        eps=checks.number("eps", given["eps"], above=0),
        max_iter=checks.whole_number("max_iter", given["max_iter"], at_least=1),
        convex=checks.flag("convex", given["convex"]),
        dfmax=None if dfmax is None else checks.whole_number("dfmax", dfmax, at_least=0),
        warn=checks.flag("warn", given["warn"]),
        return_x=checks.optional_flag("return_x", given["return_x"]),
        solver=given["solver"],
        rescale=checks.choice("rescale", given["rescale"], ("adaptive", "fixed")),
        intercept=checks.flag("intercept", given["intercept"]),
        standardize=checks.flag("standardize", given["standardize"]),
        ties=given["ties"],
        via_path=checks.flag("via_path", given["via_path"]),
        ssn_steps=None if ssn_steps is None else checks.whole_number("ssn_steps", ssn_steps, at_least=1),
        contrasts=given["contrasts"],
        lower=lower,
        upper=upper,
        column_groups=None if groups is None else groups[0],
        group_labels=None if groups is None else groups[1],
        pivotal=pivotal,
        tying=given["penalty"] if penalty in TYINGS else None,
    )
    check_combination(options)
    return options


def check_runner(n_jobs: object, progress: object, cluster: object = None) -> Runner:
    if cluster is not None:
        check_cluster(cluster)
        if n_jobs is not None:
            raise ValueError("Give either cluster or n_jobs: a cluster brings its own number of workers.")
    if n_jobs is not None and checks.number("n_jobs", n_jobs) < 1 and n_jobs != -1:
        raise ValueError(f"n_jobs must be at least 1, or -1 for all cores, not {n_jobs}.")
    jobs = None if n_jobs is None else checks.whole_number("n_jobs", n_jobs, at_least=-1)
    return Runner(jobs, cluster, checks.optional_flag("progress", progress))


def check_penalty(penalty: object) -> str:
    """Its name. One that ties coefficients has settings of its own, and so is given as an object."""
    if isinstance(penalty, Tying):
        return penalty._penalty.name
    for kind in TYINGS.values():
        if penalty is kind or (isinstance(penalty, str) and penalty.lower() == kind.__name__.lower()):
            error = TypeError if penalty is kind else ValueError
            raise error(f"This penalty has settings, so give it as an object: penalty=pyncvreg.{kind()!r}.")
    return checks.choice("penalty", penalty, (name for name in PENALTIES if name not in TYINGS))


def check_gamma(gamma: object, penalty: str) -> float:
    kind = PENALTIES[penalty]
    return kind.default_gamma if gamma is None else checks.number(f"gamma for {penalty}", gamma, above=kind.gamma_above)


def check_lambdas(lambda_: Any) -> Floats:
    values = checks.finite_vector("lambda_", np.atleast_1d(checks.as_array("lambda_", lambda_)), "position")
    if not len(values):
        raise ValueError("lambda_ is empty.")
    checks.require("lambda_", values, values >= 0, "must not be negative", "position")
    return values


def _penalty_factor(given: Any, features: Features, groups: tuple[Ints, list[Any]] | None) -> Floats:
    if given is None:
        return np.ones(features.count)
    given = factors_by_column(given, features, *groups) if groups else given
    factors = checks.to_floats("penalty_factor", by_column("penalty_factor", given, features, 1.0), "position")
    checks.require("penalty_factor", factors, factors >= 0, "must not be negative or missing", "position")
    if groups:
        require_shared_factors(factors, *groups)
    return factors


# Options that are each valid, but cannot be used together or have no effect together.


def check_combination(options: Options) -> None:
    forms, penalty = options.family_class.forms, options.penalty_class
    options.structure.check()
    if options.via_path and not options.is_single:
        raise ValueError("via_path=True needs a single value of lambda_, to which the path leads.")
    if options.ssn_steps is not None and not (options.solver == "ssn" and Form.LEAST_SQUARES in forms):
        raise ValueError('ssn_steps needs solver="ssn" and family="gaussian", the case that Shi et al. publish.')
    if Form.RESIDUAL_NORM in forms and options.rescale != "adaptive":
        raise ValueError(
            f'rescale has no meaning for family="{options.family}", whose penalty never follows the curvature.'
        )
    if options.pivotal and not options.standardize:
        raise ValueError('lambda_="pivotal" needs standardize=True: otherwise a good lambda depends on the units of X.')
    if options.pivotal and options.alpha < 1:
        raise ValueError('lambda_="pivotal" needs alpha=1: a smaller alpha lowers the bar that keeps noise out.')
    if not options.warn:
        return
    if not penalty.has_gamma and options.gamma != penalty.default_gamma:
        warn_user(f'gamma has no effect with penalty="{penalty.name}".')
    if not options.is_automatic and (options.lambda_min is not None or options.nlambda != type(options).nlambda):
        warn_user("lambda_min and nlambda have no effect when lambda_ is given.")
