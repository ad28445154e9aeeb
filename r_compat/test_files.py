"""Fits cross between Python and a running R."""

import contextlib

import numpy as np
import pytest
from numpy.testing import assert_allclose

import pyncvreg as ncv
from r_compat import bridge, datasets

USES = """
    grDevices::pdf(NULL); on.exit(grDevices::dev.off())
    use <- function(cv) {
        fit <- cv$fit; plot(cv); plot(fit); capture.output(print(summary(cv)))
        list(coef = coef(cv), response = predict(cv, X, type = "response"), between = predict(fit, X, lambda = 0.05),
             mfdr = summary(fit, lambda = 0.05)$table$mfdr, r_squared = summary(cv)$r.squared,
             loglik = as.numeric(logLik(fit))[-1], residuals = residuals(fit, lambda = 0.05),
             X = fit$X, fields = names(fit), cv_fields = names(cv), class = c(class(cv), class(fit)))
    }
"""


def cross_validate(data, family, **options):
    options = {"nlambda": 20, "seed": 1, "return_y": True, **options}
    if family == "cox":
        return ncv.cv_ncvsurv(data["X"], data["y"], **options)
    return ncv.cv_ncvreg(data["X"], data["y"], family=family, **options)


@pytest.mark.parametrize("family", datasets.FAMILIES)
def test_r_cannot_tell_our_fit_from_its_own(require_r, tmp_path, family):
    require_r("ncvreg")
    data = datasets.load("sorted-cox" if family == "cox" else f"{family}-tall")
    cv = cross_validate(data, family)
    cv.save(tmp_path / "ours.rds")
    call = "cv.ncvsurv(X, y" if family == "cox" else f'cv.ncvreg(X, y, family = "{family}"'
    variables = {"X": data["X"], "y": data["y"], "folder": str(tmp_path)}
    own = f'set.seed(1); cv <- {call}, nlambda = 20, returnY = TRUE); saveRDS(cv, file.path(folder, "theirs.rds"))'
    expected = bridge.evaluate(f"{USES}; {own}; use(cv)", variables, ["ncvreg"])
    actual = bridge.evaluate(f'{USES}; use(readRDS(file.path(folder, "ours.rds")))', variables, ["ncvreg"])
    for name in ("fields", "cv_fields", "class"):
        assert actual.pop(name).tolist() == expected.pop(name).tolist()
    for name in expected:
        assert_allclose(actual[name], expected[name], rtol=1e-7, atol=1e-9, err_msg=name)

    with pytest.warns(ncv.NcvregWarning) if family == "cox" else contextlib.nullcontext():
        theirs = ncv.load(tmp_path / "theirs.rds")
    assert_allclose(theirs.predict(data["X"]), cv.predict(data["X"]), rtol=1e-9, atol=1e-9)
    assert_allclose(theirs.cve, cv.cve, rtol=1e-9)


def test_cox_rows_are_in_rs_order(require_r, tmp_path):
    require_r("ncvreg")
    data = datasets.load("Lung")
    cv = ncv.cv_ncvsurv(data["X"], data["y"], ties="order", nlambda=10, seed=1)
    cv.save(tmp_path / "fit.RData")
    code = """load(path); fit <- cvfit$fit; own <- ncvsurv(X, y, nlambda = 10)
        fields <- c("time", "fail", "order", "X", "linear.predictors")
        list(ours = unlist(fit[fields]), theirs = unlist(own[fields]), auc = AUC(cvfit))"""
    result = bridge.evaluate(code, {**data, "path": str(tmp_path / "fit.RData")}, ["ncvreg"])
    assert_allclose(result["ours"], result["theirs"], atol=1e-9)
    assert_allclose(result["auc"][1:], ncv.auc(cv)[1:])


@pytest.mark.parametrize(
    ("family", "option"),
    [
        ("gaussian", "weights"),
        ("gaussian", "intercept"),
        ("poisson", "standardize"),
        ("cox", "weights"),
        ("cox", "strata"),
        ("cox", "entry"),
        ("gaussian", "lower"),
        ("sqrt", "sqrt"),
        ("binomial", "offset"),
    ],
)
def test_r_stops_where_it_would_be_wrong(require_r, tmp_path, family, option):
    require_r("ncvreg")
    data = datasets.load("gaussian-tall" if family == "sqrt" else f"{family}-tall")
    values = {"weights": data["w"], "offset": data["o"], "intercept": False, "standardize": False, "lower": 0}
    values |= {"strata": data["w"] > 1, "entry": np.zeros(len(data["w"]))}
    cv = cross_validate(data, family, **({option: values[option]} if option in values else {}))
    with pytest.warns(ncv.NcvregWarning, match=option.replace("lower", "bounds")):
        cv.save(tmp_path / "cv.rds")
    variables = {"X": data["X"], "y": data["y"], "path": str(tmp_path / "cv.rds")}

    def run(code):
        code = f"cv <- readRDS(path); fit <- cv$fit; list(value = tryCatch({code}, error = function(e) 'error'))"
        return bridge.evaluate(code, variables, ["ncvreg"])["value"]

    wrong = ["logLik(fit)", "mfdr(fit, X)", "local_mfdr(fit, 0.05, X, y)", "predict(fit, X, 'median', lambda = 0.05)"]
    if option == "offset":
        assert_allclose(run("fit$beta[, cv$min]"), cv.coef())
        assert all("no offset" in run(f"coef({each}, lambda = 0.05)")[0] for each in ("cv", "fit"))
        wrong += ["predict(cv, X)", "predict(fit, X)"]
    else:
        assert_allclose(run("coef(cv)"), cv.coef())
        assert_allclose(run("coef(fit, lambda = 0.05)"), cv.fit.coef(0.05))
        assert_allclose(run("predict(cv, X)"), cv.predict(data["X"]))
        wrong += ["summary(fit, lambda = 0.05, X = X, y = y)", "residuals(fit)"]
    assert [code for code in wrong if run(f"{{{code}; 'ran'}}")[0] != "error"] == []


def test_r_predicts_at_the_lambda_that_another_measure_chose(require_r, tmp_path):
    require_r("ncvreg")
    data = datasets.load("binomial-tall")
    cv = cross_validate(data, "binomial", measure="auc")
    with pytest.warns(ncv.NcvregWarning, match="best auc"):
        cv.save(tmp_path / "cv.rds")
    code = """cv <- readRDS(path); grDevices::pdf(NULL); plot(cv); grDevices::dev.off()
        list(coef = coef(cv), stops = inherits(try(summary(cv), silent = TRUE), "try-error"))"""
    result = bridge.evaluate(code, {"path": str(tmp_path / "cv.rds")}, ["ncvreg"])
    assert_allclose(result["coef"], cv.coef())
    assert result["stops"][0]


def test_permutations_saved_by_r_are_refused_by_name(require_r, tmp_path):
    require_r("ncvreg")
    data, path = datasets.load("gaussian-tall"), tmp_path / "permuted.rds"
    code = "saveRDS(perm.ncvreg(X, y, N = 2), path); list(saved = TRUE)"
    bridge.evaluate(code, {"X": data["X"], "y": data["y"], "path": str(path)}, ["ncvreg"])
    with pytest.raises(ValueError, match=r"result of perm\.ncvreg"):
        ncv.load(path)
