"""From uniform numbers to normal and exponential ones, and to weighted choices, by the methods that R uses."""

from __future__ import annotations

import bisect
import math

import numpy as np

from .._arrays import Floats, Ints

# Wichura (1988), Algorithm AS 241: the central part's rational function, highest power first.
_CENTRAL_WIDTH, _CENTRAL_SQUARE = 0.425, 0.180625
_NUMERATOR = (
    2509.0809287301226727,
    33430.575583588128105,
    67265.770927008700853,
    45921.953931549871457,
    13731.693765509461125,
    1971.5909503065514427,
    133.14166789178437745,
    3.387132872796366608,
)
_DENOMINATOR = (
    5226.495278852854561,
    28729.085735721942674,
    39307.89580009271061,
    21213.794301586595867,
    5394.1960214247511077,
    687.1870074920579083,
    42.313330701600911252,
    1.0,
)
_MOST_WITHOUT_ALIASES = 200
_LOG_2 = math.log(2)
# The distribution function of a Poisson count with mean log 2, given that it is not 0. The last value rounds to 1.
_POISSON_SUMS = [1 - sum(_LOG_2**i / math.factorial(i) for i in range(k + 1, 20)) for k in range(1, 17)]
MOST_PER_EXPONENTIAL = 1 + len(_POISSON_SUMS)


def normal_quantile(p: Floats) -> Floats:
    """SciPy's differs from R's in the last digits. The standard library's does not, but is too slow for all of them."""
    from statistics import NormalDist

    q = p - 0.5
    r = _CENTRAL_SQUARE - q * q
    tails = np.abs(q) > _CENTRAL_WIDTH
    r[tails] = 0
    values = q * np.polyval(_NUMERATOR, r) / np.polyval(_DENOMINATOR, r)
    values[tails] = list(map(NormalDist().inv_cdf, p[tails].tolist()))
    return values


def draw_exponentials(uniforms: list[float], most: int) -> tuple[list[float], int]:
    """Ahrens and Dieter (1972), Algorithm SA: as many as `uniforms` surely suffice for, and how many of those it used.

    The leading zero bits of one uniform count the multiples of log 2. Its other bits give the remainder, or the number
    of further uniforms whose least does.
    """
    values: list[float] = []
    used = 0
    while len(values) < most and used + MOST_PER_EXPONENTIAL <= len(uniforms):
        whole, bits = 0.0, 2 * uniforms[used]
        used += 1
        while bits <= 1:
            whole, bits = whole + _LOG_2, 2 * bits
        remainder = bits - 1
        if remainder > _LOG_2:
            count = 1 + bisect.bisect_left(_POISSON_SUMS, remainder)
            remainder = _LOG_2 * min(uniforms[used : used + count])
            used += count
        values.append(whole + remainder)
    return values, used


def draw_with_replacement(shares: Floats, uniforms: Floats) -> Ints:
    order = _largest_first(shares)
    return order[np.searchsorted(shares[order].cumsum()[:-1], uniforms)]


def draw_without_replacement(shares: Floats, uniforms: Floats) -> Ints:
    order = _largest_first(shares)
    left, total, drawn = shares[order], 1.0, []
    for uniform in uniforms.tolist():
        place = np.searchsorted(left[:-1].cumsum(), total * uniform)
        drawn.append(order[place])
        total -= left[place]
        left, order = np.delete(left, place), np.delete(order, place)
    return np.array(drawn, dtype=np.int64)


def needs_aliases(shares: Floats) -> bool:
    return int(np.count_nonzero(len(shares) * shares > 0.1)) > _MOST_WITHOUT_ALIASES


def draw_by_aliases(shares: Floats, cells: Ints, uniforms: Floats) -> Ints:
    """Walker's method: each of n equal cells is split between its own element and one of more than average weight."""
    n = len(shares)
    scaled = shares * n
    small, large = np.flatnonzero(scaled < 1).tolist(), np.flatnonzero(scaled >= 1)[::-1].tolist()
    queue, donor, own, alias = small + large, len(small), scaled.tolist(), np.arange(n)
    for cell in queue[:-1] if small and large else ():
        alias[cell] = other = queue[donor]
        own[other] += own[cell] - 1
        donor += own[other] < 1
        if donor == n:
            break
    return np.where(uniforms < np.array(own)[cells], cells, alias[cells])


def _largest_first(shares: Floats) -> Ints:
    """By heapsort if some are equal, since the order that it leaves them in decides which is drawn."""
    if len(np.unique(shares)) == len(shares):
        return np.argsort(-shares)
    keys, heap = shares.tolist(), list(range(len(shares)))

    def sink(parent: int, end: int) -> None:
        while (child := 2 * parent + 1) < end:
            child += child + 1 < end and keys[heap[child]] > keys[heap[child + 1]]
            if keys[heap[parent]] <= keys[heap[child]]:
                return
            heap[parent], heap[child], parent = heap[child], heap[parent], child

    for start in reversed(range(len(heap) // 2)):
        sink(start, len(heap))
    for end in reversed(range(1, len(heap))):
        heap[0], heap[end] = heap[end], heap[0]
        sink(0, end)
    return np.array(heap, dtype=np.int64)
