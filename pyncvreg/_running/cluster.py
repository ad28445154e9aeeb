"""Running tasks on the user's executor or Dask client, sending the data to each worker once."""

from __future__ import annotations

import concurrent.futures
import contextlib
import os
import sys
import time
from collections.abc import Callable, Sequence
from typing import Any

Task = Callable[[Any, Any], Any]
Report = Callable[[float], None]

_POLL_SECONDS = 0.05
_DASK_ATTEMPTS = 3
# A broken connection, or Dask's scheduler looking up a worker that has just gone.
_LOST_WORKER = (OSError, KeyError)


def check_cluster(cluster: object) -> None:
    if not isinstance(cluster, concurrent.futures.Executor) and not _is_dask(cluster):
        raise TypeError(
            f"cluster must be a concurrent.futures.Executor or a Dask client, not {type(cluster).__name__}. "
            "To choose the number of threads, use n_jobs."
        )


def run_on_cluster(cluster: Any, task: Task, shared: Any, items: Sequence[Any], report: Report) -> list[Any]:
    run = _run_on_dask if _is_dask(cluster) else _run_on_executor
    return run(cluster, task, shared, items, report)


def _is_dask(cluster: object) -> bool:
    distributed = sys.modules.get("distributed")
    return distributed is not None and isinstance(cluster, distributed.Client)


def _run_on_executor(executor: Any, task: Task, shared: Any, items: Sequence[Any], report: Report) -> list[Any]:
    # An executor cannot leave data with a worker, so each worker gets one call with its share of the items.
    workers = min(len(items), getattr(executor, "_max_workers", None) or os.cpu_count() or 1)
    futures = [executor.submit(_run_share, task, shared, items[first::workers]) for first in range(workers)]
    _await(futures, report)
    results: list[Any] = [None] * len(items)
    for first, future in enumerate(futures):
        results[first::workers] = future.result()
    return results


def _run_share(task: Task, shared: Any, items: Sequence[Any]) -> list[Any]:
    return [task(shared, item) for item in items]


def _run_on_dask(client: Any, task: Task, shared: Any, items: Sequence[Any], report: Report) -> list[Any]:
    # Dask reruns a lost worker's tasks by itself, but cancels them if every copy of the data is lost.
    results: dict[int, Any] = {}
    failure: BaseException | None = None
    for _ in range(_DASK_ATTEMPTS):
        client.wait_for_workers(1)
        try:
            data = _send(client, shared)
        except _LOST_WORKER as error:
            failure = error
            continue
        waiting = [index for index in range(len(items)) if index not in results]
        futures = [client.submit(task, data, items[index], pure=False) for index in waiting]
        _await(futures, report)
        for index, future in zip(waiting, futures, strict=True):
            try:
                results[index] = future.result()
            except concurrent.futures.CancelledError as error:
                failure = error
        if len(results) == len(items):
            return [results[index] for index in range(len(items))]
    message = f"The Dask cluster lost every copy of the data {_DASK_ATTEMPTS} times; see its workers' logs."
    raise RuntimeError(message) from failure


def _send(client: Any, shared: Any) -> Any:
    [data] = client.scatter([shared], hash=False)
    # A loss here raises errors of many kinds, and none matters: a worker without a copy fetches one, and if none is
    # left the tasks are canceled.
    with contextlib.suppress(Exception):
        client.replicate([data])
    return data


def _await(futures: Sequence[Any], report: Report) -> None:
    try:
        while (done := sum(future.done() for future in futures)) < len(futures):
            report(done / len(futures))
            time.sleep(_POLL_SECONDS)
    except BaseException:
        for future in futures:
            future.cancel()
        raise
