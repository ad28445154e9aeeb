import pytest

from pyncvreg._matrix import sparse


@pytest.fixture(params=[False, True], ids=["small", "as if large"])
def sparse_as_if_large(request, monkeypatch):
    """A small piece of a sparse matrix is copied to a dense one, which would leave the sparse arithmetic untested."""
    if request.param:
        monkeypatch.setattr(sparse, "_MOST_ENTRIES_TO_COPY", 0)
