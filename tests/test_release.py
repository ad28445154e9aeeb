"""What describes a release agrees with the package."""

import re
import tomllib
import zipfile

import pytest

import pyncvreg as ncv
from scripts.distributions import missing_from, relative_links
from scripts.environments import ROOT
from scripts.oldest import oldest

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]


def test_the_citation_has_the_version_and_the_license():
    fields = dict(re.findall(r"^(\w+): (.+)$", (ROOT / "CITATION.cff").read_text(encoding="utf-8"), re.MULTILINE))
    assert (fields["version"], fields["license"]) == (ncv.__version__, PROJECT["license"])


def test_every_dependency_has_an_oldest_version():
    names = {pin.partition("==")[0] for pin in oldest(PROJECT, "test")}
    assert names >= {"numba", "numpy", "scikit-learn", "pytest"}


def test_pins_keep_extras_and_markers_and_follow_our_own_extras():
    extras = {"test": ["ours[more]", "b[c]>=2"], "more": ["d>=3; os_name == 'nt'"], "open": ["e"]}
    project = {"name": "ours", "dependencies": ["a>=1.2,<2"], "optional-dependencies": extras}
    assert oldest(project, "test") == ["a==1.2", "d==3; os_name == 'nt'", "b[c]==2"]
    with pytest.raises(ValueError, match="'e' has no lower bound"):
        oldest(project, "open")


def test_a_wheel_without_a_data_file_is_noticed(tmp_path):
    with zipfile.ZipFile(tmp_path / "wheel.whl", "w") as wheel:
        wheel.writestr("pyncvreg/__init__.py", "")
    missing = missing_from(tmp_path / "wheel.whl")
    assert "pyncvreg/_reading/bundled/Prostate.csv" in missing
    assert "pyncvreg/__init__.py" not in missing


def test_links_that_would_break_on_pypi_are_noticed(tmp_path):
    description = '[a](a.md#x) ![b](b.png) [c](https://example.org) <img src="d.png">\n\n[e]: e.md'
    with zipfile.ZipFile(tmp_path / "wheel.whl", "w") as wheel:
        wheel.writestr("pyncvreg-1.dist-info/METADATA", description)
    assert relative_links(tmp_path / "wheel.whl") == ["a.md#x", "b.png", "d.png", "e.md"]
