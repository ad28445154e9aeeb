"""The command line on Windows and macOS, which are imitated."""

import errno
import io
import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import pytest

import pyncvreg as ncv
from pyncvreg import _cli
from pyncvreg._cli import main


@pytest.fixture(autouse=True)
def study(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    data = ncv.load_dataset("Prostate")
    data.X.assign(y=data.y, id=[f"患者{row}" for row in range(97)]).to_csv("study.csv", index=False)
    ncv.cv_ncvreg(data.X, data.y, seed=1).save("cv.rds")


def predict_on_windows(monkeypatch, stream):
    monkeypatch.delenv("PYTHONIOENCODING", raising=False)
    monkeypatch.setattr(sys, "stdout", stream)
    monkeypatch.setattr(_cli, "sys", SimpleNamespace(platform="win32", stdout=stream, stderr=sys.stderr))
    return main(["predict", "cv.rds", "study.csv", "--row-names", "id"])


def test_redirected_output_keeps_identifiers(monkeypatch):
    with open("out.csv", "w", encoding="cp1252") as stream:
        assert predict_on_windows(monkeypatch, stream) == 0
    assert '"患者96"' in Path("out.csv").read_text(encoding="utf-8")


def test_a_closed_pipe_ends_the_command_quietly(monkeypatch, capsys):
    class ClosedPipe(io.TextIOWrapper):
        def write(self, text):
            raise OSError(errno.EINVAL, "Invalid argument")

    with open("out.csv", "wb") as file, ClosedPipe(file, encoding="utf-8") as stream:
        assert predict_on_windows(monkeypatch, stream) == 141
    assert "error" not in capsys.readouterr().err


def test_an_input_is_not_overwritten_under_another_spelling(capsys):
    if not Path("STUDY.csv").exists():
        os.link("study.csv", "STUDY.csv")
    assert main(["fit", "study.csv", "--coefficients", "STUDY.csv"]) == 2
    assert "would overwrite STUDY.csv, which is an input" in capsys.readouterr().err


@pytest.mark.skipif(os.name == "nt", reason="needs a POSIX shell")
@pytest.mark.parametrize(
    ("command", "status", "said"),
    [
        ("fit study.csv --save a.rds >&-", 0, ""),
        ("fit absent.csv 2>&-", 1, ""),
        ("--help 1<study.csv", 1, "pyncvreg: error: Could not print the result (Bad file descriptor).\n"),
    ],
)
def test_a_closed_stream_gives_no_raw_error(command, status, said):
    Path("study.csv").write_text("a,b,y\n1,2,1\n2,1,3\n3,5,2\n4,3,7\n5,8,4\n", encoding="utf-8")
    environment = os.environ | {"PYTHONPATH": str(Path(ncv.__file__).parents[1]), "PYTHONUNBUFFERED": ""}
    shell = ["sh", "-c", f'"$0" -m pyncvreg {command}', sys.executable]
    result = subprocess.run(shell, capture_output=True, text=True, env=environment)
    assert (result.returncode, result.stdout, result.stderr) == (status, "", said)
    assert Path("a.rds").exists() == (status == 0)
