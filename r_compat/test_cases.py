import pytest

from r_compat.case import RECORDED
from r_compat.cases import CASES

each_case = pytest.mark.parametrize("case", CASES, ids=lambda case: case.name)


def assert_matches(case, theirs):
    assert {name: gap for name, gap in case.differences(theirs).items() if gap > case.tolerance} == {}


@each_case
def test_against_recorded_output(case):
    assert_matches(case, case.recorded())


@each_case
def test_against_live_r(case, require_r):
    require_r(*case.packages)
    assert_matches(case, case.live())


def test_every_recording_belongs_to_one_case():
    assert sorted(case.file for case in CASES) == sorted(RECORDED.glob("*.npz"))
