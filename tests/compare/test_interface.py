import pickle

import numpy as np
import pytest

import pyncvreg as ncv
from pyncvreg._cli import main
from pyncvreg.testing import assert_matches_r
from r_compat import saved

FILE = saved.file("linear")


def test_a_reference_can_be_a_file_or_loaded(ours):
    cv = ours("linear", gamma=3.9)
    forms = [FILE, str(FILE), ncv.load(FILE), ncv.read_r(FILE)]
    reports = [ncv.compare(cv, form) for form in forms]
    assert all(report.mismatches == reports[0].mismatches for report in reports)
    first = np.abs(cv.fit.beta - ncv.load(FILE).fit.beta).max(axis=0) > 1e-9
    assert reports[0].mismatches["beta"].startswith(f"position {first.argmax()} ")


def test_a_path_is_compared_with_that_of_a_cross_validation(ours):
    report = ncv.compare(ours("linear").fit, FILE)
    assert report.matches
    assert "cve" not in report.differences
    assert "only the path is compared" in str(report)


def test_a_workspace_is_searched_by_name(ours, tmp_path):
    ours("linear").save(tmp_path / "work.RData")
    assert ncv.compare(ours("linear"), tmp_path / "work.RData", name="cvfit")
    with pytest.raises(ValueError, match="holds fits under 'cvfit'"):
        ncv.compare(ours("linear"), ncv.read_r(tmp_path / "work.RData"))


def test_the_assertion_carries_the_report(ours):
    ncv.testing.assert_matches_r(ours("linear"), FILE)
    with pytest.raises(AssertionError) as failure:
        assert_matches_r(ours("linear", seed=2), FILE)
    assert str(failure.value) == str(ncv.compare(ours("linear", seed=2), FILE))
    assert str(failure.value).startswith("Differs from linear.rds")


@pytest.mark.parametrize(("gamma", "status", "verdict"), [(3.7, 0, "Matches"), (3.9, 1, "Differs")])
def test_the_command_gives_an_exit_status(ours, tmp_path, capsys, gamma, status, verdict):
    ours("linear", gamma=gamma).save(tmp_path / "ours.rds")
    assert main(["compare", str(tmp_path / "ours.rds"), str(FILE)]) == status
    assert capsys.readouterr().out.startswith(verdict)


def test_a_report_of_an_earlier_release_unpickles():
    state = "Vreference\nVcv.rds\nsVtolerance\nF1e-07\nsVdifferences\n(dsVmismatches\n(dsVcauses\n(lsVnotes\n(ls"
    report = pickle.loads(f"cpyncvreg._compare.report\nComparison\n)\x81(d{state}b.".encode("latin-1"))
    assert str(report).startswith("Matches cv.rds")


def test_names_stay_text(ours):
    report = ncv.compare(ours("linear", lambda X, y: (X.assign(**{"\x1b[2J\n": np.arange(60)}), y)), FILE)
    assert "[2J" in str(report)
    assert "\x1b" not in str(report)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda cv: ncv.compare(cv.coef(), FILE), TypeError, "ours must be a result"),
        (lambda cv: ncv.compare(cv, cv.coef()), TypeError, "not this Series"),
        (lambda cv: ncv.compare(cv, {"beta": 1}), TypeError, "not this dict"),
        (lambda cv: ncv.compare(cv, saved.file("without-x")), ValueError, "pass cv.fit"),
        (lambda cv: ncv.compare(cv, cv, name="cv"), ValueError, "reference is not a file"),
        (lambda cv: ncv.compare(cv, name="cv"), ValueError, "reference is not a file"),
        (lambda cv: ncv.compare(cv, FILE, tolerance=float("nan")), ValueError, "tolerance must be finite"),
        (lambda cv: ncv.compare(cv, "absent.rds"), FileNotFoundError, "absent.rds"),
    ],
)
def test_bad_input(ours, call, error, message):
    with pytest.raises(error, match=message):
        call(ours("linear"))
