"""Operations on vectors, for kernels. Those that are `lanewise` take the length as a last argument."""

from __future__ import annotations

import math

from .._arrays import Floats
from .._compile.intrinsics import reinterpret
from .._compile.jit import compiled_with
from .._compile.lanes import Lanes, lanewise

_LN2_HIGH = 0.6931471803691238  # ln 2 in two parts; multiples of the first are exact
_LN2_LOW = 1.9082149292705877e-10
_LOG2_E = 1 / math.log(2)
_EXP_SERIES = tuple(1 / math.factorial(power) for power in range(13, -1, -1))
_ATANH_SERIES = tuple(2 / power for power in range(21, 0, -2))
_BITS_OF_SQRT_HALF = 0x3FE6A09E667F3BCD
EXP_LIMIT = 700.0


@lanewise("sum")
def dot(a: Lanes, b: Lanes) -> Lanes:
    return a * b


@lanewise()
def add_scaled(target: Lanes, factor: Lanes, source: Lanes) -> None:
    target.assign(target + factor * source)


@lanewise()
def multiply(target: Lanes, factor: Lanes) -> None:
    target.assign(target * factor)


@lanewise()
def copy(target: Lanes, source: Lanes) -> None:
    """The source may be a scalar."""
    target.assign(source)


@lanewise("min", "max")
def extremes(values: Lanes) -> tuple[Lanes, Lanes]:
    return values, values


@lanewise("sum")
def _total(values: Lanes) -> Lanes:
    return values


@compiled_with(forceinline=True)
def total(values: Floats) -> float:
    return _total(values, len(values))


@compiled_with(forceinline=True)
def fill(target: Floats, value: float) -> None:
    copy(target, value, len(target))


# The C library's exp and log take one number at a time, and a GLM needs n of each in every sweep.
@compiled_with(fastmath={"contract"}, forceinline=True)
def exp(x: float) -> float:
    """exp(x) to the last digit or two, with x held within +-EXP_LIMIT."""
    x = EXP_LIMIT if x > EXP_LIMIT else x
    x = x if x > -EXP_LIMIT else -EXP_LIMIT
    shifted = x * _LOG2_E + 1.5 * 2.0**52  # leaves the nearest integer in the low bits
    exponent = shifted - 1.5 * 2.0**52
    rest = x - exponent * _LN2_HIGH - exponent * _LN2_LOW
    series = 0.0
    for coefficient in _EXP_SERIES:
        series = series * rest + coefficient
    return series * reinterpret((reinterpret(shifted) + 1023) << 52)


@compiled_with(fastmath={"contract"}, forceinline=True)
def log(x: float) -> float:
    """log(x) to the last digit or two, for a positive, normal x."""
    bits = reinterpret(x)
    exponent = (bits - _BITS_OF_SQRT_HALF) >> 52
    mantissa = reinterpret(bits - (exponent << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    series, square = 0.0, ratio * ratio
    for coefficient in _ATANH_SERIES:
        series = series * square + coefficient
    return exponent * _LN2_HIGH + (exponent * _LN2_LOW + series * ratio)
