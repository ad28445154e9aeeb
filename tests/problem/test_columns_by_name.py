"""Groups as part of a fit, and a formula's table as the source of weights, strata and the like."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.model_selection import GroupKFold

import pyncvreg as ncv
from pyncvreg._fit.fitted import Fitted

rng = np.random.default_rng(0)
TABLE = pd.DataFrame(rng.normal(size=(60, 3)), columns=["a", "b", "y"]).assign(
    y=lambda table: table.a + table.y, id=[f"p{k % 20:02}" for k in range(60)]
)
CODES = np.arange(60) % 20
TIMES = TABLE[["a", "b"]].assign(time=np.exp(-TABLE.y), status=rng.random(60) < 0.8)
EXTRAS = {
    "weights": rng.integers(1, 4, 60),
    "offset": rng.normal(size=60) / 3,
    "strata": rng.choice(["east", "west"], 60),
    "entry": TIMES.time.to_numpy() * rng.random(60) / 2,
    "groups": CODES,
    "fold": CODES % 4,
}


def groups_of(fit):
    return Fitted.of(fit).rows.groups


@pytest.mark.parametrize("function", [ncv.cv_ncvreg, ncv.tune_gamma, ncv.adaptive_lasso])
def test_a_fit_keeps_its_groups_however_they_were_given(function):
    results = [
        function(TABLE[["a", "b"]], TABLE.y, groups=TABLE.id, seed=1),
        function("y ~ . + cluster(id)", TABLE, seed=1),
        function("y ~ .", TABLE, groups="id", seed=1),
        function("y ~ a + b", TABLE, groups=[divmod(code, 5) for code in CODES], seed=1),
    ]
    first, *_ = cvs = [getattr(result, "cv", result) for result in results]
    for cv in cvs:
        assert_array_equal(groups_of(cv.fit), CODES)
        assert_array_equal(cv.fold, np.tile(first.fold[:20], 3))
        assert_array_equal(cv.fit.predict(TABLE[["a", "b"]]), first.fit.predict(TABLE))


def test_groups_change_no_coefficient_and_follow_the_rows(tmp_path):
    fit, plain = ncv.ncvreg("y ~ a + b + cluster(id)", TABLE), ncv.ncvreg("y ~ a + b", TABLE)
    assert_array_equal(fit.beta, plain.beta)
    assert groups_of(plain) is None
    assert_array_equal(Fitted.of(fit).rows.restricted_to(CODES > 1).take(np.array([23, 1])).groups, [3, 1])
    fit.save(tmp_path / "fit.rds")
    for copy in (ncv.load(tmp_path / "fit.rds"), pickle.loads(pickle.dumps(fit))):
        assert_array_equal(groups_of(copy), CODES)
        assert_array_equal(copy.predict(TABLE[["a", "b"]]), fit.predict(TABLE))


def test_splits_keep_a_cluster_whole_and_a_splitter_sees_its_labels():
    class Watched(GroupKFold):
        def split(self, X, y, groups):
            assert_array_equal(groups, TABLE.id)
            return super().split(X, y, groups)

    assert ncv.cv_ncvreg("y ~ . + cluster(id)", TABLE, fold=Watched(4)).fold.max() == 4
    test = ncv.selection_frequency("y ~ . + cluster(id)", TABLE, splits=3, seed=1, criterion="cv_min").test
    assert_array_equal(test, np.tile(test[:, :20], 3))


@pytest.mark.filterwarnings("ignore:R's ncvreg has no")
@pytest.mark.parametrize("role", EXTRAS)
def test_a_column_serves_by_name_and_stays_out_of_the_dot(role, tmp_path):
    table, values = TIMES.assign(**{"my column": EXTRAS[role]}), {role: EXTRAS[role]}
    seed = {} if role == "fold" else {"seed": 1}
    named = ncv.cv_ncvsurv("Surv(time, status) ~ .", table, **{role: "my column"}, **seed)
    given = ncv.cv_ncvsurv("Surv(time, status) ~ .", TIMES, **values, **seed)
    assert_array_equal(named.cve, given.cve)
    named.save(tmp_path / "cv.rds")
    to_predict = values if role in ("offset", "strata") else {}
    to_score = values if role not in ("groups", "fold") else {}
    for cv in (named, ncv.load(tmp_path / "cv.rds"), pickle.loads(pickle.dumps(named))):
        assert cv.fit.feature_names == ["a", "b"]
        assert_array_equal(
            cv.predict(table if to_predict else TIMES, type="median"), given.predict(TIMES, type="median", **to_predict)
        )
        assert cv.score(table if to_score else TIMES) == given.score(TIMES, **to_score)


@pytest.mark.parametrize(
    ("formula", "options", "message"),
    [
        ("y ~ a + cluster(id)", {"groups": CODES}, "already gives the groups"),
        ("y ~ a * cluster(id)", {}, r"cluster\(\) cannot be part of an interaction"),
        ("y ~ a + cluster(id) + cluster(b)", {}, "only one cluster"),
        ("y ~ a + cluster(id, b)", {}, "of one variable"),
        ("y ~ a + I(cluster(id))", {}, "a term of its own"),
        ("y ~ a", {"groups": "idd"}, "no column 'idd', which is to give the groups. Did you mean 'id'"),
        ("y ~ a + offset(b)", {"offset": "b"}, "already gives the offset"),
    ],
)
def test_refusals(formula, options, message):
    with pytest.raises(ValueError, match=message):
        ncv.cv_ncvreg(formula, TABLE, **options)


def test_a_name_needs_a_formula():
    with pytest.raises(TypeError, match="only with a formula"):
        ncv.ncvreg(TABLE[["a", "b"]], TABLE.y, weights="b")
