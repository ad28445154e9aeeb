import collections

import numpy as np
import pytest
import scipy.special

from tests.simulated import FAMILIES, assert_close, fit, problem


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("n", "p"), [(150, 12), (60, 200)])
def test_each_criterion_by_its_formula(family, n, p):
    X, y = problem(family, n, p)
    path = fit(X, y, family, penalty="lasso", lambda_min=0.02, nlambda=60, warn=False)
    sizes, loglik = np.count_nonzero(path.beta[family != "cox" :], axis=0), path.loglik()
    df = sizes + {"gaussian": 2, "cox": 0}.get(family, 1)
    aic, bic = 2 * df - 2 * loglik, np.log(n) * df - 2 * loglik
    misfit = np.log(((y[:, None] - path.predict(X)) ** 2).mean(axis=0)) if family == "gaussian" else -2 * loglik / n
    hbic = misfit + sizes * np.log(np.log(n)) * np.log(p) / n
    assert_close([path.aic(), path.bic(), path.hbic()], [aic, bic, hbic])

    sparse = np.cumprod(sizes <= n / np.log(p)).sum()
    assert (sparse < len(sizes)) == (p > n)
    votes = collections.Counter(sorted(size for size in sizes[:sparse] if size))
    assert {name: path.select(name) for name in ("aic", "BIC", "ebic", "hbic", "vc")} == {
        "aic": aic.argmin(),
        "BIC": bic.argmin(),
        "ebic": (bic + 2 * np.log(scipy.special.comb(p, sizes))).argmin(),
        "hbic": hbic[:sparse].argmin(),
        "vc": np.flatnonzero(sizes[:sparse] == votes.most_common(1)[0][0])[-1],
    }


@pytest.mark.parametrize("criterion", ["ebic", "hbic", "vc"])
def test_a_clear_signal_among_many_columns_is_found(criterion):
    path = fit(*problem(n=400, p=600, correlation=0))
    assert path.predict(type="vars", which=path.select(criterion)) == ["V1", "V2", "V3"]


def test_a_path_of_null_models_votes_for_one():
    assert fit(*problem(), lambda_=[20, 10]).select("vc") == 1


def test_criteria_that_cannot_be_applied():
    path = fit(*problem(n=30, p=200), penalty="lasso", lambda_=[0.02, 0.01])
    with pytest.raises(ValueError, match=r"hbic considers models of up to n / log\(p\) = 5 variables"):
        path.select("hbic")
    with pytest.raises(ValueError, match="criterion must be one of 'aic', 'bic', 'ebic', 'hbic', 'vc'"):
        path.select("gcv")
