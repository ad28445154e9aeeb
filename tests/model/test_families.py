import numpy as np
import pytest

from pyncvreg._model.families import FAMILIES, Linearization
from tests.simulated import assert_close, response

N = 25
KINDS = [
    ("gaussian", None),
    ("binomial", None),
    ("poisson", None),
    *(("cox", t) for t in ("order", "breslow", "efron")),
]


def bound(name, ties=None):
    """A family with uneven weights and tied times, and a linear predictor. Only an intercept's absence gives the
    Poisson loss its term in the means."""
    rng = np.random.default_rng(0)
    eta, weights = rng.standard_normal(N), rng.uniform(0.3, 2, N)
    y = response(rng, name, eta)
    if name == "cox":
        y[:, 0] = np.ceil(2 * y[:, 0])
        y = y[FAMILIES[name].row_order(y, ties)]
    return FAMILIES[name](y, weights / weights.mean(), 1.0, np.zeros(N), False, ties), eta


def derivatives(function, eta, step=1e-5):
    return np.array([(function(eta + move) - function(eta - move)) / (2 * step) for move in step * np.eye(N)])


@pytest.mark.parametrize(("name", "ties"), KINDS)
def test_the_score_is_minus_the_gradient(name, ties):
    family, eta = bound(name, ties)
    gradient = derivatives(lambda at: family.linearize(at)[1], eta) / (2 if name == "gaussian" else 1)
    assert_close(family.linearize(eta)[0].score, -gradient, 1e-7)


@pytest.mark.parametrize("name", ["gaussian", "binomial", "poisson"])
def test_the_working_weights(name):
    family, eta = bound(name)
    at = family.linearize(eta)[0]
    assert_close(np.diag(at.weights), -derivatives(lambda at: family.linearize(at)[0].score, eta), 1e-7)


@pytest.mark.parametrize(("name", "ties"), KINDS[1:])
def test_the_derivatives_of_the_score_and_the_working_weights(name, ties):
    family, eta = bound(name, ties)
    expansion, hessian, slopes = family.derivatives(), np.eye(N), np.eye(N)
    expansion.expand_at(eta, family.linearize(eta)[0])
    for i in range(N):
        expansion.times_hessian(hessian[i])
        expansion.times_weight_slopes(slopes[i])
    assert_close(hessian.T, -derivatives(lambda at: family.linearize(at)[0].score, eta), 1e-7)
    assert_close(slopes.T, derivatives(lambda at: family.linearize(at)[0].weights, eta), 1e-7)


@pytest.mark.parametrize("ties", ["order", "breslow", "efron"])
def test_the_cox_information_is_the_hessian(ties):
    family, eta = bound("cox", ties)
    assert_close(family.information(np.eye(N), eta), -derivatives(lambda at: family.linearize(at)[0].score, eta), 1e-7)


@pytest.mark.parametrize("ties", ["order", "breslow", "efron"])
def test_the_cox_loss_is_minus_the_partial_log_likelihood(ties):
    family, eta = bound("cox", ties)
    time, event, hazard = family.time, family.status == 1, family.weights * np.exp(eta)
    expected = -(family.weights * eta)[event].sum()
    for i in np.flatnonzero(event):
        tied = event & (time == time[i])
        at_risk = hazard[i:].sum() if ties == "order" else hazard[time >= time[i]].sum()
        if ties == "efron":
            expected += family.weights[tied].mean() * np.log(at_risk - tied[:i].sum() / tied.sum() * hazard[tied].sum())
        else:
            expected += family.weights[i] * np.log(at_risk)
    assert_close(family.reported_loss(family.linearize(eta)[1]), expected)
    assert_close(family.reported_loss(family.linearize(eta + 5000)[1]), expected)


@pytest.mark.parametrize("name", ["gaussian", "binomial", "poisson"])
def test_squared_residuals_add_up_to_the_deviance(name):
    family, eta = bound(name)
    residuals = family.deviance_residuals(eta)
    assert_close(residuals @ residuals, family.linearize(eta)[1] * (1 if name == "gaussian" else 2))
    assert (np.sign(residuals) == np.sign(family.y - family.inverse_link(eta))).all()


def test_the_multinomial_is_linearized_alike_in_python_and_in_compiled_code():
    rng = np.random.default_rng(0)
    eta, classes = 4 * rng.standard_normal((N, 4)), np.arange(4)
    family = FAMILIES["multinomial"](
        np.arange(N) % 4.0, rng.uniform(0.3, 2, N), 1.0, np.zeros(N), True, classes=classes
    )
    (at, loss), compiled = family.linearize(eta), Linearization(np.empty(N), np.empty(4 * N))
    assert_close(family.likelihood().linearize(eta.T.ravel(), compiled), loss)
    assert_close(compiled.weights, at.weights)
    assert_close(compiled.score, at.score.T.ravel())
