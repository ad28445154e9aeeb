"""R's default random number generator, so that a seed gives the folds and permutations that it gives in R."""

from __future__ import annotations

import numbers
from collections.abc import Iterator

import numpy as np

from ._arrays import Ints

_STATE_WORDS = 624
_WARM_UP = 51
_LARGEST_SEED = 2**31 - 1


class RRandom:
    """The stream of draws that follows `set.seed(seed)` in R 3.6 or later. `None` gives a fresh stream."""

    def __init__(self, seed: int | None) -> None:
        self._generator = np.random.MT19937()
        if seed is not None:
            self._generator.state = {
                "bit_generator": "MT19937",
                "state": {"key": _scrambled(_checked_seed(seed)), "pos": _STATE_WORDS},
            }
        self._halves = self._top_halves()

    def below(self, limit: int) -> int:
        """An integer in range(limit), by R's rejection sampling."""
        bits = (limit - 1).bit_length()
        while True:
            value = 0
            for _ in range(bits // 16 + 1):
                value = value << 16 | next(self._halves)
            value &= (1 << bits) - 1
            if value < limit:
                return value

    def sample(self, n: int, size: int | None = None) -> Ints:
        """`sample(n, size) - 1`: distinct positions in random order, all n by default."""
        left = list(range(n))
        drawn = []
        for _ in range(n if size is None else size):
            position = self.below(len(left))
            drawn.append(left[position])
            left[position] = left[-1]
            left.pop()
        return np.array(drawn, dtype=np.int64)

    def resample(self, n: int) -> Ints:
        """`sample(n, replace = TRUE) - 1`."""
        return np.array([self.below(n) for _ in range(n)], dtype=np.int64)

    def _top_halves(self) -> Iterator[int]:
        while True:
            yield from (self._generator.random_raw(_STATE_WORDS) >> np.uint64(16)).tolist()


def _checked_seed(seed: object) -> int:
    if isinstance(seed, bool) or not isinstance(seed, numbers.Integral):
        raise TypeError(f"seed must be an integer or None, not {seed!r}.")
    if abs(int(seed)) > _LARGEST_SEED:
        raise ValueError(f"seed must be one of R's integers, at most {_LARGEST_SEED} in size, not {seed}.")
    return int(seed)


def _scrambled(seed: int) -> np.ndarray[tuple[int], np.dtype[np.uint32]]:
    words = []
    for _ in range(_WARM_UP + _STATE_WORDS):
        seed = (69069 * seed + 1) % 2**32
        words.append(seed)
    return np.array(words[_WARM_UP:], dtype=np.uint32)
