"""What a release saved or pickled opens whole, and new pickles name nothing private."""

import io
import lzma
import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import sklearn.base

import pyncvreg as ncv
from tests.fit import released

pytestmark = pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning")
STORED = {
    f"{file.name.split('.')[0]} {name}": entry
    for file in sorted(Path(__file__).parent.glob("samples/*.pickle.xz"))
    for name, entry in pickle.loads(lzma.decompress(file.read_bytes())).items()
}


def assert_answers(result, entry):
    assert all((repr(result), str(result)))
    new = None if entry["new"] == "none" else released.X if entry["new"] == "array" else released.STUDY[entry["new"]]
    found = released.answers(result, new)
    for name, expected in entry["answers"].items():
        if np.asarray(expected).dtype.kind == "f":
            np.testing.assert_allclose(found[name], expected, rtol=1e-10, atol=1e-12, err_msg=name)
        else:
            np.testing.assert_array_equal(found[name], expected, err_msg=name)


def private_names(data):
    names = []

    class Recorder(pickle.Unpickler):
        def find_class(self, module, name):
            names.append(f"{module}.{name}")
            return super().find_class(module, name)

    Recorder(io.BytesIO(data)).load()
    return {name.removeprefix("pyncvreg.") for name in names if name.startswith("pyncvreg") and "._" in name}


@pytest.mark.parametrize("name", STORED)
def test_a_released_pickle_opens_whole_and_can_be_pickled_again(name):
    result = pickle.loads(STORED[name]["pickle"])
    assert_answers(result, STORED[name])
    assert_answers(pickle.loads(pickle.dumps(result)), STORED[name])
    assert not private_names(pickle.dumps(result))


@pytest.mark.parametrize("name", [name for name, entry in STORED.items() if entry["file"]])
def test_a_released_file_opens_whole(name, tmp_path):
    (tmp_path / "fit.rds").write_bytes(STORED[name]["file"])
    assert_answers(ncv.load(tmp_path / "fit.rds"), STORED[name])


def test_a_released_estimator_can_be_cloned_and_fitted_again():
    model = pickle.loads(STORED["8b870f8 classifier"]["pickle"])
    np.testing.assert_allclose(sklearn.base.clone(model).fit(released.X, released.LABELS).coef_, model.coef_)


def test_a_released_pickle_opens_before_the_package_is_imported():
    program = "import pickle, sys; print(pickle.load(sys.stdin.buffer).feature_names[-1])"
    done = subprocess.run([sys.executable, "-c", program], input=STORED["8b870f8 frame"]["pickle"], capture_output=True)
    assert done.stdout.split() == [b"sickTRUE"], done.stderr


def test_a_pickle_from_a_newer_version_is_refused():
    path = ncv.ncvreg(released.X, released.Y)
    with pytest.raises(ValueError, match="version 99, from a newer pyncvreg"):
        ncv.Fit.__new__(ncv.Fit).__setstate__(path.__getstate__() | {"version": 99})
