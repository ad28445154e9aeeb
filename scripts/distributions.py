"""Build the sdist and the wheel into dist/, and check them as a user would get them: `python -m scripts.distributions`.

It needs the extra `release`. Nothing is uploaded.
"""

import re
import shutil
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from .environments import ROOT, Environment

_DEMO_STARTS = "MCP-penalized linear regression with n=97, p=8"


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


def main():
    with tempfile.TemporaryDirectory() as folder:
        built = Path(folder, "dist")
        # The wheel is built from the sdist, which shows that the sdist is complete.
        subprocess.run([sys.executable, "-m", "build", "--quiet", "--outdir", built, ROOT], check=True)
        [sdist], [wheel] = built.glob("*.tar.gz"), built.glob("*.whl")
        subprocess.run([sys.executable, "-m", "twine", "check", "--strict", sdist, wheel], check=True)
        if missing := missing_from(wheel):
            sys.exit(f"The wheel lacks {', '.join(missing)}.")
        if links := relative_links(wheel):
            sys.exit(f"These links of the README would be broken on PyPI: {', '.join(links)}.")

        environment = Environment(Path(folder, "environment"))
        for file, *options in ([wheel], [sdist, "--force-reinstall", "--no-deps"]):
            environment.install("--no-compile", file, *options)
            printed = environment.run("pyncvreg", "demo", cwd=built, stdout=subprocess.PIPE, encoding="utf-8").stdout
            if not printed.startswith(_DEMO_STARTS):
                sys.exit(f"The demo of {file.name} printed:\n{printed}")
            print(f"{file.name} ({file.stat().st_size / 1e6:.1f} MB) installs and runs the demo.")

        (ROOT / "dist").mkdir(exist_ok=True)
        for file in (sdist, wheel):
            shutil.copy(file, ROOT / "dist")


if __name__ == "__main__":
    main()
