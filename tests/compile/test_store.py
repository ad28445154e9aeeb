import os
from dataclasses import replace

import pytest
from hypothesis import given
from hypothesis import strategies as st

from pyncvreg._compile import store
from pyncvreg._compile.store import Entry, Store

ENTRY = Entry("kernel", "a" * 64, "b" * 64)


@pytest.fixture
def cache(tmp_path, monkeypatch):
    monkeypatch.setattr(store, "_PACKAGE", tmp_path / "package")
    monkeypatch.setattr(store, "_private_temporary_folder", lambda: None)
    return Store(tmp_path / "chosen", tmp_path / "user", "c" * 64)


def names(folder):
    return sorted(file.name for file in folder.rglob("*") if file.is_file())


@given(code=st.binary(min_size=1), data=st.data())
def test_only_whole_code_is_read(cache, code, data):
    cache.write(ENTRY, code)
    assert cache.read(ENTRY) == code
    [file] = cache.folder().iterdir()
    stored = file.read_bytes()
    at = data.draw(st.integers(0, len(stored) - 1))
    for damaged in (stored[:at], stored[:at] + bytes([stored[at] ^ 1]) + stored[at + 1 :], stored + b"\0"):
        file.write_bytes(damaged)
        assert cache.read(ENTRY) is None


def test_only_the_code_that_was_asked_for_is_read(cache):
    cache.write(ENTRY, b"code")
    # Each of these has the same file name.
    assert cache.read(ENTRY._replace(source="other")) is None
    assert cache.read(ENTRY._replace(purpose="a" * 63 + "0")) is None
    assert replace(cache, generation="c" * 63 + "0").read(ENTRY) is None


def test_a_read_only_folder_is_read_and_new_code_goes_to_the_next(cache, monkeypatch, tmp_path):
    cache.write(ENTRY, b"old")
    is_writable, other = store._is_writable, ENTRY._replace(name="other")
    monkeypatch.setattr(
        store, "_is_writable", lambda folder: cache.chosen not in folder.parents and is_writable(folder)
    )
    cache.write(other, b"new")
    assert (cache.read(ENTRY), cache.read(other)) == (b"old", b"new")
    assert len(names(cache.chosen)) == len(names(tmp_path / "package")) == 1


def test_with_nowhere_to_write_nothing_is_kept(cache, tmp_path):
    for blocked in ("chosen", "package", "user"):
        (tmp_path / blocked).touch()
    cache.write(ENTRY, b"code")
    assert (cache.read(ENTRY), cache.folder()) == (None, None)


@pytest.mark.parametrize("chosen", [True, False])
def test_writing_removes_our_old_files_and_no_others(cache, chosen, tmp_path):
    cache = cache if chosen else replace(cache, chosen=None)
    replace(cache, generation="d" * 64).write(ENTRY, b"an older version's")
    here, former = cache.folder(), store._folder(cache.chosen, "_path")
    unfinished = f"pyncvreg-kernel-cccccccc-{'e' * 16}.nbc."
    old = [former / f"loop._follow_0794ebabfead-111.py311.{end}" for end in ("nbi", "1.nbc", "2.nbc.tmp.12ab")]
    old.append(here / (unfinished + "0" * 32))
    kept = [here / (unfinished + "1" * 32), here / "notes.nbc", here / "jit.cpython-311.pyc"]
    kept += [former / "mine.double-3.py311.nbi", former.with_name(f"_path_{'0' * 40}") / old[0].name]
    for file in old + kept:
        file.parent.mkdir(parents=True, exist_ok=True)
        file.touch()
    os.utime(old[-1], (0, 0))
    cache.write(ENTRY, b"code")
    assert names(tmp_path) == sorted([file.name for file in kept] + [f"pyncvreg-kernel-cccccccc-{'a' * 16}.nbc"])


def test_the_oldest_files_make_room(cache, monkeypatch):
    monkeypatch.setattr(store, "_MOST_FILES", 3)
    entries = [ENTRY._replace(name=f"kernel{k}") for k in range(5)]
    for second, entry in enumerate(entries):
        cache.write(entry, b"code")
        os.utime(next(cache.folder().glob(f"*{entry.name}*")), (second, second))
    assert [cache.read(entry) for entry in entries] == [None, None, b"code", b"code", b"code"]
