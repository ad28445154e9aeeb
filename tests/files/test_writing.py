"""A write that fails names its file, and leaves what was there."""

import errno
import os

import pytest

import pyncvreg as ncv
from pyncvreg._cli import main


@pytest.fixture
def full_disk(monkeypatch):
    def fsync(descriptor):
        raise OSError(errno.ENOSPC, "No space left on device")

    monkeypatch.setattr(os, "fsync", fsync)


@pytest.mark.usefixtures("full_disk")
def test_saving_to_a_full_disk(write):
    data, path = ncv.load_dataset("Prostate"), write("old", "fit.rds")
    with pytest.raises(OSError, match=r"Could not write this file \(No space left on device\).*fit\.rds") as caught:
        ncv.ncvreg(data.X, data.y).save(path)
    assert caught.value.errno == errno.ENOSPC
    assert [(each.name, each.read_bytes()) for each in path.parent.iterdir()] == [("fit.rds", b"old")]


@pytest.mark.usefixtures("full_disk")
@pytest.mark.parametrize(("option", "name"), [("--save", "a.rds"), ("--path", "a.csv"), ("--plot", "a.png")])
def test_the_command_line_on_a_full_disk(write, capsys, option, name):
    path = write("a,b,y\n1,2,1\n2,1,3\n3,5,2\n4,3,7\n5,8,4\n")
    assert main(["fit", str(path), option, str(path.with_name(name))]) == 1
    assert f"{name}: Could not write this file (No space left on device)" in capsys.readouterr().err
