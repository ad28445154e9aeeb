"""Each feature's local marginal false discovery rate."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from .._arguments import checks
from .._arguments.warnings import ConvergenceWarning, warn_user
from .._arrays import Floats
from .._fit.fitted import Fitted
from .._fit.location import Location
from .robust import check_overdispersion
from .solution import Solution, check_sigma, estimate_sigma
from .unpenalized import two_sided_p, unpenalized_table

if TYPE_CHECKING:
    from .tables import LocalMfdrTable


def local_table(
    fitted: Fitted,
    location: Location,
    X: Any,
    y: Any,
    method: str,
    sigma: float | None,
    old_coords: bool,
    overdispersion: bool | None,
) -> LocalMfdrTable:
    from .tables import LocalMfdrTable

    null_probability = _estimator(method, checks.flag("old_coords", old_coords))
    sigma, overdispersion = check_sigma(fitted, sigma), check_overdispersion(fitted, overdispersion)
    solution = Solution.at(fitted, location, fitted.problem(X, y)).allowing_for(fitted, overdispersion)
    z, penalized = statistics(fitted, location, solution, sigma), solution.problem.penalized
    estimates, names = solution.coefficients[penalized], fitted.features.names
    table = LocalMfdrTable(
        {
            "Estimate": estimates,
            "z": z,
            "mfdr": null_probability(z) if len(z) else z,
            "Selected": np.where(estimates != 0, "*", " "),
        },
        index=[names[j] for j in penalized],
    )
    table.unpen_vars = unpenalized_table(solution, names)
    return table


def statistics(fitted: Fitted, location: Location, solution: Solution, sigma: float | None = None) -> Floats:
    """Each penalized column's, which for noise is standard normal."""
    from scipy.special import ndtri

    family, design, curvatures = solution.problem.family, solution.problem.design, solution.curvatures
    if sigma is None:
        sigma = _default_sigma(fitted, location, solution) if family.estimates_noise else 1.0
    spread: Floats | float = sigma
    if solution.units:
        robust = solution.units.variances(solution.eta, solution.active) / (design.n * curvatures)
        spread = np.maximum(sigma, np.sqrt(robust))
    z = (solution.debiased * np.sqrt(family.observations() * curvatures) / spread)[solution.problem.penalized]
    return z if solution.student_df is None else np.copysign(ndtri(two_sided_p(z, solution.student_df) / 2), z)


def _estimator(method: str, old_coords: bool) -> Callable[[Floats], Floats]:
    if checks.choice("method", method, ("kernel", "ashr")) == "kernel":
        return partial(kernel_fdr, old_coords=old_coords)
    if old_coords:
        raise ValueError('old_coords=True needs method="kernel", the only one that has a grid.')
    return mixture_fdr


def _default_sigma(fitted: Fitted, location: Location, solution: Solution) -> float:
    """R's: the residual sum of squares is interpolated along the path, and the divisor has one added."""
    problem = solution.problem
    losses = np.append(fitted.trace.loss, problem.family.reported_loss(np.array(problem.null.loss)))
    return estimate_sigma(location.blend(losses)[0], problem.family.observations() - len(solution.active) + 1)


# Local false discovery rates of statistics that are standard normal under the null.


_R_GRID_POINTS = 512
_KERNEL_REACH = 7  # bandwidths
_FINE_STEPS_PER_BANDWIDTH = 32
_NULL_PSEUDO_COUNT = 9.0  # Stephens's prior weight of 10 on the null, which makes the rates conservative
_MIXTURE_TOLERANCE = 1e-8
_MIXTURE_MAX_STEPS = 200


def _normal_density(x: Floats, sd: float = 1.0) -> Floats:
    return np.asarray(np.exp(-((x / sd) ** 2) / 2) / (sd * np.sqrt(2 * np.pi)))


def kernel_fdr(z: Floats, old_coords: bool = False) -> Floats:
    """The null density over a kernel estimate of the density of `z`, capped at 1."""
    bandwidth = _bandwidth(z)
    span = np.ptp(z) + 2 * _KERNEL_REACH * bandwidth
    # One huge statistic stretches R's grid until the kernel falls between its points. The density
    # of the others then comes out too high, and noise looks like signal.
    resolved = span / (_R_GRID_POINTS - 1) <= 2 * bandwidth
    density = _density_as_r(z, bandwidth, old_coords) if resolved else _density_on_fine_grid(z, bandwidth)
    return np.minimum(1.0, _normal_density(z) / density)


def _bandwidth(z: Floats) -> float:
    """Silverman's rule of thumb, or the null's own scale where `z` has no spread."""
    if np.ptp(z) == 0:
        return 1.0
    sd = z.std(ddof=1)
    lower, upper = np.percentile(z, [25, 75])
    return float(0.9 * (min(sd, (upper - lower) / 1.34) or sd) * z.size**-0.2)


def _bin_linearly(position: Floats, size: int) -> Floats:
    left = position.astype(np.intp)
    share = position - left
    counts = np.bincount(left, 1 - share, size) + np.bincount(left + 1, share, size)
    return np.asarray(counts / position.size)


def _density_as_r(z: Floats, bandwidth: float, old_coords: bool) -> Floats:
    """R's `density()`, with its binning, read off at `z`."""
    points = _R_GRID_POINTS
    low, high = z.min() - _KERNEL_REACH * bandwidth, z.max() + _KERNEL_REACH * bandwidth
    mass = _bin_linearly((z - low) / (high - low) * (points - 1), points)
    # Before 4.4.0, R spaced the kernel's lags a little closer than the bins, which overstated the density by 0.1%.
    lags = np.arange(1 - points, points) * (high - low) / (points - 0.5 if old_coords else points - 1)
    binned = np.convolve(mass, _normal_density(lags, bandwidth), "valid")
    reported = np.linspace(z.min() - 3 * bandwidth, z.max() + 3 * bandwidth, points)
    return np.interp(z, reported, np.interp(reported, np.linspace(low, high, points), binned))


def _density_on_fine_grid(z: Floats, bandwidth: float) -> Floats:
    """The kernel estimate at `z`. Gaps that the kernel cannot cross are shortened, to bound the grid."""
    steps = _FINE_STEPS_PER_BANDWIDTH
    reach = _KERNEL_REACH * steps
    order = np.argsort(z)
    gaps = np.minimum(np.diff(z[order], prepend=z.min()) / bandwidth * steps, reach + 2)
    position = np.empty_like(z)
    position[order] = reach + np.cumsum(gaps)
    size = int(position.max()) + reach + 2
    kernel = _normal_density(np.arange(-reach, reach + 1) * bandwidth / steps, bandwidth)
    binned = np.convolve(_bin_linearly(position, size), kernel, "same")
    return np.interp(position, np.arange(size), binned)


def mixture_fdr(z: Floats) -> Floats:
    """The posterior probability of no effect, under a fitted prior (Stephens 2017, Biostatistics).

    The prior is a point mass at zero plus centered normals on a fixed grid of scales.
    """
    variance = 1 + _prior_scales(z) ** 2
    log_likelihood = -(z[:, None] ** 2 / variance + np.log(variance)) / 2
    likelihood = np.exp(log_likelihood - log_likelihood.max(axis=1, keepdims=True))
    proportions = _mixture_proportions(likelihood)
    return np.asarray(likelihood[:, 0] * proportions[0] / (likelihood @ proportions))


def _prior_scales(z: Floats) -> Floats:
    """Zero, then scales a factor sqrt(2) apart from about 0.1 to twice the largest effect."""
    smallest = 0.1
    excess = np.max(z**2) - 1
    largest = 2 * np.sqrt(excess) if excess > 0 else 8 * smallest
    steps = max(0, int(np.ceil(2 * np.log2(largest / smallest))))
    return np.append(0.0, largest * np.sqrt(2) ** np.arange(-steps, 1))


def _mixture_proportions(likelihood: Floats) -> Floats:
    """Maximize the penalized likelihood over the simplex by Newton steps.

    Each step is a non-negative least-squares problem. EM needs thousands of steps here, because
    neighboring components are almost the same.
    """
    from scipy.optimize import nnls

    features, components = likelihood.shape
    # The penalty acts as extra observations that are certainly null.
    likelihood = np.vstack([likelihood, np.eye(1, components)])
    share = np.append(np.ones(features), _NULL_PSEUDO_COUNT) / (features + _NULL_PSEUDO_COUNT)
    proportions = np.full(components, 1 / components)
    for _ in range(_MIXTURE_MAX_STEPS):
        ratio = likelihood / (likelihood @ proportions)[:, None]
        # By concavity, the largest gradient less 1 bounds the distance from the maximum.
        if (share @ ratio).max() - 1 < _MIXTURE_TOLERANCE:
            return proportions
        # The quadratic model is ||ratio x - 2||^2. On the simplex that is homogeneous in x, so one
        # more row can stand for the constraint.
        model = np.linalg.qr(np.sqrt(share)[:, None] * (ratio - 2), mode="r")
        target = nnls(
            np.vstack([model, np.ones(components)]),
            np.append(np.zeros(len(model)), 1.0),
            maxiter=100 * components,
        )[0]
        direction = target / target.sum() - proportions
        proportions = proportions + _step_length(ratio @ direction, share) * direction
    warn_user(
        f"The mixture prior did not converge in {_MIXTURE_MAX_STEPS} steps, so the local mfdr is "
        'approximate. Compare it with method="kernel".',
        ConvergenceWarning,
    )
    return proportions


def _step_length(relative_change: Floats, share: Floats) -> float:
    """The longest step of 1, 1/2, ... that gains, and costs no feature most of its likelihood."""
    step = 1.0
    while step > 1e-10 and (step * relative_change.min() < -0.9 or share @ np.log1p(step * relative_change) < -1e-15):
        step /= 2
    return step
