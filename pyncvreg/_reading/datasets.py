"""Example data sets, by name."""

from __future__ import annotations

import os
import sys
from dataclasses import dataclass, replace
from pathlib import Path

from .._arguments import checks
from .api import read_data
from .dataset import Dataset

# Data sets that are too large to bundle, or not ours to: found on disk, or downloaded once.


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


# The data sets.


# Each bundled data set's response. Credits and licenses are in bundled/README.md.
BUNDLED = {"Prostate": ["lpsa"], "BreastCancer": ["diagnosis"], "Lung": ["time", "status"]}
REMOTE = {
    "Heart": Remote(
        "Heart.rda",
        "https://raw.githubusercontent.com/cran/ncvreg/3.16.0/data/Heart.rda",
        "892b9999051b4af157b5ccd8202fa317d8e1bb044ad1bd9a44e862d6585d1432",
    ),
    "bcTCGA": Remote(
        "brca1.rds",
        "https://github.com/IowaBiostat/data-sets/raw/main/brca1/brca1.rds",
        "fef18f989a5599cf303ebd8cfaa72f611b07de700abb60832a221786f6350fe3",
        older_names=("bcTCGA.rds", "bcTCGA.RData"),
    ),
}


def load_dataset(name: str) -> Dataset:
    """Load an example data set.

    In R: `data`.

    Parameters
    ----------
    name : "Prostate", "BreastCancer", "Lung", "Heart" or "bcTCGA" (R: list)
        The data set, in any letter case. "Prostate" (a continuous response), "BreastCancer" (binary) and "Lung"
        (survival) come with the package. "Heart" (binary) and "bcTCGA" (continuous, 536 x 17322) are downloaded once,
        unless they are in the folder that the environment variable `PYNCVREG_DATA` names.

    Returns
    -------
    Dataset
        The predictors and the response.

    Examples
    --------
    >>> import pyncvreg as ncv
    >>> ncv.load_dataset("Prostate")
    <Dataset 'Prostate': 97 rows, 8 predictors, response 'lpsa'>
    """
    name = checks.choice("name", name, [*BUNDLED, *REMOTE])
    if name in BUNDLED:
        data = read_data(Path(__file__).with_name("bundled") / f"{name}.csv", response=BUNDLED[name])
    else:
        data = read_data(locate(REMOTE[name]), response="y")
    return replace(data, name=name, _layout="", _notes=())
