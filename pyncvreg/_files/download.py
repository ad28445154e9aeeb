"""Data sets that are too large to bundle, or not ours to: found on disk, or downloaded once."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass
from pathlib import Path

DATA_VARIABLE = "PYNCVREG_DATA"
_TIMEOUT_SECONDS = 30


@dataclass(frozen=True)
class Remote:
    file_name: str
    url: str
    sha256: str
    older_names: tuple[str, ...] = ()
    """Earlier releases of the same data, whose checksums differ."""


def locate(remote: Remote) -> Path:
    """The file in the user's data folder, else in the cache, downloading it there if need be."""
    import pooch

    cache = Path(pooch.os_cache("pyncvreg"))
    own = [Path(folder).expanduser()] if (folder := os.environ.get(DATA_VARIABLE)) else []
    for place in [*own, cache]:
        path = place / remote.file_name
        if path.is_file():
            if pooch.file_hash(str(path)) == remote.sha256:
                return path
            # A damaged copy in the cache is ours to replace; the user's own file is not.
            if place != cache:
                raise ValueError(f"{path} is damaged or another version: its SHA-256 checksum is not {remote.sha256}.")
        for name in remote.older_names:
            if (place / name).is_file():
                return place / name
    return _download(remote, cache)


def _download(remote: Remote, cache: Path) -> Path:
    import pooch

    on_terminal = sys.stderr is not None and sys.stderr.isatty()
    downloader = pooch.HTTPDownloader(progressbar=on_terminal, timeout=_TIMEOUT_SECONDS)
    try:
        # pooch moves the file into place only after its checksum is verified.
        return Path(
            pooch.retrieve(remote.url, f"sha256:{remote.sha256}", remote.file_name, cache, downloader=downloader)
        )
    except (OSError, ValueError) as error:
        cause = "it arrived incomplete or altered" if isinstance(error, ValueError) else type(error).__name__
        raise OSError(
            f"Could not download {remote.file_name} ({cause}). Try again, or fetch {remote.url} another way and "
            f"put it in {cache}, or in the folder that the environment variable {DATA_VARIABLE} names."
        ) from error
