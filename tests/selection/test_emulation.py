"""`emulate_r=True`. Its numbers are checked against R's in r_compat/cases/emulation.py."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.model_selection import ShuffleSplit

import pyncvreg as ncv

LUNG = ncv.load_dataset("Lung")
X, Y, ROWS = LUNG.X, LUNG.y, np.arange(137)
NOTICE = "emulate_r=True: as R's ncvreg computes it"


def cross_validate(X=X, y=Y, **options):
    return ncv.cv_ncvsurv(X, y, **{"ties": "order", "nlambda": 10, "warn": False, "seed": 1, **options})


def test_it_is_told_wherever_it_is_printed_and_is_kept(tmp_path):
    cv, right = cross_validate(emulate_r=True), cross_validate()
    cv.save(tmp_path / "cv.rds")
    for copy in (cv, ncv.load(tmp_path / "cv.rds"), pickle.loads(pickle.dumps(cv))):
        assert copy.emulate_r is True
        assert_array_equal(copy.cve, cv.cve)
        curves = pickle.loads(pickle.dumps(copy.predict(X, type="hazard", emulate_r=True)))
        for text in (repr(copy), repr(copy.summary()), copy.summary()._repr_html_(), repr(curves[:2])):
            assert "emulate_r=True" in text
    assert right.emulate_r is False
    assert NOTICE not in repr(right) + repr(right.summary())


def test_the_curves_of_an_emulated_cross_validation_are_right_unless_asked():
    cv = cross_validate(emulate_r=True)
    right, of_r = (cv.fit.predict(X, type="median", which=cv.min, emulate_r=each) for each in (False, True))
    assert_array_equal(cv.predict(X, type="median"), right)
    assert_array_equal(cv.predict(X, type="median", emulate_r=True), of_r)
    assert np.median(of_r) > 3 * np.median(right)


def test_r_is_right_on_sorted_and_centered_data():
    order = np.argsort(Y.time, kind="stable")
    data = (X - X.mean()).iloc[order], Y.iloc[order]
    cv, right = cross_validate(*data, emulate_r=True), cross_validate(*data)
    assert_allclose([cv.cve, cv.cvse], [right.cve, right.cvse], rtol=1e-12)
    assert_allclose(*(cv.predict(data[0], type="survival", emulate_r=each)([9, 90]) for each in (True, False)))


@pytest.mark.parametrize(
    ("options", "name"),
    [
        ({"weights": 1 + ROWS % 2}, "weights"),
        ({"offset": ROWS / 200}, "offset"),
        ({"strata": ROWS % 2, "entry": ROWS * 0}, "strata or entry"),
        ({"ties": "efron"}, 'ties="efron"'),
        ({"lower": 0}, "bounds"),
        ({"column_groups": np.arange(9) // 2}, "column_groups"),
        ({"standardize": False}, "standardize=False"),
        ({"solver": "ssn"}, 'solver="ssn"'),
        ({"groups": ROWS // 2}, "groups"),
        ({"measure": "concordance"}, 'measure="concordance"'),
        ({"fold": ShuffleSplit(3)}, "splits other than folds"),
    ],
)
def test_what_r_lacks_is_refused_by_name(options, name):
    with pytest.raises(ValueError, match=f"nothing to emulate: R's ncvreg has no {name}"):
        cross_validate(emulate_r=True, **options)


def test_predictions_that_r_lacks_or_gets_right_are_refused():
    fit = ncv.ncvsurv(X, Y, ties="order", nlambda=10)
    with pytest.raises(ValueError, match='has no ties="efron"'):
        ncv.ncvsurv(X, Y, ties="efron", nlambda=10).predict(X, type="median", emulate_r=True)
    with pytest.raises(ValueError, match="several lambdas"):
        fit.predict(X, type="median", lambda_=[0.2, 0.1], emulate_r=True)
    with pytest.raises(ValueError, match="curves and medians"):
        fit.predict(X, emulate_r=True)
