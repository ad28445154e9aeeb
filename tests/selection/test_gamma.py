import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import pyncvreg as ncv
from r_compat.datasets import FAMILIES, data_file, load

GAMMAS = [1.2, 2.0, 6.0, 30.0]


def data(name):
    return load(name)["X"], load(name)["y"]


def cross_validate(X, y, family, **options):
    return ncv.cv_ncvsurv(X, y, **options) if family == "cox" else ncv.cv_ncvreg(X, y, family=family, **options)


@pytest.fixture(scope="module")
def tuning():
    return ncv.tune_gamma(*data("gaussian-tall"), gammas=GAMMAS, method="cv", seed=1)


@pytest.mark.parametrize("family", FAMILIES)
def test_the_smallest_gamma_with_a_convex_choice_is_cross_validated(family):
    X, y = data(f"{family}-tall")
    options = {"seed": 2, "nfolds": 4, "lambda_min": 0.05}
    result = ncv.tune_gamma(X, y, family=family, gammas=GAMMAS[::-1], warn=False, **options)
    cvs = {gamma: cross_validate(X, y, family, gamma=gamma, warn=False, **options) for gamma in GAMMAS}
    convex = [cv.fit.convex_min is None or cv.fit.bic().argmin() <= cv.fit.convex_min for cv in cvs.values()]
    assert result.table["convex"].tolist() == convex
    assert convex == sorted(convex)
    assert result.gamma == GAMMAS[convex.index(True)]
    np.testing.assert_array_equal(result.cv.cve, cvs[result.gamma].cve)
    assert result.table["cve"].notna().tolist() == [gamma == result.gamma for gamma in GAMMAS]


def test_convexity_is_that_of_the_eigenvalues():
    X, y = data("gaussian-correlated")
    result = ncv.tune_gamma(X, y, seed=1, lambda_min=0.05, max_iter=10**6)
    correlations = np.corrcoef(X.T)
    for gamma, fit in result.fits.items():
        active = fit.beta[1:, : fit.bic().argmin() + 1] != 0
        steps = (active[:, 1:] | active[:, :-1]).T
        least = min(np.linalg.eigvalsh(correlations[np.ix_(step, step)])[0] for step in steps if step.any())
        assert result.table.loc[gamma, "convex"] == (gamma > 1 / least)
    assert 0 < result.table["convex"].sum() < len(result.table)


def test_a_degenerate_path_below_the_nonconvex_gammas_is_passed_over():
    leukemia = ncv.read_data(data_file("leukemia.train.rda"), response="V7130")
    result = ncv.tune_gamma(leukemia.X, leukemia.y, family="binomial", gammas=[1.5, 5, 20, 100], seed=3, warn=False)
    assert result.table["convex"].tolist() == [True, False, True, True]
    assert result.table.loc[1.5, "size"] == 1
    assert result.gamma == 20  # as in Breheny and Huang's section 6.2


def test_gammas_are_compared_on_shared_folds(tuning):
    X, y = data("gaussian-tall")
    best = [ncv.cv_ncvreg(X, y, gamma=gamma, seed=1).cve.min() for gamma in GAMMAS]
    assert tuning.table["cve"].tolist() == best
    assert tuning.cv.cve.min() == min(best)
    unseeded = ncv.tune_gamma(X, y, gammas=[2, 5], method="cv")
    np.testing.assert_array_equal(unseeded.cvs[2].fold, unseeded.cvs[5].fold)


def test_the_highest_auc_wins():
    result = ncv.tune_gamma(
        *data("binomial-tall"), family="binomial", gammas=[2, 30], method="cv", measure="auc", seed=1
    )
    assert result.table["cve"].nunique() == 2
    assert result.gamma == result.table["cve"].idxmax()


def test_the_chosen_fit_keeps_x(tuning):
    assert tuning.fits[tuning.gamma] is tuning.cv.fit
    assert tuning.cv.fit.gamma == tuning.gamma
    assert tuning.cv.fit.kkt().max() < 1e-3


def test_threads_change_nothing(tuning):
    other = ncv.tune_gamma(*data("gaussian-tall"), gammas=GAMMAS, method="cv", seed=1, n_jobs=3)
    pd.testing.assert_frame_equal(other.table, tuning.table, check_exact=True)


def test_scads_default_gammas_are_valid():
    assert ncv.tune_gamma(*data("gaussian-tall"), penalty="SCAD").table.index[:3].tolist() == [2.5, 3, 3.7]


def test_it_says_when_no_gamma_is_convex():
    with pytest.warns(ncv.NcvregWarning, match="nonconvex region at every gamma, so the largest, 1.2,"):
        result = ncv.tune_gamma(*data("gaussian-wide"), gammas=[1.1, 1.2], seed=1)
    assert "none has a locally convex BIC choice" in repr(result)


def test_short_paths_are_reported_with_their_gamma():
    with pytest.warns(ncv.ConvergenceWarning) as caught:
        result = ncv.tune_gamma(*data("gaussian-tall"), gammas=[3, 8], max_iter=60, seed=1)
    messages = [str(each.message) for each in caught]
    assert messages[0].startswith("At gamma=3: The max_iter=60")
    assert messages[-1].startswith("Of the gammas not chosen, 8.0 gave")
    assert set(result.table["stop_reason"]) == {"max_iter"}


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"gamma": 3}, TypeError, "as gammas"),
        ({"convex": False}, TypeError, "always examines"),
        ({"penalty": "lasso"}, ValueError, "no gamma"),
        ({"gammas": []}, ValueError, "empty"),
        ({"gammas": 3}, TypeError, "gammas must be a vector"),
        ({"gammas": [2, 3], "penalty": "SCAD"}, ValueError, "greater than 2"),
        ({"method": "best"}, ValueError, "method must"),
        ({"criterion": "cp"}, ValueError, "criterion must"),
        ({"foldid": [1, 2]}, TypeError, "Use fold="),
    ],
)
def test_bad_arguments(options, error, message):
    with pytest.raises(error, match=message):
        ncv.tune_gamma(*data("gaussian-tall"), **options)


def test_panels_mark_the_choice_and_the_nonconvex_region(tuning):
    panels = tuning.plot()
    panels[0].figure.canvas.draw()
    for panel, (gamma, row) in zip(panels, tuning.table.iterrows(), strict=True):
        assert [line.get_xdata()[0] for line in panel.lines if line.get_label() == "BIC"] == [row["lambda"]]
        assert len(panel.patches) == (row["lambda_star"] > 0)
        assert ("chosen" in panel.get_title()) == (gamma == tuning.gamma)
    assert panels[0].patches
    plt.close("all")


def test_curves_and_given_axes(tuning):
    axes = plt.subplots(1, 2)[1]
    assert list(tuning.plot(gammas=[2, 6], ax=axes)) == list(axes)
    np.testing.assert_array_equal(tuning.plot(type="cv", gammas=6).lines[0].get_ydata(), tuning.cvs[6].cve)
    with pytest.raises(ValueError, match="each of the 4 gammas"):
        tuning.plot(ax=axes)
    with pytest.raises(ValueError, match="among those that were tried"):
        tuning.plot(gammas=[7])
    plt.close("all")
