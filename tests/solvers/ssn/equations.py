"""The equations that "ssn" solves for binomial, Poisson and Cox models, in plain NumPy and from the user's input."""

import numpy as np
from scipy.special import expit, softmax

from tests.solvers.reference import threshold

GAMMAS = {"MCP": 3.0, "SCAD": 3.7, "lasso": np.inf}


def kkt_residuals(path, X, y, family, *, penalty="MCP", alpha=1.0, rescale="adaptive", intercept=True, **given):
    """For each lambda, the largest move of a coordinate update; with fixed scaling, the largest error in a score."""
    n, p = X.shape
    weights, offset = given.pop("weights", np.ones(n)), given.get("offset", 0.0)
    weights, gamma = weights / weights.mean(), given.get("gamma", GAMMAS[penalty])
    mean = np.average(X, axis=0, weights=weights)
    center = mean if intercept else 0.0
    sd, scale = (np.sqrt(np.average((X - level) ** 2, axis=0, weights=weights)) for level in (mean, center))
    Z, unit, factors = (X - center) / scale, sd / scale, given.get("penalty_factor", np.ones(p))
    risk_sets = _risk_sets(y, weights, **given) if family == "cox" else None
    residuals = []
    for lambda_, beta in zip(path.lambda_, path.beta.T, strict=True):
        slopes = beta if family == "cox" else beta[1:]
        eta = offset + X @ slopes + (0 if family == "cox" else beta[0])
        score, working = _linearize(family, y, eta, weights, risk_sets)
        b, scores, curvatures = slopes * scale, Z.T @ score / n, np.square(Z).T @ working / n
        v = curvatures if rescale == "adaptive" else np.ones(p)
        l1, l2 = lambda_ * factors * alpha * unit, lambda_ * factors * (1 - alpha) * unit**2
        moves = [threshold(penalty, scores[j] + v[j] * b[j], l1[j], l2[j], gamma) / v[j] - b[j] for j in range(p)]
        free = intercept and family != "cox"
        residuals.append(np.abs([*moves, free * score.sum() / working.sum()]).max())
    return np.array(residuals)


def _linearize(family, y, eta, weights, risk_sets):
    if family == "binomial":
        return weights * (y - expit(eta)), weights * np.maximum(expit(eta) * expit(-eta), 1e-4)
    if family == "poisson":
        return weights * (y - np.exp(eta)), weights * np.exp(eta)
    shares, masses = risk_sets
    with np.errstate(divide="ignore"):
        expected = masses @ softmax(eta + np.log(shares * weights), axis=1)
    return weights * y[:, 1] - expected, expected


def _risk_sets(y, weights, *, ties="order", strata=None, entry=None, **_):
    """For each event, every row's share in its risk set; and the event's weight."""
    time, event, rows = y[:, 0], y[:, 1] == 1, np.arange(len(y))
    shares, masses = [], []
    for i in np.flatnonzero(event):
        present = (True if strata is None else strata == strata[i]) & (True if entry is None else entry < time[i])
        level = (time == time[i]) & present
        share, tied = 1.0 * ((time >= time[i]) & present), level & event
        if ties == "order":
            share[level & (rows < i)] = 0
        elif ties == "efron":
            share[tied] = 1 - tied[:i].sum() / tied.sum()
        shares.append(share)
        masses.append(weights[tied].mean() if ties == "efron" else weights[i])
    return np.array(shares), np.array(masses)
