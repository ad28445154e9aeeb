"""Compiling kernels into the wheel, so that a first fit does not wait. It needs no C compiler.

PYNCVREG_PRECOMPILE is "everyday" (the default), "all" or "none". If compiling fails, the wheel is built without it.
"""

import os
import platform
import subprocess
import sys
import tempfile
from pathlib import Path

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

_NEEDED = ("lazy-loader", "numba", "numpy", "threadpoolctl")
_PROGRAM = """
import pathlib, sys
from pyncvreg._cli.precompile import compile_for_wheel
compile_for_wheel(pathlib.Path(sys.argv[1]), everything=sys.argv[2] == "all")
"""


def _extent():
    extent = os.environ.get("PYNCVREG_PRECOMPILE") or "everyday"
    if extent not in ("everyday", "all", "none"):
        raise ValueError(f"PYNCVREG_PRECOMPILE must be everyday, all or none, not {extent!r}.")
    # Elsewhere Numba loads the code, and its own is tied to the versions in the build's environment.
    return extent if sys.platform == "linux" else "none"


class Precompile(BuildHookInterface):
    def dependencies(self):
        # Hatchling does not say here which kind of wheel is wanted, but pip's command line does.
        if _extent() == "none" or "get_requires_for_build_editable" in sys.argv:
            return []
        return [each for each in self.metadata.core.dependencies if _extent() == "all" or each.startswith(_NEEDED)]

    def initialize(self, version, build_data):
        extent = "none" if version == "editable" else _extent()
        self._folder = tempfile.TemporaryDirectory()
        if extent == "none":
            return
        package = Path(self._folder.name, "pyncvreg")
        variables = {**os.environ, "NUMBA_CACHE_DIR": self._folder.name, "PYTHONDONTWRITEBYTECODE": "1"}
        command = [sys.executable, "-c", _PROGRAM, package, extent]
        if subprocess.run(command, cwd=self.root, env=variables).returncode:
            self.app.display_warning("pyncvreg could not be compiled now, so each kind of fit compiles on first use.")
        elif package.exists():
            # The code asks nothing of the C library that an old one lacks, but most is for this processor alone.
            system = "manylinux_2_17" if "NUMBA_CPU_NAME" in os.environ else "linux"
            build_data.update(tag=f"py3-none-{system}_{platform.machine()}", pure_python=False)
            build_data["force_include"][str(package)] = "pyncvreg"

    def finalize(self, version, build_data, artifact_path):
        self._folder.cleanup()
