"""The private parts of Numba that we lean on are where we left them, and do what we take them to do."""

import gc
import inspect
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest
from numba.core import caching, codegen, compiler

from pyncvreg._compile import internals, store
from pyncvreg._compile.fingerprint import Fingerprint
from pyncvreg._compile.jit import compiled, compiled_methods, kernel


class Pair(NamedTuple):
    flag: bool
    values: np.ndarray


@compiled_methods
class Inner(NamedTuple):
    small: np.int8
    pair: Pair
    weight: float

    def total(self):
        small, pair, weight = self
        return small + pair.flag + weight * first(pair.values)


@compiled_methods
class Outer(NamedTuple):
    flag: bool
    inner: Inner
    result: np.ndarray

    def update(self):
        self.result[0] += self.inner.total() + self.flag
        if self.result[0] > 100:
            raise ValueError("too large")


@compiled
def first(values):
    return values[0]


def twice(outer):
    outer.update()
    outer.update()
    return outer[-1][0]


def new_outer(start=0.0):
    return Outer(True, Inner(np.int8(-3), Pair(True, np.array([5.0])), 0.5), np.array([start]))


@pytest.fixture(autouse=True)
def told():
    internals.catch_up()


@pytest.mark.parametrize(
    ("ours", "numbas"),
    [
        (internals._Library, codegen.JITCodeLibrary),
        (internals._LinkOnlyLibrary, codegen.JITCodeLibrary),
        (internals._Compiler, compiler.Compiler),
        (internals.KernelCompiler, compiler.Compiler),
        (internals._VerifiedCache, caching.NullCache),
    ],
)
def test_each_override_has_something_to_override(ours, numbas):
    for name, method in vars(ours).items():
        if inspect.isfunction(method) and name not in ("__init__", "_entry"):
            assert len(inspect.signature(method).parameters) == len(inspect.signature(getattr(numbas, name)).parameters)


def test_a_kernel_links_callees_that_have_no_machine_code_of_their_own():
    dispatcher = internals.dispatcher(twice)
    dispatcher(new_outer())
    [result] = dispatcher.overloads.values()
    callees = {library.name: library for library in result.library._linking_libraries}
    assert not list(callees["Outer.update"].get_defined_functions())
    assert '"prefer-vector-width"="512"' in result.library.get_llvm_str()
    assert f"v{result.fndesc.uid}" in result.fndesc.mangled_name
    assert result.fndesc.uid > 10**6
    assert gc.isenabled()


def test_the_dispatcher_saves_to_our_cache_and_loads_from_it(monkeypatch, tmp_path):
    monkeypatch.setattr(internals, "fingerprint", lambda *_: Fingerprint("source", "source"))
    monkeypatch.setattr(internals, "current_store", lambda: store.Store(tmp_path, tmp_path, "0" * 8))
    dispatchers = [internals.dispatcher(first), internals.dispatcher(first)]
    assert [dispatcher(np.array([4.0])) for dispatcher in dispatchers] == [4, 4]
    assert [dispatcher.stats.cache_hits.total() for dispatcher in dispatchers] == [0, 1]


def test_folders_are_named_as_numba_names_them(tmp_path):
    expected = caching._CacheLocator.get_suitable_cache_subpath(store._PACKAGE / "_path" / "loop.py")
    assert store._folder(tmp_path, "_path") == tmp_path / expected


@pytest.mark.parametrize("compile_", [kernel, internals.dispatcher, numba.njit])
def test_tuples_passed_by_reference_keep_their_values_their_errors_and_no_references(compile_):
    run, outer = compile_(twice), new_outer()
    assert run(outer) == twice(new_outer()) == 3
    gc.collect()
    before = sys.getrefcount(outer.result), sys.getrefcount(outer.inner.pair.values)
    assert run(outer) == 6
    after = sys.getrefcount(outer.result), sys.getrefcount(outer.inner.pair.values)
    assert after == before
    with pytest.raises(ValueError, match="too large"):
        run(new_outer(100.0))


def test_two_classes_of_one_name_never_share_code():
    def define(factor):
        @compiled_methods
        class Rule(NamedTuple):
            size: float

            def apply(self):
                return factor * self.size

        return Rule

    apply = kernel(lambda rule: rule.apply())
    assert [apply(define(factor)(1.0)) for factor in (2, 3)] == [2, 3]
