"""Bundled and downloaded data. Every download here comes from a server on this machine."""

import hashlib
import shutil
import threading
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pooch
import pytest

import pyncvreg as ncv
from pyncvreg._reading import datasets
from r_compat.datasets import data_file


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        server = self.server
        moved = self.path != "/moved"
        server.downloads += not moved
        self.send_response(302 if moved else server.status)
        self.send_header("Location", "/moved")
        if server.declared_length is not None:
            self.send_header("Content-Length", str(0 if moved else server.declared_length))
        self.end_headers()
        self.wfile.write(b"" if moved else server.content)

    def log_message(self, *details):
        pass


@pytest.fixture
def server(samples, tmp_path, monkeypatch):
    """Stands in for the source of bcTCGA, with a small file of its structure."""
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content = (samples / "list.rds").read_bytes()
        server.status, server.downloads, server.declared_length = 200, 0, len(server.content)
        url = f"http://127.0.0.1:{server.server_port}/data"
        remotes = {name: replace(remote, url=url) for name, remote in datasets.REMOTE.items()}
        remotes["bcTCGA"] = replace(remotes["bcTCGA"], sha256=hashlib.sha256(server.content).hexdigest())
        monkeypatch.setattr(datasets, "REMOTE", remotes)
        monkeypatch.setattr(pooch, "os_cache", lambda name: tmp_path / "cache")
        monkeypatch.setenv("PYNCVREG_DATA", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        thread = threading.Thread(target=server.serve_forever, args=(0.01,))
        thread.start()
        yield server
        server.shutdown()
        thread.join()


@pytest.mark.parametrize(
    ("name", "file", "tolerance"), [("prostate", "Prostate.rda", 5.1e-5), ("LUNG", "Lung.RData", 0)]
)
def test_bundled_data_is_ncvregs(name, file, tolerance):
    ours, theirs = ncv.load_dataset(name), ncv.read_data(data_file(file))
    assert list(ours.X) == list(theirs.X)
    np.testing.assert_allclose(np.column_stack([ours.X, ours.y]), np.column_stack([theirs.X, theirs.y]), 0, tolerance)


def test_breast_cancer():
    data = ncv.load_dataset("BreastCancer")
    assert data.y.value_counts().to_dict() == {"benign": 357, "malignant": 212}
    assert repr(data) == "<Dataset 'BreastCancer': 569 rows, 30 predictors, response 'diagnosis'>"


def test_an_unknown_name_lists_the_known():
    with pytest.raises(ValueError, match=r"'Prostate'.*'bcTCGA'"):
        ncv.load_dataset("iris")


def test_it_downloads_once_and_replaces_a_damaged_cache(server, tmp_path):
    for _ in range(2):
        assert ncv.load_dataset("bctcga").X.shape == (4, 3)
    assert server.downloads == 1
    (tmp_path / "cache" / "brca1.rds").write_bytes(b"damaged")
    assert ncv.load_dataset("bcTCGA").X.shape == (4, 3)
    assert server.downloads == 2


@pytest.mark.parametrize("fault", ["cut off", "cut off unnoticed", "not found"])
def test_a_failed_download_leaves_nothing_and_says_where_the_file_goes(server, tmp_path, fault):
    server.content = server.content[:100]
    if fault != "cut off":
        server.status, server.declared_length = 404 if fault == "not found" else 200, None
    with pytest.raises(OSError, match=r"Could not download brca1.rds.*127.0.0.1.*put it in .*cache.*PYNCVREG_DATA"):
        ncv.load_dataset("bcTCGA")
    assert not list((tmp_path / "cache").iterdir())


def test_offline(server):
    server.shutdown()
    server.server_close()
    with pytest.raises(OSError, match=r"Could not download Heart.rda \(ConnectionError\)"):
        ncv.load_dataset("Heart")


@pytest.mark.parametrize(
    ("sample", "name"), [("list.rds", "brca1.rds"), ("version2.rds", "bcTCGA.rds"), ("separate.RData", "bcTCGA.RData")]
)
def test_the_users_own_copy_is_used(server, samples, tmp_path, sample, name):
    shutil.copy(samples / sample, tmp_path / name)
    assert ncv.load_dataset("bcTCGA").y.tolist() == [0.5, -1.25, 3, 2]
    assert server.downloads == 0


def test_the_users_damaged_copy_is_reported_and_kept(server, write):
    path = write("damaged", "brca1.rds")
    with pytest.raises(ValueError, match="checksum"):
        ncv.load_dataset("bcTCGA")
    assert path.read_text() == "damaged"


def test_the_real_heart_file_has_the_recorded_checksum(request, tmp_path):
    shutil.copy(data_file("Heart.rda"), tmp_path)
    request.getfixturevalue("server")
    assert ncv.load_dataset("Heart").X.shape == (462, 9)
