"""Everything in R's ncvreg has a counterpart, or a reason, on the migration page."""

import inspect
import json
import re
from pathlib import Path

import pytest

import pyncvreg as ncv
from r_compat import interface

IN_R = json.loads(interface.FILE.read_text())
PAGE = (Path(__file__).parent.parent / "docs" / "migration.md").read_text(encoding="utf-8")
ROWS = {
    name: (python, notes)
    for names, python, notes in re.findall(r"^\| (`[\w.`, ]+`) \| `(\w+\.\w+)` \|(.*)\|$", PAGE, re.MULTILINE)
    for name in re.findall(r"`(.+?)`", names)
}


@pytest.fixture(scope="module")
def owners():
    prostate, lung = ncv.load_dataset("Prostate"), ncv.load_dataset("Lung")
    cv = ncv.cv_ncvreg(prostate.X, prostate.y, seed=1)
    return {
        "ncv": ncv,
        "fit": cv.fit,
        "cv": cv,
        "summary": cv.fit.summary(0.1),
        "cv_summary": cv.summary(),
        "rates": ncv.mfdr(cv.fit),
        "curves": ncv.ncvsurv(lung.X, lung.y, ties="order").predict(lung.X, type="survival", which=10),
    }


def by_the_rule(argument):
    snake = re.sub(r"(?<=[a-z])(?=[A-Z])|\.", "_", argument).lower()
    return {"X": "X", "lambda": "lambda_"}.get(argument, snake)


@pytest.mark.parametrize("name", IN_R)
def test_function_has_a_counterpart_with_every_argument(name, owners):
    python, notes = ROWS[name]
    owner, attribute = python.split(".")
    ours = inspect.signature(getattr(owners[owner], attribute)).parameters
    renamed, explained = dict(re.findall(r"`(\S+)` is `(\S+)`", notes)), re.findall(r"`(\S+)` is left out: \w", notes)
    theirs = [each for each in IN_R[name][owner != "ncv" :] if each != "..." and each not in explained]
    assert [each for each in theirs if renamed.get(each, by_the_rule(each)) not in ours] == []


def test_page_lists_nothing_that_r_lacks():
    assert ROWS.keys() == IN_R.keys()


def test_recorded_interface_is_the_live_one(require_r):
    require_r("ncvreg")
    assert interface.live() == IN_R
