from pathlib import Path

import pytest

from r_compat import bridge


@pytest.fixture(scope="session")
def samples():
    return Path(__file__).with_name("files") / "samples"


@pytest.fixture
def write(tmp_path):
    """Call it with text or bytes to get a file."""

    def write(content, name="study.csv"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def saved(require_r, tmp_path):
    """Call it with R's code for an object, to get a file of it."""
    require_r("methods")

    def saved(code, writer="saveRDS(x, file)"):
        path = tmp_path / "saved.rds"
        bridge.function(f"x <- {{ {code} }}; {writer}; NULL", ["file"], ["methods"])(str(path))
        return path

    return saved
