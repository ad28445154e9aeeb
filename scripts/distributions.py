"""Build the sdist and the wheels into dist/, and check them as users get them: `python -m scripts.distributions`.

One wheel is pure. On x86-64 Linux another has every kernel, compiled for x86-64-v3. It needs the extra `release`.
Nothing is uploaded.
"""

import argparse
import os
import platform
import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from pyncvreg._compile.machine import OWN_LOADER, PORTABLE

from .environments import ROOT, Environment

_DEMO_STARTS = "MCP-penalized linear regression with n=97, p=8"
_COUNT_COMPILED = "from pyncvreg._compile.store import current_store as s; print(len([*s().folder().glob('*.nbc')]))"


def missing_from(wheel):
    files = (file for file in (ROOT / "pyncvreg").rglob("*") if file.is_file() and "__pycache__" not in file.parts)
    with zipfile.ZipFile(wheel) as archive:
        return sorted({file.relative_to(ROOT).as_posix() for file in files} - set(archive.namelist()))


def relative_links(wheel):
    """The targets of links and images in the wheel's description that would lead nowhere on PyPI."""
    with zipfile.ZipFile(wheel) as archive:
        [metadata] = (name for name in archive.namelist() if name.endswith(".dist-info/METADATA"))
        description = archive.read(metadata).decode()
    targets = re.findall(r"""(?:\]\(|^\[.+\]: +|\b(?:href|src)=["'])([^\s)"']+)""", description, re.MULTILINE)
    return [target for target in targets if not target.startswith("https://")]


def build(source, folder, *options, **variables):
    command = [sys.executable, "-m", "build", "--quiet", "--outdir", folder, *options, source]
    subprocess.run(command, env={**os.environ, **variables}, check=True)


def check_demo(environment, file, *options):
    environment.install("--no-compile", file, *options)
    printed = environment.run("pyncvreg", "demo", cwd=file.parent, stdout=subprocess.PIPE, encoding="utf-8").stdout
    if not printed.startswith(_DEMO_STARTS):
        sys.exit(f"The demo of {file.name} printed:\n{printed}")
    compiled = environment.run("python", "-c", _COUNT_COMPILED, cwd=file.parent, stdout=subprocess.PIPE).stdout
    if OWN_LOADER and not file.name.endswith("-any.whl") and int(compiled):
        sys.exit(f"The demo of {file.name} had to be compiled.")
    print(f"{file.name} ({file.stat().st_size / 1e6:.1f} MB) installs and runs the demo.")


def main(quick):
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "dist")
        # The wheels are built from the sdist, which shows that the sdist is complete.
        build(ROOT, built, PYNCVREG_PRECOMPILE="none")
        [sdist], [pure] = built.glob("*.tar.gz"), built.glob("*.whl")
        compiled = []
        if OWN_LOADER and platform.machine() == "x86_64":
            extent = "everyday" if quick else "all"
            build(sdist, built, "--wheel", PYNCVREG_PRECOMPILE=extent, NUMBA_CPU_NAME=PORTABLE, NUMBA_CPU_FEATURES="")
            if not (compiled := list(built.glob("*manylinux*.whl"))):
                sys.exit("The kernels could not be compiled.")
        files = [*compiled, sdist, pure]
        subprocess.run([sys.executable, "-m", "twine", "check", "--strict", *files], check=True)
        for wheel in (pure, *compiled):
            if missing := missing_from(wheel):
                sys.exit(f"{wheel.name} lacks {', '.join(missing)}.")
        if links := relative_links(pure):
            sys.exit(f"These links of the README would be broken on PyPI: {', '.join(links)}.")

        # The pure wheel is last, since it leaves code in the cache.
        environment = Environment(Path(folder, "environment"))
        for position, file in enumerate(files):
            check_demo(environment, file, *(["--force-reinstall", "--no-deps"] if position else []))

        if not quick:
            shutil.copytree(built, ROOT / "dist", dirs_exist_ok=True)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--quick", action="store_true", help="compile only the everyday kernels, and keep no files")
    main(parser.parse_args().quick)
