import dataclasses
import os
import subprocess
import sys

import numpy as np
import pytest
import scipy.sparse

import pyncvreg as ncv
from pyncvreg._compare import bridge
from pyncvreg._problem.options import Options
from r_compat import random_calls, saved

HOSTILE = '"); stop("ran"); ("`\\'


@pytest.mark.parametrize("name", [name for name in saved.CALLS if name not in ("tiny", "counts")])
def test_r_runs_the_same_call(ours, require_r, name):
    require_r("ncvreg")
    report = ncv.compare(ours(name))
    assert report.mismatches == {}
    assert report.reference.startswith("ncvreg ")


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("linear", {"data": lambda X, y: (X.assign(**{HOSTILE: [HOSTILE, "b", "c"] * 20}), y)}),
        ("linear", {"data": lambda X, y: (X.assign(k=list("abc") * 20), y), "contrasts": "treatment"}),
        ("linear", {"groups": np.arange(60) // 2, "weights": np.ones(60), "eps": 1e-7, "alpha": 0.5}),
        ("without-x", {"data": lambda X, y: (scipy.sparse.csr_array(X), y)}),
        ("logistic", {"data": lambda X, y: (X, np.where(y == 1, "no", HOSTILE))}),
        ("cox", {"se": "bootstrap", "ties": "efron"}),
        ("cox", {"emulate_r": True}),
        ("cox", {"emulate_r": True, "se": "bootstrap"}),
        ("linear", {"measure": "mse", "rescale": "fixed"}),
    ],
)
def test_r_is_given_the_numbers_that_were_fitted(ours, require_r, name, changes):
    require_r("ncvreg")
    assert ncv.compare(ours(name, **changes)).mismatches == {}


@pytest.mark.parametrize("seed", range(8))
def test_a_random_call_passes_and_each_change_to_it_is_named(require_r, seed):
    require_r("ncvreg")
    outcomes = {what: outcome for _, outcome, what, _ in random_calls.trials(seed)}
    assert {what: outcome for what, outcome in outcomes.items() if outcome not in random_calls.GOOD} == {}
    assert "caught and named" in outcomes.values()


@pytest.mark.parametrize("name", ["tiny", "counts"])
def test_a_live_r_is_found_wrong(ours, require_r, name):
    require_r("ncvreg")
    assert ncv.compare(ours(name)).causes[0].startswith("R is wrong here")


def test_r_loses_lambdas_to_a_huge_predictor(ours, require_r):
    require_r("ncvreg")

    def with_outlier(size):
        return lambda X, y: (np.c_[np.where(np.arange(60) == y.argmax(), size, X[:, 0]), X[:, 1:]], y)

    with pytest.raises(ValueError, match="all that a huge predictor leaves"):
        ncv.compare(ours("logistic", with_outlier(1e4)))
    report = ncv.compare(ours("logistic", with_outlier(100)))
    assert "curve length" in report.mismatches
    assert "huge predictor" in report.causes[-1]


def test_an_error_in_r_is_passed_on(ours, require_r):
    require_r("ncvreg")
    with pytest.raises(ValueError, match=r"could not run the same call.*constant column"):
        ncv.compare(ours("cox", lambda X, y: (np.c_[X, np.ones(60)], y)))


def test_an_rpy2_object_is_a_reference_whatever_rpy2_converts(ours, require_r):
    require_r("stats")
    from rpy2.robjects import default_converter, numpy2ri

    theirs = bridge.run("readRDS(file)", {"file": str(saved.file("linear"))})
    with (default_converter + numpy2ri.converter).context():
        assert ncv.compare(ours("linear"), theirs)
        assert "gamma" in ncv.compare(ours("linear", gamma=3.9), theirs).mismatches
    with pytest.raises(TypeError, match="must be a whole result"):
        ncv.compare(ours("linear"), theirs.rx2("cve"))


def test_text_crosses_as_a_value(require_r):
    require_r("stats")
    assert list(bridge.run("text", {"text": HOSTILE})) == [HOSTILE]
    with pytest.raises(ImportError, match="is not installed"):
        bridge.require(HOSTILE)


@pytest.mark.parametrize(
    ("changes", "named"),
    [
        ({"weights": np.arange(60)}, "weights"),
        ({"offset": np.ones(60)}, "offset"),
        ({"intercept": False, "standardize": False}, "intercept=False or standardize=False"),
        ({"lower": 0}, "lower"),
        ({"solver": "ssn"}, "solver='ssn'"),
        ({"measure": "mae"}, "measure='mae'"),
    ],
)
def test_what_r_lacks_is_refused_by_name(ours, changes, named):
    with pytest.raises(ValueError, match=f"R's ncvreg has no {named},"):
        ncv.compare(ours("linear", **changes))


@pytest.mark.parametrize("changes", [{"strata": np.arange(60) % 2}, {"entry": np.full(60, 1e-9)}])
def test_so_is_what_its_cox_models_lack(ours, changes):
    with pytest.raises(ValueError, match=f"R's ncvreg has no {next(iter(changes))},"):
        ncv.compare(ours("cox", **changes))
    assert f"has no {next(iter(changes))}" in ncv.compare(ours("cox", **changes, seed=2), saved.file("cox")).causes[0]


def test_so_is_an_option_that_the_comparison_has_never_heard_of(ours):
    fit = ours("without-x")
    later = dataclasses.make_dataclass("Later", [("novelty", float, 0.0)], bases=(Options,), frozen=True)
    fit._fitted = dataclasses.replace(fit._fitted, options=later(**vars(fit._fitted.options), novelty=2.0))
    with pytest.raises(ValueError, match="has no novelty"):
        ncv.compare(fit)


@pytest.mark.parametrize("reference", [None, saved.file("linear")])
def test_so_are_splits_that_are_no_folds(ours, reference):
    cv = ours("linear", fold=[(np.arange(k), np.arange(k, k + 10)) for k in (20, 30, 40, 50)])
    with pytest.raises(ValueError, match="has no splits"):
        ncv.compare(cv, reference)
    assert ncv.compare(cv.fit, saved.file("linear"))


def test_r_needs_x(ours):
    with pytest.raises(ValueError, match="did not keep X"):
        ncv.compare(ours("without-x", return_x=False))


@pytest.mark.parametrize("error", ["ImportError", "OSError", "RuntimeError", "type('error', (Exception,), {})"])
def test_any_failure_to_load_is_one_message(ours, tmp_path, monkeypatch, error):
    (tmp_path / "rpy2.py").write_text(f"raise {error}('no symbol')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "rpy2", raising=False)
    with pytest.raises(ImportError, match=r'could not be started through rpy2 \(\w+: no symbol\).*"rpy2>=3.6" for R 4'):
        ncv.compare(ours("without-x"))
    assert ncv.compare(ours("without-x"), saved.file("without-x"))


def test_starting_r_leaves_the_library_path_of_child_processes_alone(require_r):
    require_r("stats")
    code = """
import subprocess, sys
from pyncvreg._compare import bridge
bridge.require("stats")
subprocess.run([sys.executable, "-c", "import os; print(os.getenv('LD_LIBRARY_PATH'))"])"""
    environment = {name: value for name, value in os.environ.items() if name != "LD_LIBRARY_PATH"}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True).split() == ["None"]
