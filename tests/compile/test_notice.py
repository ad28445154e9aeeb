import sys
import threading
import time
from types import SimpleNamespace

import pytest

from pyncvreg._compile import notice


@pytest.fixture(autouse=True)
def new_process(monkeypatch):
    monkeypatch.setattr(notice, "_shown", False)
    monkeypatch.setattr(notice, "_waited", 0.0)


def wait(seconds):
    with notice.announced_wait():
        time.sleep(seconds)
    for thread in threading.enumerate():
        if isinstance(thread, threading.Timer):
            thread.join()


@pytest.mark.parametrize("in_notebook", [True, False])
def test_a_long_wait_is_announced_once_in_a_notebook_and_never_in_a_log(in_notebook, monkeypatch, capsys):
    shell = SimpleNamespace(kernel=None) if in_notebook else None
    monkeypatch.setitem(sys.modules, "IPython", SimpleNamespace(get_ipython=lambda: shell))
    wait(0)
    assert capsys.readouterr().err == ""
    monkeypatch.setattr(notice, "_waited", 2.0)
    wait(0.2)
    wait(0.05)
    assert capsys.readouterr().err.count("compiling") == in_notebook
