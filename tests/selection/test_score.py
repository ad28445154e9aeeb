import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from sklearn import metrics

import pyncvreg as ncv
from r_compat import bridge
from tests.simulated import assert_close, cross_validate, fit, problem


def halves(family, seed=0):
    X, y = problem(family, n=160, seed=seed)
    return X[:100], y[:100], X[100:], y[100:]


@pytest.mark.parametrize(
    ("family", "measure", "reference"),
    [
        ("gaussian", "deviance", metrics.mean_squared_error),
        ("gaussian", "mae", metrics.mean_absolute_error),
        ("poisson", "deviance", metrics.mean_poisson_deviance),
        ("poisson", "mse", metrics.mean_squared_error),
        ("binomial", "deviance", lambda *given, **weights: 2 * metrics.log_loss(*given, **weights)),
        ("binomial", "auc", metrics.roc_auc_score),
        ("binomial", "misclassification", lambda y, mean, **weights: metrics.zero_one_loss(y, mean > 0.5, **weights)),
    ],
)
@given(seed=st.integers(0, 20), weighted=st.booleans())
def test_scores_are_scikit_learns(family, measure, reference, seed, weighted):
    X, y, new_x, new_y = halves(family, seed)
    # Rounding makes predictions tie.
    path, new_x = fit(X, y, family, lambda_=[0.2, 0.1], penalty="lasso"), np.round(new_x / 3)
    weights = np.random.default_rng(seed).uniform(0.2, 3, 60) if weighted else None
    found = path.score(scipy.sparse.csr_array(new_x), new_y, measure=measure, lambda_=0.15, weights=weights)
    assert type(found) is float
    assert found == pytest.approx(
        reference(new_y, path.predict(new_x, type="response", lambda_=0.15), sample_weight=weights)
    )


@pytest.mark.parametrize("weighted", [False, True])
def test_concordance_and_deviance_are_survivals_with_ties_strata_and_entry(require_r, weighted):
    require_r("survival")
    X, y, new_x, new_y = halves("cox")
    new_x, new_y[:, 0] = np.round(new_x / 3), np.ceil(4 * new_y[:, 0])
    by_row = {"strata": np.arange(60) % 2, "entry": new_y[:, 0] * (np.arange(60) % 3) // 4}
    weights = 1.0 + weighted * (np.arange(60) % 4)
    path = ncv.ncvsurv(X, y, ties="breslow")
    values = {"time": new_y[:, 0], "status": new_y[:, 1], "eta": path.predict(new_x, lambda_=0.1), "w": weights}
    expected = bridge.evaluate(
        """list(
          plain = concordance(Surv(time, status) ~ eta, weights = w, reverse = TRUE)$concordance,
          both = concordance(Surv(entry, time, status) ~ eta + strata(s), weights = w, reverse = TRUE)$concordance,
          loglik = coxph(Surv(time, status) ~ offset(eta), weights = w, ties = "breslow")$loglik)""",
        {**values, "s": by_row["strata"], "entry": by_row["entry"]},
        ("survival",),
    )
    common = {"lambda_": 0.1, "weights": weights}
    assert path.score(new_x, new_y, measure="concordance", **common) == pytest.approx(expected["plain"].item())
    assert path.score(new_x, new_y, measure="concordance", **common, **by_row) == pytest.approx(expected["both"].item())
    assert path.score(new_x, new_y, **common) * (weights @ new_y[:, 1]) == pytest.approx(-2 * expected["loglik"].item())


def test_a_cross_validated_fit_scores_at_its_minimum_by_its_measure():
    X, y, new_x, new_y = halves("binomial")
    cv = cross_validate(X, y, "binomial", measure="auc", seed=1)
    along_path = cv.fit.score(new_x, new_y, measure="auc")
    assert along_path.shape == cv.fit.lambda_.shape
    assert cv.score(new_x, new_y) == along_path[cv.min]
    assert cv.score(new_x, new_y, measure="mse", lambda_="1se") == cv.fit.score(
        new_x, new_y, measure="mse", lambda_=cv.lambda_1se
    )


def test_classes_are_those_that_were_fitted():
    X, y, new_x, new_y = halves("binomial")
    path = fit(X, pd.Categorical.from_codes(y.astype(int), ["well", "ill"]), "binomial")
    labels, ill = np.where(new_y == 1, "ill", "well"), new_y == 1
    assert_close(path.score(new_x, pd.Categorical(labels)), fit(X, y, "binomial").score(new_x, new_y))
    assert path.score(new_x[ill], labels[ill], measure="class", which=30) < 0.5
    with pytest.raises(ValueError, match="must hold the classes that were fitted, 'well' and 'ill', but row 0"):
        path.score(new_x, new_y)
    with pytest.raises(ValueError, match="no pair of rows whose outcomes can be ranked, so there is no auc"):
        path.score(new_x[ill], labels[ill], measure="auc")


def test_what_cannot_be_scored():
    X, y, new_x, new_y = halves("gaussian")
    path, frame = fit(X, y), pd.DataFrame(new_x, [f"s{k}" for k in range(60)])
    times = halves("cox")
    for attempt, words in (
        (lambda: path.score(new_x, new_y[1:]), "y has 59 values, but X has 60 rows"),
        (lambda: path.score(frame, pd.Series(new_y, frame.index)[::-1]), "in another order"),
        (lambda: path.score(new_x, new_y, measure="auc"), "does not apply to the gaussian family"),
        (lambda: path.score(new_x, new_y, strata=new_y), "strata is not defined for family='gaussian'"),
        (lambda: fit(X, y, offset=y / 2).score(new_x, new_y), "score needs offset="),
        (lambda: ncv.ncvsurv(*times[:2], strata=np.arange(100) % 2).score(*times[2:]), "score needs strata="),
        (lambda: ncv.ncvsurv(*times[:2]).score(times[2], times[3] * [1, 0]), "no events"),
    ):
        with pytest.raises(ValueError, match=words):
            attempt()


def test_a_formula_reads_everything_from_the_table():
    random = np.random.default_rng(2)
    table = pd.DataFrame({"a": random.normal(size=80), "b": random.normal(size=80), "site": np.resize(["x", "z"], 80)})
    table = table.assign(start=random.random(80), stop=1 + random.exponential(np.exp(table.a)), died=table.b < 1)
    fit = ncv.ncvsurv("Surv(start, stop, died) ~ a + offset(b) + strata(site)", table[:50])
    by_hand = [
        (part[["a"]], part[["stop", "died"]], {"offset": part.b, "strata": part.site, "entry": part.start})
        for part in (table[:50], table[50:])
    ]
    (X, y, others), (X_new, y_new, others_new) = by_hand
    assert_close(fit.score(table[50:]), ncv.ncvsurv(X, y, **others).score(X_new, y_new, **others_new))
