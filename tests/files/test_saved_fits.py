"""Saving and loading. The tests that run R itself are in r_compat/test_files.py."""

import contextlib
import dataclasses
import gzip

import numpy as np
import pandas as pd
import pytest
import scipy.sparse
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pyncvreg as ncv
from pyncvreg._files import from_r, saving, to_r
from pyncvreg._fit.fitted import Fitted
from pyncvreg._reading.r.read import read_r
from r_compat.datasets import load, mixed_frame

FACTORS = [1, 1, 0.5, 2, 1]


@pytest.fixture(scope="module")
def fitted(samples):
    """The data of the fits that R saved."""
    table = pd.read_csv(samples / "fitted.csv")
    responses = {family: table[family] for family in ("gaussian", "binomial", "poisson")}
    return table[list("abcde")].astype(float), responses | {"sqrt": table["gaussian"], "cox": table[["time", "status"]]}


def fit_family(X, y, family, *, cv=False, **options):
    if family == "cox":
        return (ncv.cv_ncvsurv if cv else ncv.ncvsurv)(X, y, nlambda=8, **options)
    return (ncv.cv_ncvreg if cv else ncv.ncvreg)(X, y, family=family, nlambda=8, **options)


def assert_same(loaded, original, where="fit"):
    """Field by field, so that a field that is added to a fit and not to its file is noticed."""
    if where.endswith(".matrix") and original is not None:
        columns = np.arange(original.shape[1])
        assert type(loaded) is type(original)
        assert_allclose(loaded.columns(columns), original.columns(columns), rtol=1e-14, atol=1e-14)
    elif where.endswith("._deviance") and original is not None:
        assert_array_equal(loaded[:2], original[:2])
    elif dataclasses.is_dataclass(original):
        assert type(loaded) is type(original)
        for field in dataclasses.fields(original):
            assert_same(getattr(loaded, field.name), getattr(original, field.name), f"{where}.{field.name}")
    elif isinstance(original, np.ndarray | pd.Index):
        assert_array_equal(loaded, original, err_msg=where)
    else:
        assert loaded == original, where


def round_trip(original, path):
    original.save(path)
    loaded = ncv.load(path)
    assert_same(loaded, original)
    assert repr(loaded) == repr(original)
    return loaded


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_a_cross_validated_fit_comes_back_whole(tmp_path, fitted, family):
    X, ys = fitted
    cv = fit_family(X, ys[family], family, cv=True, seed=1, nfolds=3, return_y=True, penalty_factor=FACTORS)
    loaded = round_trip(cv, tmp_path / "cv.rds")
    assert_array_equal(loaded.predict(X), cv.predict(X))
    assert_array_equal(loaded.fit.residuals(), cv.fit.residuals())
    assert_allclose(loaded.fit.kkt(), cv.fit.kkt(), atol=1e-12)


@pytest.mark.parametrize(
    ("family", "options", "note"),
    [
        ("gaussian", {"weights": np.arange(40) % 3, "intercept": False}, "no weights or intercept=False"),
        ("gaussian", {"standardize": False}, "no standardize=False"),
        ("sqrt", {}, 'no family="sqrt"'),
        ("poisson", {"offset": np.linspace(0, 1, 40)}, "no offset"),
        ("binomial", {"rescale": "fixed", "gamma": 30}, 'no rescale="fixed"'),
        ("cox", {"ties": "efron", "weights": np.arange(40) % 3}, 'no weights or ties="efron"'),
        ("cox", {"strata": ["a", "b"] * 20, "entry": np.arange(40) % 2 / 2}, "no strata or entry"),
        ("cox", {"strata": np.arange(40) % 3, "ties": "order", "upper": 0.1}, "no strata or bounds"),
        ("binomial", {"lower": {"b": 0}}, "no bounds"),
    ],
)
def test_what_r_lacks_is_reported_and_comes_back_whole(tmp_path, fitted, family, options, note):
    X, ys = fitted
    fit = fit_family(X, np.ceil(ys[family]), family, **options)
    with pytest.warns(ncv.NcvregWarning, match=note):
        loaded = round_trip(fit, tmp_path / "fit.rds")
    assert_array_equal(loaded.residuals(), fit.residuals())
    assert note in read_r(gzip.decompress((tmp_path / "fit.rds").read_bytes()), 2**20).items()["note"].strings()[0]


def test_another_measure(tmp_path):
    data = load("binomial-tall")
    cv = ncv.cv_ncvreg(data["X"], data["y"], family="binomial", measure="auc", nlambda=20, seed=1)
    with pytest.warns(ncv.NcvregWarning, match="best auc"):
        assert repr(round_trip(cv, tmp_path / "cv.rds").summary()) == repr(cv.summary())


@pytest.mark.parametrize(
    "options",
    [
        {"lambda_": [0.3, 0.1], "penalty": "SCAD", "alpha": 0.5, "eps": 1e-6, "convex": False},
        {"lambda_": 0.1, "via_path": True, "return_x": False},
        {"max_iter": 9, "warn": False, "lambda_min": 0.1, "dfmax": 10**12, "return_x": True},
        {"penalty_factor": [0, 1, np.inf, 1, 1]},
    ],
)
def test_options_come_back(tmp_path, fitted, options):
    fit = ncv.ncvreg(fitted[0].to_numpy(), fitted[1]["gaussian"], **options)
    assert_array_equal(round_trip(fit, tmp_path / "fit.RData").linear_predictors, fit.linear_predictors)


@pytest.mark.parametrize("classes", [("no", "sí"), (False, True), (-1, 2**40), (0.5, 1.5)])
@pytest.mark.filterwarnings("ignore:X's boolean column")
def test_levels_and_classes_keep_their_types(tmp_path, classes):
    X, y = mixed_frame().values()
    X = X.assign(
        age=pd.cut(X["age"], 3),
        ward=pd.Categorical(X["age"] % 3),
        day=pd.Categorical(pd.to_datetime(X["age"] % 2, unit="D")),
    )
    fit = ncv.ncvreg(X, np.array(classes)[(y > 1).astype(int)], family="binomial", nlambda=3, lambda_min=0.3)
    predicted = round_trip(fit, tmp_path / "fit.rds").predict(X, type="class", which=2).tolist()
    assert predicted == fit.predict(X, type="class", which=2).tolist()
    assert {type(label) for label in predicted} == {type(classes[0])}


def test_a_sparse_x_stays_sparse(tmp_path, fitted):
    X = scipy.sparse.csc_array(np.where(fitted[0] > 2, fitted[0], 0))
    round_trip(ncv.ncvreg(X, fitted[1]["gaussian"], nlambda=8), tmp_path / "fit.rds")


@pytest.mark.filterwarnings("ignore:X's boolean column")
def test_version_1_stays_readable(samples):
    cv = ncv.load(samples / "version-1.rds")
    X, y = mixed_frame().values()
    again = ncv.cv_ncvreg(
        X, np.where(y > 1, "high", "low"), family="binomial", nlambda=5, lambda_min=0.1, seed=1, weights=X["age"] % 3
    )
    pd.testing.assert_series_equal(cv.coef(), again.coef(), check_names=False, atol=1e-6)
    assert_allclose(cv.cve, again.cve, rtol=1e-6)
    assert_allclose(cv.fit.kkt(), again.fit.kkt(), atol=1e-6)
    assert_array_equal(cv.predict(X, type="class"), again.predict(X, type="class"))


def test_version_2_stays_readable(samples, fitted):
    """The sample holds this very fit."""
    options = {"strata": ["a", "b"] * 20, "entry": fitted[1]["cox"].time / 3, "upper": 0.2}
    fit, loaded = fit_family(fitted[0], fitted[1]["cox"], "cox", **options), ncv.load(samples / "version-2.rds")
    assert_allclose(loaded.beta, fit.beta, atol=1e-9)
    assert_allclose(loaded.kkt(), fit.kkt(), atol=1e-9)
    assert_allclose(*(each.predict(type="hazard", which=7, strata="b")([0.2, 1]) for each in (loaded, fit)))


def version_3_fit():
    X, y = mixed_frame().values()
    options = {"family": "multinomial", "penalty": "lasso", "nlambda": 4, "lambda_min": 0.2, "eps": 1e-10}
    classes = pd.qcut(y, 3, labels=["low", "mid", "high"])
    return X, ncv.cv_ncvreg(X, classes, column_groups="terms", contrasts="treatment", seed=1, **options)


def test_version_3_stays_readable(samples, monkeypatch):
    (X, cv), loaded = version_3_fit(), ncv.load(samples / "version-3.rds")
    pd.testing.assert_frame_equal(loaded.fit.coef(), cv.fit.coef(), atol=1e-7)
    assert loaded.predict(type="groups") == cv.predict(type="groups")
    assert_allclose(loaded.fit.bic(), cv.fit.bic())
    assert_array_equal(loaded.predict(X, type="class"), cv.predict(X, type="class"))
    monkeypatch.setattr(from_r, "FORMAT_VERSION", 2)
    with pytest.raises(ValueError, match="version 3 by a newer pyncvreg"):
        ncv.load(samples / "version-3.rds")


@pytest.mark.parametrize("cv", [False, True])
@pytest.mark.parametrize("options", [{"strata": np.arange(40) % 2}, {"entry": np.zeros(40)}, {"lower": 0}])
def test_only_what_version_1_would_misread_needs_version_2(tmp_path, fitted, monkeypatch, options, cv):
    X, y = fitted[0], fitted[1]["cox"]
    fit_family(X, y, "cox", cv=cv).save(tmp_path / "plain.rds")
    with pytest.warns(ncv.NcvregWarning, match="R's ncvreg has no"):
        round_trip(fit_family(X, y, "cox", cv=cv, **options), tmp_path / "fit.rds")
    monkeypatch.setattr(from_r, "FORMAT_VERSION", 1)
    ncv.load(tmp_path / "plain.rds")
    with pytest.raises(ValueError, match="version 2 by a newer pyncvreg"):
        ncv.load(tmp_path / "fit.rds")


def test_a_newer_version_is_refused(tmp_path, samples, monkeypatch):
    monkeypatch.setattr(to_r, "format_version", lambda fitted: 5)
    ncv.load(samples / "r-cv.rds").save(tmp_path / "cv.rds")
    with pytest.raises(ValueError, match="version 5 by a newer pyncvreg"):
        ncv.load(tmp_path / "cv.rds")


def test_a_failed_write_leaves_the_old_file(tmp_path, samples, write, monkeypatch):
    def fail(file, *details):
        file.write(b"half")
        raise KeyboardInterrupt

    path, cv = write("old", "cv.rds"), ncv.load(samples / "r-cv.rds")
    monkeypatch.setattr(saving, "write_r", fail)
    with pytest.raises(KeyboardInterrupt):
        cv.save(path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]
    with pytest.raises(FileNotFoundError, match="folder"):
        cv.save(tmp_path / "absent" / "cv.rds")


@pytest.mark.parametrize("family", ["gaussian", "binomial", "poisson", "cox"])
def test_a_fit_saved_by_r_behaves_as_ours(samples, tmp_path, fitted, family):
    X, ys = fitted
    theirs = ncv.load(samples / "r-fits.RData", name=family)
    ours = fit_family(X, ys[family], family, penalty_factor=FACTORS)
    assert repr(theirs) == repr(ours)
    assert_array_equal(theirs.iter, ours.iter)
    for use in (
        lambda fit: fit.predict(X[X.columns[::-1]], lambda_=[9, 0.05]),
        lambda fit: fit.y,
        lambda fit: fit.linear_predictors,
        lambda fit: fit.penalty_factor,
        lambda fit: fit.bic(),
        lambda fit: fit.residuals(),
        lambda fit: fit.kkt(),
    ):
        assert_allclose(use(theirs), use(ours), rtol=1e-9, atol=1e-9)
    round_trip(theirs, tmp_path / "again.rds")


def test_cross_validation_saved_by_r(samples, fitted):
    theirs = ncv.load(samples / "r-cv.rds")
    ours = fit_family(fitted[0], fitted[1]["binomial"], "binomial", cv=True, nfolds=4, seed=1, return_y=True)
    assert repr(theirs.summary()) == repr(ours.summary())
    for name in ("cve", "cvse", "fold", "pe", "Y", "bias", "lambda_1se"):
        assert_allclose(getattr(theirs, name), getattr(ours, name), rtol=1e-8)


def test_cox_cross_validation_saved_by_r(samples):
    with pytest.warns(ncv.NcvregWarning, match="right only for centered"):
        cv = ncv.load(samples / "r-cv-cox.rds")
    recorded = read_r(gzip.decompress((samples / "r-cv-cox.rds").read_bytes()), 2**20).items()["auc"].data
    assert_allclose(ncv.auc(cv)[1:], recorded[1:])


def test_a_fit_that_r_saved_without_x(samples, tmp_path, fitted):
    X, path = fitted[0], samples / "r-fits.RData"
    whole, bare = (ncv.load(path, name=name) for name in ("cox", "cox_without_x"))
    bare = round_trip(bare, tmp_path / "bare.rds")
    assert_array_equal(bare.predict(X), whole.predict(X))
    assert_allclose(bare.residuals(), whole.residuals())
    for needs_x in (bare.kkt, lambda: bare.predict(X, type="median")):
        with pytest.raises(ValueError, match=r"load\(path, X=X\)"):
            needs_x()
    given_x = ncv.load(path, name="cox_without_x", X=X)
    assert_array_equal(given_x.predict(X, type="median"), whole.predict(X, type="median"))
    with pytest.raises(ValueError, match="not the matrix that was fitted"):
        ncv.load(path, name="cox_without_x", X=2 * X)


@pytest.mark.parametrize(
    ("file", "name", "message"),
    [
        ("r-fits.RData", None, "several fits: 'gaussian'"),
        ("r-fits.RData", "lasso", "no fit called 'lasso'"),
        ("list.rds", None, "no ncvreg fit"),
        ("fitted.csv", None, "not an R file"),
    ],
)
def test_files_without_one_fit(samples, file, name, message):
    with pytest.raises(ValueError, match=f"{file}: .*{message}"):
        ncv.load(samples / file, name=name)


def test_a_fit_that_was_edited_in_r_is_refused(tmp_path, samples):
    fit = ncv.load(samples / "r-cv.rds").fit
    fit.loss = fit.loss[:-1]
    fit.save(tmp_path / "fit.rds")
    with pytest.raises(ValueError, match="field 'loss' is damaged"):
        ncv.load(tmp_path / "fit.rds")


@given(st.floats(0, 1, exclude_max=True), st.integers(0, 255))
def test_a_changed_byte_gives_a_fit_or_a_value_error(samples, write, place, byte):
    content = bytearray(gzip.decompress((samples / "version-1.rds").read_bytes()))
    content[int(place * len(content))] = byte
    with contextlib.suppress(ValueError), np.errstate(all="ignore"):
        assert ncv.load(write(bytes(content), "a.rds")).fit.beta.shape[1] == 5


def version_4_fit():
    lung = ncv.load_dataset("Lung")
    table = lung.X[["karno", "age"]].join(lung.y).assign(id=np.arange(137) // 3, late=lung.y.time / 3)[:45]
    return table, ncv.cv_ncvsurv("Surv(time, status) ~ . + cluster(id)", table, entry="late", nlambda=4, seed=1)


def test_version_4_stays_readable(samples, monkeypatch):
    (table, cv), loaded = version_4_fit(), ncv.load(samples / "version-4.rds")
    pd.testing.assert_frame_equal(loaded.fit.coef(), cv.fit.coef(), atol=1e-9)
    assert_array_equal(Fitted.of(loaded.fit).rows.groups, table.id)
    assert_allclose(loaded.score(table), cv.score(table, entry=table.late))
    monkeypatch.setattr(from_r, "FORMAT_VERSION", 3)
    with pytest.raises(ValueError, match="version 4 by a newer pyncvreg"):
        ncv.load(samples / "version-4.rds")


def test_a_saved_fit_keeps_a_knot_that_would_now_be_moved(samples):
    """The sample has ns(x, df=3) with a knot on the boundary. These were its predictions when it was saved."""
    predicted = ncv.load(samples / "knot-on-boundary.rds").predict({"x": [0, 3.5, 20]}, which=2)
    assert_allclose(predicted, [-0.003567478877054109, 0.8346658456644476, -2.03809926333809], rtol=1e-12)


@pytest.mark.filterwarnings("ignore:R's ncvreg has no")
@pytest.mark.parametrize(
    ("family", "place", "value"),
    [
        *(("gaussian", f"fit/{name}", np.nan) for name in ("beta", "lambda", "loss", "linear.predictors", "X")),
        *(("gaussian", f"fit/@/{name}", np.nan) for name in ("center", "scale", "penalty_factor", "null_scores")),
        ("gaussian", "fit/beta", np.inf),
        ("gaussian", "fit/beta", 77.0),
        ("gaussian", "fit/@/scale", 0.0),
        ("gaussian", "cve", np.nan),
        ("gaussian", "cvse", -1.0),
        ("poisson", "fit/@/offset", np.inf),
        ("cox", "fit/fail", 0.5),
        ("cox", "fit/beta", 77.0),
    ],
)
def test_a_value_that_no_fit_could_have_is_damage(fitted, family, place, value):
    options = {"offset": np.zeros(40)} if family == "poisson" else {}
    part = saved = to_r.cv_to_r(fit_family(fitted[0], fitted[1][family], family, cv=True, seed=1, **options))
    for name in place.split("/"):
        part = part.attribute("pyncvreg") if name == "@" else part.items()[name]
    part.data[-1] = value
    with pytest.raises(ValueError, match="damaged"):
        from_r.from_r(saved, None)


@pytest.mark.parametrize("family", ["gaussian", "cox"])
def test_columns_far_from_zero_are_not_damage(tmp_path, fitted, family):
    fit = fit_family(fitted[0] + 1e11, fitted[1][family], family)
    fit.save(tmp_path / "fit.rds")
    assert fit.beta[1:].any()
    assert_array_equal(ncv.load(tmp_path / "fit.rds").beta, fit.beta)
