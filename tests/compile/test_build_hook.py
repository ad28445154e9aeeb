"""When the hook compiles nothing. `scripts/distributions.py` checks the wheels for which it does."""

import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="the hook compiles only on Linux")


@pytest.fixture
def build(monkeypatch, tmp_path):
    """Run the hook on a package that cannot be imported, and give its warnings."""
    monkeypatch.setitem(
        sys.modules, "hatchling.builders.hooks.plugin.interface", SimpleNamespace(BuildHookInterface=object)
    )
    hook, warnings = runpy.run_path(Path(__file__).parents[2] / "hatch_build.py")["Precompile"](), []
    hook.root, hook.app = tmp_path, SimpleNamespace(display_warning=warnings.append)
    (tmp_path / "pyncvreg.py").write_text("raise SystemExit(1)")

    def run(version, extent):
        monkeypatch.setenv("PYNCVREG_PRECOMPILE", extent)
        hook.initialize(version, data := {"force_include": {}})
        hook.finalize(version, data, "")
        assert data == {"force_include": {}}
        return warnings

    return run


def test_a_failure_leaves_a_pure_wheel_and_a_warning(build):
    [warning] = build("standard", "")
    assert "compiles on first use" in warning


@pytest.mark.parametrize(("version", "extent"), [("editable", "all"), ("standard", "none")])
def test_nothing_is_tried_for_an_editable_install_or_when_it_is_turned_off(build, version, extent):
    assert build(version, extent) == []


def test_an_unknown_extent_is_refused(build):
    with pytest.raises(ValueError, match="everyday, all or none"):
        build("standard", "off")
