"""Running work on threads, with a progress bar and a prompt answer to Ctrl-C.

Python cannot handle a signal while compiled code runs. So long work goes to other threads, and the
caller's thread waits, draws the bar, and on Ctrl-C raises a flag that the kernels look at.
"""

from __future__ import annotations

import functools
import os
import threading
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_EXCEPTION, CancelledError, Future, ThreadPoolExecutor, wait
from contextlib import closing, contextmanager
from contextvars import ContextVar
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from .._arrays import State, new_state
from .._compile.notice import in_notebook, on_terminal
from .cluster import run_on_cluster

# Holding BLAS to one thread.
#
# The package runs its own threads. BLAS threads on top of them would oversubscribe the cores, and would make
# the last digits depend on how many there are.


_lock = threading.Lock()
_holders = 0
_lowered: list[tuple[Any, int]] = []


@functools.cache
def _libraries() -> Any:
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController().select(user_api="blas").lib_controllers


@contextmanager
def single_threaded_blas() -> Iterator[None]:
    """The limit is process-wide, so the first thread to enter sets it and the last to leave lifts it."""
    global _holders
    with _lock:
        if _holders == 0:
            _lower()
        _holders += 1
    try:
        yield
    finally:
        with _lock:
            _holders -= 1
            if _holders == 0:
                while _lowered:
                    library, count = _lowered.pop()
                    library.set_num_threads(count)


def find_new_libraries() -> None:
    """For after loading one. Any limit that is in force then applies to it too."""
    with _lock:
        _libraries.cache_clear()
        if _holders:
            _lower()


def _lower() -> None:
    # threadpoolctl's own `limit` first describes every library, which is a twentieth of a small fit's time.
    for library in _libraries():
        if (count := library.get_num_threads()) not in (1, None):
            _lowered.append((library, count))
            library.set_num_threads(1)


# The progress bar.


_PATIENCE = 1.0  # seconds of work before a bar appears unasked
_LAYOUT = "{desc}: {percentage:3.0f}%|{bar}| {elapsed}"


class ProgressBar:
    """Shown always (True), never (False), or once work has proved long and someone is watching (None)."""

    def __init__(self, label: str, wanted: bool | None) -> None:
        self._label = label
        self._wanted = wanted
        self._due = time.monotonic() + (0.0 if wanted else _PATIENCE)
        self._bar: Any = None

    def show(self, fraction: float) -> None:
        if self._bar is None and self._wanted is not False and time.monotonic() >= self._due:
            self._wanted = self._wanted or on_terminal() or in_notebook()
            self._bar = self._open() if self._wanted else None
        if self._bar is not None:
            self._bar.n = fraction
            self._bar.refresh()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.close()

    def _open(self) -> Any:
        with warnings.catch_warnings():
            # Without ipywidgets tqdm warns and draws a text bar, which serves as well.
            warnings.filterwarnings("ignore", message="IProgress not found")
            from tqdm.auto import tqdm
        return tqdm(total=1.0, desc=self._label, bar_format=_LAYOUT, leave=False)


# The tasks.


Shared = TypeVar("Shared")
Item = TypeVar("Item")
Result = TypeVar("Result")

_MONITOR = np.dtype([("canceled", np.int64), ("fraction", np.float64)])
_POLL_SECONDS = 0.1
_ENTRIES_WORTH_THREADS = 50_000
_monitor: ContextVar[State] = ContextVar("monitor", default=None)


@dataclass(frozen=True)
class Runner:
    """Where and how visibly work runs: the user's `n_jobs`, `cluster` and `progress`."""

    n_jobs: int | None = None
    cluster: Any = None
    progress: bool | None = None

    def threads(self, entries: int) -> int:
        """How many threads to use on a matrix with this many entries."""
        if self.n_jobs is None and entries < _ENTRIES_WORTH_THREADS:
            return 1
        return available_cores() if self.n_jobs in (None, -1) else int(self.n_jobs or 1)

    def map(
        self,
        function: Callable[[Shared, Item], Result],
        shared: Shared,
        items: Sequence[Item],
        *,
        label: str,
        entries: int,
    ) -> list[Result]:
        """`function(shared, item)` for each item, in order.

        `entries` is the size of the matrix that the work is on. For a cluster, the function must be
        importable. Called from within a task, it runs on that task's thread.
        """
        if _monitor.get() is not None:
            return [function(shared, item) for item in items]
        bar = ProgressBar(label, self.progress)
        try:
            bar.show(0.0)
            if self.cluster is not None:
                with closing(_Alone(function)) as task:
                    return run_on_cluster(self.cluster, task, shared, items, bar.show)
            with single_threaded_blas():
                return _run_on_threads(function, shared, items, self.threads(entries), bar)
        finally:
            bar.close()

    def call(self, function: Callable[[], Result], *, label: str, quick: bool = False) -> Result:
        """One piece of work. If it is sure to be `quick`, a thread would cost more than it."""
        if quick and not self.progress:
            with single_threaded_blas():
                return function()
        local = Runner(1, None, self.progress)
        return local.map(lambda _, work: work(), None, [function], label=label, entries=0)[0]


def available_cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


def current_monitor() -> State:
    """The running task's record: kernels read `canceled` from it and write `fraction` to it."""
    monitor = _monitor.get()
    return new_state(_MONITOR) if monitor is None else monitor


def checkpoint() -> None:
    """End the running task here if its caller has given up."""
    monitor = _monitor.get()
    if monitor is not None and monitor["canceled"]:
        raise CancelledError


def map_blocks(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> list[Result]:
    """Share the blocks of one pass over a matrix among threads, inside a task."""
    return list(iterate_blocks(function, items, threads))


def iterate_blocks(function: Callable[[Item], Result], items: Sequence[Item], threads: int) -> Iterator[Result]:
    """As `map_blocks`, for results that need not all be kept. They come in order."""
    monitor = _monitor.get()

    def run(item: Item) -> Result:
        if monitor is not None and monitor["canceled"]:
            raise CancelledError
        return function(item)

    if threads == 1 or len(items) == 1:
        yield from map(run, items)
        return
    with ThreadPoolExecutor(threads) as pool:
        started: deque[Future[Result]] = deque()
        for item in items:
            started.append(pool.submit(run, item))
            if len(started) > 2 * threads:
                yield started.popleft().result()
        while started:
            yield started.popleft().result()


def _run_on_threads(
    function: Callable[[Shared, Item], Result],
    shared: Shared,
    items: Sequence[Item],
    threads: int,
    bar: ProgressBar,
) -> list[Result]:
    monitors = np.zeros(len(items), _MONITOR)
    pool = ThreadPoolExecutor(max(1, min(threads, len(items))), thread_name_prefix="pyncvreg")
    try:
        futures = [pool.submit(_run_task, function, shared, item, monitors[k]) for k, item in enumerate(items)]
        while True:
            done, pending = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
            if not pending or any(future.exception() for future in done):
                # In order, so that the error reported does not depend on which thread was faster.
                return [future.result() for future in futures]
            bar.show(float(monitors["fraction"].mean()))
    finally:
        monitors["canceled"] = 1
        pool.shutdown(wait=False, cancel_futures=True)


def _run_task(function: Callable[[Shared, Item], Result], shared: Shared, item: Item, monitor: State) -> Result:
    token = _monitor.set(monitor)
    try:
        return function(shared, item)
    finally:
        monitor["fraction"] = 1.0
        _monitor.reset(token)


class _Alone:
    """A function that runs as a task on a cluster's worker, where the caller's settings do not reach."""

    def __init__(self, function: Callable[[Any, Any], Any]) -> None:
        self._function = function
        self._monitor = new_state(_MONITOR)

    def __call__(self, shared: Any, item: Any) -> Any:
        if self._monitor["canceled"]:
            raise CancelledError
        with single_threaded_blas():
            return _run_task(self._function, shared, item, self._monitor)

    def __reduce__(self) -> tuple[Any, ...]:
        return _Alone, (self._function,)

    def close(self) -> None:
        """End the calls that are still running, where the workers are this process's threads."""
        self._monitor["canceled"] = 1
