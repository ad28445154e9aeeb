"""The entry through which our own loader calls a kernel."""

import ctypes
import pickle
import threading
import time
from typing import NamedTuple

import numpy as np
import pytest

from pyncvreg._compile import loader, machine
from pyncvreg._compile.entry import compile_behind_entry
from pyncvreg._compile.loader import Kernel

pytestmark = pytest.mark.skipif(not machine.OWN_LOADER, reason="Numba loads the code here")


class Pair(NamedTuple):
    first: float
    second: float


class Swapped(NamedTuple):
    second: float
    first: float


def test_no_array_is_read_by_the_code_for_another_kind():
    last = Kernel(lambda values: (values.flat[1], values.size))
    table = np.arange(1.0, 13).reshape(3, 4)
    arrays = [table, table.T, table[:, ::2], table[::-1], table[0], table.astype("f4"), table.astype("i8"), table[:1].T]
    for _ in range(2):
        assert [last(array) for array in arrays] == [(array.flat[1], array.size) for array in arrays]
    # An unpickled dtype is equal to the usual one without being it.
    last(pickle.loads(pickle.dumps(table)))
    assert len(last._entries) == 6


def test_a_read_only_array_is_never_written_to():
    @Kernel
    def clear(values):
        values[0] = 0

    values = np.ones(1)
    assert clear(np.ones(1)) is None
    values.flags.writeable = False
    with pytest.raises(Exception, match="readonly"):
        clear(values)
    assert values[0] == 1


def test_numbers_come_back_as_they_went_in():
    same = Kernel(lambda value: value)
    values = [1.5, np.float64(2.5), np.float32(0.1), -(2**63), np.int8(-3), np.uint8(200), True, np.False_, None]
    for _ in range(2):
        assert [same(value) for value in values] == values
    for kernel in (same, Kernel(lambda value: value)):
        with pytest.raises(OverflowError):
            kernel(2**63)
    with pytest.raises(TypeError, match="not str"):
        same("1")


def test_tuples_and_records_are_told_apart_by_their_fields():
    first, length = Kernel(lambda pair: pair.first), Kernel(lambda values: len(values))
    records = [np.array([(1.0, 2.0)], [(name, "f8") for name in kind._fields])[0] for kind in (Pair, Swapped)]
    assert [first(each) for each in (Pair(1.0, 2.0), Swapped(1.0, 2.0), *records)] == [1, 2, 1, 2]
    assert [length((1, 2)), length((1, 2, 3)), length((1,))] == [2, 3, 1]


def test_python_runs_while_a_kernel_does():
    @Kernel
    def spin(flags, read):
        flags[0] = 1
        # Reading at a place that depends on the count keeps the read inside the loop.
        for count in range(10**11):
            flags[2 + read[count & 1]] = count
            if flags[1]:
                return True
        return False

    flags, answers = np.zeros(3, np.int64), []
    thread = threading.Thread(target=lambda: answers.append(spin(flags, np.zeros(2, np.int64))))
    thread.start()
    while thread.is_alive() and not flags[0]:
        time.sleep(0.01)
    flags[1] = 1
    thread.join()
    assert answers == [True]


def test_loaded_code_raises_its_own_errors_and_is_refused_if_it_lacks_a_function():
    def checked(value):
        if value < 0:
            raise ValueError("negative")
        return np.log(value)

    code = compile_behind_entry(checked, (1.0,))[1]
    entry = loader._bound(loader._link(code), [(1.0,), 1.0])
    assert (entry((1.0,)), entry((1,))) == (0, NotImplemented)
    with pytest.raises(ValueError, match="negative"):
        entry((-1.0,))
    assert loader._link(code.replace(b"\n", b" no_such_function\n", 1)) is None


def test_code_that_holds_an_address_is_not_kept():
    function = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(abs)
    assert compile_behind_entry(lambda value: function(value), (1.0,))[1] is None


@pytest.mark.parametrize(("system", "processor"), [("darwin", "x86_64"), ("win32", "AMD64"), ("linux", "ppc64le")])
def test_numba_loads_the_code_on_systems_where_ours_has_not_been_run(monkeypatch, system, processor):
    monkeypatch.setattr(machine.sys, "platform", system)
    monkeypatch.setattr(machine.platform, "machine", lambda: processor)
    assert not machine._uses_own_loader()


def test_an_unknown_loader_is_refused(monkeypatch):
    monkeypatch.setenv("PYNCVREG_LOADER", "llvm")
    with pytest.raises(ValueError, match="PYNCVREG_LOADER must be 'numba' or empty"):
        machine._uses_own_loader()
