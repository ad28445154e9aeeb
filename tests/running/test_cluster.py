import functools
import multiprocessing
import os
import pickle
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import numpy as np
import pytest

from tests.simulated import assert_close, cross_validate, problem

X, Y = problem(n=100, p=400)
OPTIONS = {"seed": 1, "nfolds": 8, "nlambda": 10, "lambda_min": 0.3}


def assert_same_as_here(cluster):
    assert_close(cross_validate(X, Y, cluster=cluster, **OPTIONS).cve, cross_validate(X, Y, **OPTIONS).cve, 0)


def record_sizes(monkeypatch, cluster, method):
    sizes, original = [], getattr(cluster, method)

    def recorded(*arguments, **keywords):
        sizes.append(len(pickle.dumps(arguments)))
        return original(*arguments, **keywords)

    monkeypatch.setattr(cluster, method, recorded)
    return sizes


@pytest.mark.parametrize(
    "executor",
    [lambda: ThreadPoolExecutor(2), lambda: ProcessPoolExecutor(2, multiprocessing.get_context("spawn"))],
    ids=["threads", "processes"],
)
def test_an_executor_gets_x_once_for_each_worker_and_stays_usable(executor, monkeypatch):
    with executor() as cluster:
        sizes = record_sizes(monkeypatch, cluster, "submit")
        assert_same_as_here(cluster)
        assert sum(sizes) // X.nbytes == 2
        assert_same_as_here(cluster)


def test_cluster_and_n_jobs_exclude_each_other():
    with ThreadPoolExecutor(1) as cluster, pytest.raises(ValueError, match="either cluster or n_jobs"):
        cross_validate(X, Y, cluster=cluster, n_jobs=2)


@pytest.fixture(scope="module")
def client(tmp_path_factory):
    dask, distributed = map(pytest.importorskip, ("dask", "distributed"))
    loopback = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    quiet = {"scheduler_kwargs": {"dashboard": False}, "silence_logs": 50, "memory_limit": 0}
    folder = tmp_path_factory.mktemp("dask")
    with (
        # This long after a loss, Dask gives up for good on a worker that is down, even if a later test brought it down.
        dask.config.set({"distributed.deploy.lost-worker-timeout": "1h"}),
        distributed.LocalCluster(
            n_workers=2, threads_per_worker=1, local_directory=folder, **loopback, **quiet
        ) as local,
        distributed.Client(local) as client,
    ):
        yield client


def test_dask_gets_x_once(client, monkeypatch):
    scattered, submitted = (record_sizes(monkeypatch, client, method) for method in ("scatter", "submit"))
    assert_same_as_here(client)
    assert (len(submitted), sum(scattered + submitted) // X.nbytes) == (8, 1)
    transfers = client.run(lambda dask_worker: len(dask_worker.transfer_incoming_log))
    assert max(transfers.values()) <= 1


def test_an_error_on_a_dask_worker_names_its_fold(client):
    with pytest.raises(ValueError, match="Without fold 1: Every column of X is constant"):
        cross_validate(np.eye(100, 1), Y, fold=np.arange(100) % 2, cluster=client)


def assert_survives(client, plugin):
    client.wait_for_workers(2, timeout=120)
    client.register_plugin(plugin, name="dies")
    try:
        assert_same_as_here(client)
    finally:
        client.wait_for_workers(2, timeout=120)
        client.unregister_worker_plugin("dies")


@pytest.mark.parametrize("losses", [1, 2], ids=["one worker", "every copy of the data"])
def test_dask_workers_lost_midway(client, losses, tmp_path):
    import distributed

    class DiesAtItsSecondFold(distributed.WorkerPlugin):
        started = 0

        def transition(self, key, start, finish, **_):
            self.started += finish == "executing"
            for loss in range(losses if self.started == 2 else 0):
                try:
                    (tmp_path / str(loss)).touch(exist_ok=False)
                except FileExistsError:
                    continue
                os._exit(1)

    assert_survives(client, DiesAtItsSecondFold())
    assert len(list(tmp_path.iterdir())) == losses


@pytest.mark.parametrize(
    "request_name", ["update_data", "gather", "get_data"], ids=["first copy", "second copy", "source of the second"]
)
def test_a_dask_worker_lost_while_x_is_being_sent(client, request_name, tmp_path):
    import distributed

    class DiesInTransfer(distributed.WorkerPlugin):
        def setup(self, worker):
            self.handler = worker.handlers[request_name]

            @functools.wraps(self.handler)
            def handle(*arguments, **keywords):
                try:
                    (tmp_path / "loss").touch(exist_ok=False)
                except FileExistsError:
                    return self.handler(*arguments, **keywords)
                os._exit(1)

            worker.handlers[request_name] = handle

        def teardown(self, worker):
            worker.handlers[request_name] = self.handler

    assert_survives(client, DiesInTransfer())
    assert (tmp_path / "loss").exists()
