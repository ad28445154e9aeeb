"""A user's session in a Python that lacks what Windows lacks. Run it in an empty folder, which it checks at the end."""

import asyncio  # noqa: F401
import builtins
import io
import os
import signal
import sys
from pathlib import Path

import matplotlib.pyplot  # noqa: F401
import pandas as pd
import psutil
import threadpoolctl

# Other libraries go by the system that they find, so they are loaded before it is disguised.
from pyncvreg._compile import internals  # noqa: F401

threadpoolctl.threadpool_info()

for name in ("fork", "getuid", "geteuid", "getpgid", "mkfifo", "openpty", "sched_getaffinity", "sysconf", "uname"):
    vars(os).pop(name, None)
for name in ("SIGALRM", "SIGHUP", "SIGKILL", "SIGPIPE", "alarm"):
    vars(signal).pop(name, None)
sys.modules.update(dict.fromkeys(("fcntl", "grp", "pty", "pwd", "resource", "termios")))


def is_open(path):
    return os.path.realpath(path) in {file.path for file in psutil.Process().open_files()}


def unless_open(function):
    """Windows neither renames, replaces nor removes an open file."""

    def guarded(*paths, **options):
        assert not any(map(is_open, paths)), f"{function.__name__} of an open file: {paths}"
        return function(*paths, **options)

    return guarded


def in_windows_encoding(file, mode="r", buffering=-1, encoding=None, *others, _open=io.open, **options):
    encoding = "cp1252" if "b" not in mode and encoding in (None, "locale") else encoding
    return _open(file, mode, buffering, encoding, *others, **options)


os.replace, os.rename, os.unlink = map(unless_open, (os.replace, os.rename, os.unlink))
builtins.open = io.open = in_windows_encoding


def session():
    import pyncvreg as ncv
    from pyncvreg._cli import main

    folder, name = Path("my études 数据"), "β-体积"
    folder.mkdir()
    prostate = ncv.load_dataset("Prostate")
    study = prostate.X.rename(columns={"lcavol": name}).assign(y=prostate.y)
    study.to_csv(folder / "study.csv", index=False, lineterminator="\r\n", encoding="utf-8-sig")

    data = ncv.read_data(folder / "study.csv")
    cv = ncv.cv_ncvreg(data.X, data.y, seed=1, n_jobs=-1, progress=True)
    for _ in range(2):
        cv.save(folder / "cv.rds")
        assert ncv.load(folder / "cv.rds").predict(type="vars", lambda_="1se") == [name]
    assert main(["summary", str(folder / "cv.rds")]) == 0
    assert main(["table", str(folder / "cv.rds"), "--output", str(folder / "terms.csv")]) == 0
    assert name in pd.read_csv(folder / "terms.csv", index_col="term").index
    assert main(["plot", str(folder / "cv.rds"), "--output", str(folder / "cv.png")]) == 0

    assert sorted(file.name for file in folder.iterdir()) == ["cv.png", "cv.rds", "study.csv", "terms.csv"]
    assert not any(map(is_open, folder.iterdir()))


if __name__ == "__main__":
    session()
