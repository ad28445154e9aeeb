"""Lists of fits, and the results of ncvfit and perm.ncvreg, in a workspace that R saved."""

import numpy as np
import pytest

import pyncvreg as ncv
from pyncvreg._cli import main
from pyncvreg._files.r_writing import to_r, write_r
from pyncvreg._reading.r.read import read_r
from pyncvreg._reading.source import MAX_BYTES, read_bytes
from pyncvreg.testing import assert_matches_r
from r_compat import saved, workspace
from r_compat.workspace import FILE

X, Y = saved.data("gaussian")
PERMUTED = {
    "outcome": {"X": X, "y": Y + 2, "penalty_factor": [0] + [1] * 9},
    "logistic": {"X": X, "y": Y > 0, "family": "binomial", "lambda_min": 0.2},
    "residuals": {"X": ncv.std(X), "y": Y, "permute": "residuals"},
    "unscaled": {"X": X, "y": Y, "permute": "residuals"},
}


def direct(**changes):
    return ncv.ncvfit(**{"X": ncv.std(X), "y": Y, "lambda_": 0.1, "penalty": "SCAD", "warn": False} | changes)


def permuted(name, **changes):
    return ncv.perm_ncvreg(**{"nlambda": 5, "n": 3, "seed": 1, "warn": False} | PERMUTED[name] | changes)


@pytest.fixture
def alone(tmp_path):
    """One of the workspace's objects, in an .rds file of its own."""

    def write(*names):
        value = read_r(read_bytes(FILE, MAX_BYTES), MAX_BYTES)
        for name in names:
            value = value.items()[name]
        with open(path := tmp_path / f"{names[-1]}.rds", "wb") as file:
            write_r(file, to_r(value))
        return path

    return write


@pytest.mark.parametrize(
    ("name", "gamma"),
    [("models$mcp", 3), ("models$scad", 3.7), ("more$mcp", 5), ("models$more$2", 6), ("2", 6), ("scad", 7), (None, 7)],
)
def test_a_fit_in_a_list_is_found_by_as_much_of_its_name_as_tells_it_apart(name, gamma):
    fit = ncv.load(FILE, name=name)
    assert fit.gamma == gamma
    assert_matches_r(ncv.ncvreg(X, Y, nlambda=5, penalty=fit.penalty, gamma=gamma), FILE, name=name)


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("mcp", r"several fits: 'models\$mcp', 'models\$more\$mcp'\. Choose"),
        ("models", r"no fit called 'models', only 'scad', 'direct', 'models\$mcp'"),
        ("outcome", r"result of perm\.ncvreg, which cannot be loaded"),
        ("direct", "result of ncvfit, which cannot be loaded"),
    ],
)
def test_a_name_that_is_not_one_fits_is_refused(name, message):
    with pytest.raises(ValueError, match=message):
        ncv.load(FILE, name=name)


def test_a_list_is_read_as_from_a_file_of_its_own(alone):
    assert ncv.load(alone("models"), name="mcp").gamma == 3
    assert ncv.load(alone("models"), name="more$mcp").gamma == 5
    with pytest.raises(ValueError, match="several fits"):
        ncv.load(alone("models"))


def test_the_only_result_of_its_kind_needs_no_name():
    assert_matches_r(direct(), FILE)
    assert_matches_r(direct(), ncv.read_r(FILE)["direct"])


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"penalty": "MCP"}, "Pass penalty='SCAD'"),
        ({"gamma": 4}, "Pass gamma=3.7"),
        ({"alpha": 0.9}, "Pass alpha=1.0"),
        ({"lambda_": 0.11}, "Pass lambda_=0.1"),
        ({"penalty_factor": [2] + [1] * 9}, "penalty factors differ"),
        ({"max_iter": 3}, "ran out sooner here"),
        ({"eps": 1e-7}, "close: another eps"),
        ({"X": X[1:], "y": Y[1:]}, "number of rows"),
        ({"X": X[:, 1:]}, "number of columns"),
        ({"y": Y + 1}, "Other data"),
    ],
)
def test_another_ncvfit_differs(changes, cause):
    report = ncv.compare(direct(**changes), FILE)
    assert not report
    assert [cause in each for each in report.causes] == [True]


@pytest.mark.parametrize("name", ["outcome", "logistic", "residuals"])
def test_the_same_permutations_match(name):
    rates = permuted(name)
    report = ncv.compare(rates, FILE, name=name)
    assert report.mismatches == {}
    assert {"beta", "ef", "s", "mfdr", "permuted loss"} <= report.differences.keys()
    assert_matches_r(rates, ncv.read_r(FILE)["rates"][name])
    assert "only the path is compared" in str(ncv.compare(rates.fit, FILE, name=name))


@pytest.mark.parametrize(
    ("name", "changes", "cause"),
    [
        ("outcome", {"seed": 2}, "another seed"),
        ("outcome", {"n": 4}, "n (R's N)"),
        ("residuals", {"permute": "outcome"}, "R's call had permute='residuals'"),
        ("outcome", {"gamma": 4}, "Pass gamma=3.0"),
        ("outcome", {"y": 2 * Y}, "Other data"),
        ("outcome", {"X": X[1:], "y": Y[1:]}, "rows number 59 here, 60 in R"),
        ("logistic", {"y": Y, "family": "gaussian"}, "Pass family='binomial'"),
        ("unscaled", {}, "R is wrong here"),
    ],
)
def test_other_permutations_differ(name, changes, cause):
    assert cause in ncv.compare(permuted(name, **changes), FILE, name=name).causes[0]


def test_the_command_reads_them_too(alone, tmp_path, capsys):
    permuted("outcome").fit.save(path := tmp_path / "path.rds")
    calls = [
        ([alone("direct"), FILE], 0),
        ([alone("rates", "outcome"), FILE, "--name", "outcome"], 0),
        ([alone("rates", "unscaled"), FILE, "--name", "residuals"], 1),
        ([path, FILE, "--name", "rates$outcome"], 0),
    ]
    for arguments, status in calls:
        assert main(["compare", *map(str, arguments)]) == status
        assert capsys.readouterr().out.startswith("Differs" if status else "Matches")


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: ncv.compare(direct()), ValueError, "does not keep its data"),
        (lambda: ncv.compare(permuted("outcome")), ValueError, "does not keep its shuffles"),
        (lambda: ncv.compare(direct(), FILE, name="scad"), ValueError, "ncvfit, but the reference is only a path"),
        (lambda: ncv.compare(permuted("outcome"), FILE, name="scad"), ValueError, "pass its fit"),
        (lambda: ncv.compare(ncv.permres(ncv.ncvreg(X, Y), 0.1), FILE), TypeError, "not permres"),
        (lambda: ncv.compare(direct(), ncv.read_r(FILE)["direct"] | {"resid": np.empty(0)}), ValueError, "damaged"),
    ],
)
def test_what_cannot_be_compared_is_refused(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_a_live_r_saves_the_same_workspace(require_r, tmp_path):
    require_r("ncvreg")
    workspace.record(file := tmp_path / "live.RData")
    assert_matches_r(direct(), file)
    assert_matches_r(permuted("outcome"), file, name="outcome")
    assert ncv.load(file, name="more$mcp").gamma == 5
