"""R's default random number generator, so that a seed gives the data, folds and permutations that it gives in R."""

from __future__ import annotations

import copy
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .._arguments import checks
from .._arrays import Floats, Ints
from .variates import (
    MOST_PER_EXPONENTIAL,
    draw_by_aliases,
    draw_exponentials,
    draw_with_replacement,
    draw_without_replacement,
    needs_aliases,
    normal_quantile,
)

_STATE_WORDS = 624
_WARM_UP = 51
_LARGEST_SEED = 2**31 - 1
_LEAST_UNIFORM = 0.5 / (2**32 - 1)
_NORMAL_STEPS = 2.0**27
_LARGEST_POPULATION = 4.5e15
_LARGEST_SHUFFLED = 10**7


class RRandom:
    """R's default stream of random numbers, for repeating an R script draw by draw.

    Each call goes on where the last one stopped, as in R. So does any function that is given the stream as its `seed`.
    A copy or a pickle goes on from the same place, independently.

    In R: `set.seed`.

    Parameters
    ----------
    seed : int or None (R: seed)
        The seed. The draws are those that follow `set.seed(seed)` in R 3.6 or later. None gives a fresh stream.

    Examples
    --------
    >>> from pyncvreg import RRandom
    >>> r = RRandom(1)
    >>> r.rnorm(2).round(4).tolist(), r.sample(5).tolist()
    ([-0.6265, 0.1836], [1, 0, 2, 3, 4])
    """

    __module__ = "pyncvreg"

    def __init__(self, seed: int | None) -> None:
        self._generator = np.random.MT19937()
        if seed is not None:
            self._generator.state = {
                "bit_generator": "MT19937",
                "state": {"key": _scrambled(_checked_seed(seed)), "pos": _STATE_WORDS},
            }
        self._seed = None if seed is None else int(seed)
        self._used = 0
        # Rejection sampling cannot tell how many words it needs, so those that it looked at wait here.
        self._ahead = np.empty(0, np.uint64)

    def __repr__(self) -> str:
        return f"<RRandom({self._seed}) after {self._used:,} uniform draws>"

    def __copy__(self) -> RRandom:
        return copy.deepcopy(self)

    def runif(self, n: int, min: ArrayLike = 0, max: ArrayLike = 1) -> Floats:
        """Draw uniform numbers.

        In R: `runif`.

        Parameters
        ----------
        n : int (R: n)
            How many to draw.
        min : float or vector (R: min)
            The lower limit. A vector is recycled, as in R.
        max : float or vector (R: max)
            The upper limit. A vector is recycled too.

        Returns
        -------
        array
            The n numbers.
        """
        count = _count(n)
        lower, upper = _recycled("min", min, count), _recycled("max", max, count)
        checks.require("min", lower, np.isfinite(lower), "must be finite", "element")
        checks.require(
            "max", upper, np.isfinite(upper) & (upper >= lower), "must be finite and at least min", "element"
        )
        # Here and below, R draws nothing for a value that is certain.
        drawn = lower < upper
        lower[drawn] += (upper - lower)[drawn] * self._uniforms(int(drawn.sum()))
        return lower

    def rnorm(self, n: int, mean: ArrayLike = 0, sd: ArrayLike = 1) -> Floats:
        """Draw normal numbers.

        In R: `rnorm`.

        Parameters
        ----------
        n : int (R: n)
            How many to draw.
        mean : float or vector (R: mean)
            Their mean. A vector is recycled, as in R.
        sd : float or vector (R: sd)
            Their standard deviation. A vector is recycled too.

        Returns
        -------
        array
            The n numbers. R fills a matrix by column, so reshape them with `order="F"`.
        """
        count = _count(n)
        values, spread = _recycled("mean", mean, count), _recycled("sd", sd, count)
        checks.require("mean", values, ~np.isnan(values), "must have no missing values", "element")
        checks.require("sd", spread, np.isfinite(spread) & (spread >= 0), "must be finite and at least 0", "element")
        drawn = (spread > 0) & np.isfinite(values)
        # One uniform number is too coarse for the tails.
        coarse, fine = self._uniforms(2 * int(drawn.sum())).reshape(-1, 2).T
        values[drawn] += spread[drawn] * normal_quantile((np.floor(_NORMAL_STEPS * coarse) + fine) / _NORMAL_STEPS)
        return values

    def rexp(self, n: int, rate: ArrayLike = 1) -> Floats:
        """Draw exponential numbers, such as survival times.

        In R: `rexp`.

        Parameters
        ----------
        n : int (R: n)
            How many to draw.
        rate : float or vector (R: rate)
            The hazard, which is one over their mean. A vector is recycled, as in R.

        Returns
        -------
        array
            The n numbers.
        """
        rates = _recycled("rate", rate, _count(n))
        with np.errstate(divide="ignore", over="ignore"):
            values = 1 / rates
        checks.require("rate", rates, (rates > 0) & np.isfinite(values), "must be positive", "element")
        drawn = values > 0
        values[drawn] *= self._exponentials(int(drawn.sum()))
        return values

    def rbinom(self, n: int, size: ArrayLike, prob: ArrayLike) -> Ints:
        """Draw zeros and ones.

        In R: `rbinom`.

        Parameters
        ----------
        n : int (R: n)
            How many to draw.
        size : int (R: size)
            The number of trials, which must be 1.
        prob : float or vector (R: prob)
            The probability of a one. A vector is recycled, as in R.

        Returns
        -------
        array
            The n values.
        """
        count = _count(n)
        trials, chance = _recycled("size", size, count), _recycled("prob", prob, count)
        checks.require("size", trials, np.isin(trials, (0, 1)), "must be 1 (more trials are not supported)", "element")
        checks.require("prob", chance, (chance >= 0) & (chance <= 1), "must be from 0 to 1", "element")
        drawn = (trials > 0) & (chance > 0) & (chance < 1)
        values, chance = (trials * chance).astype(np.int64), chance[drawn]
        is_rarer_outcome = self._uniforms(len(chance)) >= 1 - np.minimum(chance, 1 - chance)
        values[drawn] = is_rarer_outcome != (chance > 0.5)
        return values

    def sample(
        self, x: int | ArrayLike, size: int | None = None, replace: bool = False, prob: ArrayLike | None = None
    ) -> Any:
        """Draw elements of a vector, or positions, in random order.

        In R: `sample`.

        Parameters
        ----------
        x : int or vector (R: x)
            The elements to draw from. A number stands for the positions from 0 to x - 1, so the result is R's
            `sample(x) - 1`.
        size : int (R: size)
            How many to draw. The default is as many as there are.
        replace : bool (R: replace)
            Whether an element can be drawn again.
        prob : vector (R: prob)
            A weight for each element. By default they are equal.

        Returns
        -------
        array or Series
            The draws, as a Series if x is one.
        """
        elements = None if np.ndim(x) == 0 else checks.vector("x", x)
        n = checks.whole_number("x", x, at_least=0) if elements is None else len(elements)
        count = n if size is None else checks.whole_number("size", size, at_least=0)
        replace = checks.flag("replace", replace)
        if n > _LARGEST_POPULATION:
            raise ValueError(f"x must be at most {_LARGEST_POPULATION:g}, not {n:g}.")
        if count > n and not (replace and n):
            raise ValueError(
                f"size is {count}, but x has only {n} to choose from." + (" Pass replace=True." if n else "")
            )
        if prob is not None:
            positions = self._weighted(_shares(prob, n, 1 if replace else count), count, replace)
        elif replace:
            positions = self._indices(n, count)
        else:
            positions = (
                self._distinct(n, count) if n > _LARGEST_SHUFFLED and 2 * count <= n else self._shuffled(n, count)
            )
        if checks.is_pandas(x, "Series"):
            return x.take(positions)  # type: ignore[union-attr]
        return positions if elements is None else elements[positions]

    def below(self, limit: int) -> int:
        """Draw one position.

        Parameters
        ----------
        limit : int
            The number of positions to draw from.

        Returns
        -------
        int
            A number from 0 to limit - 1.
        """
        return int(self.sample(limit, 1, replace=True)[0])

    def resample(self, n: int) -> Ints:
        """Draw the positions of a bootstrap sample, as `sample(n, replace=True)` does.

        Parameters
        ----------
        n : int
            The number of rows.

        Returns
        -------
        array
            n positions, from 0 to n - 1.
        """
        return self.sample(n, replace=True)

    def _peek(self, count: int) -> NDArray[np.uint64]:
        if count > len(self._ahead):
            more = self._generator.random_raw(max(count - len(self._ahead), _STATE_WORDS))
            self._ahead = np.concatenate([self._ahead, more])
        return self._ahead[:count]

    def _advance(self, count: int) -> None:
        self._ahead = self._ahead[count:] if count < len(self._ahead) else np.empty(0, np.uint64)
        self._used += count

    def _uniforms(self, count: int) -> Floats:
        values = _as_uniforms(self._peek(count))
        self._advance(count)
        return values

    def _exponentials(self, count: int) -> list[float]:
        drawn: list[float] = []
        while wanted := count - len(drawn):
            values, used = draw_exponentials(_as_uniforms(self._peek(wanted + MOST_PER_EXPONENTIAL)).tolist(), wanted)
            self._advance(used)
            drawn += values
        return drawn

    def _next_candidates(self, limit: int, wanted: int) -> tuple[Ints, int]:
        """About enough of them for `wanted` below `limit`, and the words that each takes."""
        values, width = _candidates(self._peek(_width(limit) * (2 * wanted + 8)), limit)
        return values[::width], width

    def _indices(self, limit: int, count: int) -> Ints:
        drawn = np.empty(0, np.int64)
        while wanted := count - len(drawn):
            values, width = self._next_candidates(limit, wanted)
            accepted = np.flatnonzero(values < limit)[:wanted]
            self._advance(width * (int(accepted[-1]) + 1 if len(accepted) == wanted else len(values)))
            drawn = np.concatenate([drawn, values[accepted]])
        return drawn

    def _weighted(self, shares: Floats, count: int, replace: bool) -> Ints:
        if not replace:
            return draw_without_replacement(shares, self._uniforms(count))
        if not needs_aliases(shares):
            return draw_with_replacement(shares, self._uniforms(count))
        return draw_by_aliases(shares, *self._indices_and_uniforms(len(shares), count))

    def _indices_and_uniforms(self, limit: int, count: int) -> tuple[Ints, Floats]:
        """Drawn in turns, so a candidate may start at any word."""
        indices: list[int] = []
        words: list[int] = []
        while len(indices) < count:
            ahead = self._peek(2 * (count - len(indices)) + _STATE_WORDS)
            values, width = _candidates(ahead, limit)
            candidates, following, place = values.tolist(), ahead[width:].tolist(), 0
            while place < len(following) and len(indices) < count:
                if candidates[place] < limit:
                    indices.append(candidates[place])
                    words.append(following[place])
                    place += 1
                place += width
            self._advance(place)
        return np.array(indices, dtype=np.int64), _as_uniforms(np.array(words, dtype=np.uint64))

    def _shuffled(self, n: int, count: int) -> Ints:
        """Each draw takes one of those that are left, and the last of them fills its place."""
        pool, left = np.arange(n).data, n
        drawn: list[int] = []
        while left > n - count:
            # Until then the candidates have the same number of bits.
            stop = max(n - count, (1 << (left - 1).bit_length()) // 2)
            values, width = self._next_candidates(left, left - stop)
            used = 0
            for position in values.tolist():
                used += width
                if position < left:
                    left -= 1
                    drawn.append(pool[position])
                    pool[position] = pool[left]
                    if left == stop:
                        break
            self._advance(used)
        return np.array(drawn, dtype=np.int64)

    def _distinct(self, n: int, count: int) -> Ints:
        """From a very large population R draws with replacement, and passes over the repeats."""
        drawn: dict[int, None] = {}
        while wanted := count - len(drawn):
            drawn.update(dict.fromkeys(self._indices(n, wanted).tolist()))
        return np.fromiter(drawn, np.int64, count)


def as_stream(seed: int | RRandom | None) -> RRandom:
    """What `seed=` stands for: a stream to continue, or the seed of a new one."""
    return seed if isinstance(seed, RRandom) else RRandom(seed)


def _as_uniforms(words: NDArray[np.uint64]) -> Floats:
    return np.maximum(words / 2.0**32, _LEAST_UNIFORM)


def _width(limit: int) -> int:
    return (limit - 1).bit_length() // 16 + 1


def _candidates(words: NDArray[np.uint64], limit: int) -> tuple[Ints, int]:
    """From each word on, a number with just enough bits for `limit`; and how many words' top halves it takes."""
    width, values = _width(limit), words >> np.uint64(16)
    for later in range(1, width):
        values = values[:-1] << np.uint64(16) | words[later:] >> np.uint64(16)
    return (values & np.uint64((1 << (limit - 1).bit_length()) - 1)).astype(np.int64), width


def _count(n: Any) -> int:
    if isinstance(n, tuple):
        raise TypeError(f'n must be a number, not the shape {n}. Draw them all, and reshape them with order="F".')
    # R takes a vector's length, and rounds a number down.
    values = np.asarray(n)
    return int(checks.number("n", values.item(), at_least=0)) if values.size == 1 else values.size


def _recycled(name: str, values: ArrayLike, count: int) -> Floats:
    """A new array."""
    flat = checks.to_floats(name, checks.as_array(name, values).ravel(order="F"), "element")
    if count and not len(flat):
        raise ValueError(f"{name} must hold at least one number.")
    return np.tile(flat, -(-count // max(len(flat), 1)))[:count]


def _shares(prob: ArrayLike, n: int, least_positive: int) -> Floats:
    weights = checks.finite_vector("prob", prob, "element")
    checks.require("prob", weights, weights >= 0, "must not be negative", "element")
    if len(weights) != n:
        raise ValueError(f"prob has {len(weights)} values, but x has {n} to choose from.")
    if (positive := np.count_nonzero(weights)) < max(least_positive, 1):
        raise ValueError(f"prob must have at least {max(least_positive, 1)} positive values, not {positive}.")
    # Added from left to right, to round as R does.
    return weights / weights.cumsum()[-1]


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
