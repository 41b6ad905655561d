"""Random normals, `exp` and `log` from correctly rounded operations alone.

NumPy's and the C library's versions differ in the last bit between processors, and NumPy does not promise to keep
its normal stream. These give the same bits on every worker and in every year, and loops over them vectorize.
"""

import math
from typing import Any

import numpy as np

from ..core.arrays import Floats, Ints
from ..core.compiled import kernel, rule
from ..core.lanes import fma

# Taylor coefficients, highest power first, enough for the reduced ranges below.
_EXP = np.array([1 / math.factorial(power) for power in range(13, -1, -1)])
_ATANH = np.array([1 / power for power in range(21, 0, -2)])
_SIN = np.array([(-1) ** k / math.factorial(2 * k + 1) for k in range(7, -1, -1)])
_COS = np.array([(-1) ** k / math.factorial(2 * k) for k in range(8, -1, -1)])

_LN2 = 0.6931471805599453
_LN2_REST = 2.3190468138462996e-17
_ONE_BITS = 0x3FF0000000000000
_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
# Adding this leaves a double's nearest whole number in its lowest bits.
_ROUNDER = 1.5 * 2.0**52
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)


@rule
def _polynomial(coefficients: Floats, x: float) -> float:
    total: float = coefficients[0]
    for position in range(1, len(coefficients)):
        total = fma(total, x, coefficients[position])
    return total


@rule
def exp(x: float) -> float:
    """For |x| < 700, as 2ᵏ × exp(r) with |r| ≤ ln 2 / 2."""
    shifted = x * (1 / _LN2) + _ROUNDER
    k = shifted - _ROUNDER
    power = np.int64((np.float64(shifted).view(np.int64) << 52) + _ONE_BITS).view(np.float64)
    return float(_polynomial(_EXP, fma(-k, _LN2_REST, fma(-k, _LN2, x))) * power)


@rule
def log(x: float) -> float:
    """For x > 0, as k ln 2 + 2 atanh((m - 1) / (m + 1)) with m between √½ and √2."""
    bits = np.float64(x).view(np.int64)
    k = (bits - _ROOT_HALF_BITS) >> 52
    m = float(np.int64(bits - (k << 52)).view(np.float64))
    s = (m - 1) / (m + 1)
    return float(fma(float(k), _LN2, 2 * s * _polynomial(_ATANH, s * s)))


@rule
def _split_mix(seed: Any, position: Any) -> Any:
    """Output number `position`, from 1, of SplitMix64 (Steele, Lea and Flood, 2014)."""
    z = np.uint64(seed) + np.uint64(position) * _GOLDEN_GAMMA
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return z ^ (z >> np.uint64(31))


@rule
def _uniform(bits: Any) -> float:
    """The middle of one of 2⁵² equal parts of (0, 1)."""
    return float(np.uint64((bits >> np.uint64(12)) | np.uint64(_ONE_BITS)).view(np.float64) - (1 - 2.0**-53))


@kernel
def _box_muller(seed: int, numbers: Ints, streams: Ints, out: Floats) -> None:
    for column in range(len(numbers)):
        streams[column] = _split_mix(_split_mix(seed, 1), numbers[column])
    for row in range(0, len(out), 2):
        first, second = out[row], out[row + 1]
        for column in range(len(numbers)):
            radius = math.sqrt(-2 * log(_uniform(_split_mix(streams[column], row + 1))))
            # A quarter of an angle between -π and π, doubled twice.
            x = (_uniform(_split_mix(streams[column], row + 2)) - 0.5) * (math.pi / 2)
            sine, cosine = x * _polynomial(_SIN, x * x), _polynomial(_COS, x * x)
            sine, cosine = 2 * sine * cosine, (cosine - sine) * (cosine + sine)
            first[column] = radius * ((cosine - sine) * (cosine + sine))
            second[column] = radius * (2 * sine * cosine)


def normals(seed: int, numbers: Ints, count: int) -> Floats:
    """The first `count` (an even number) standard normals of each scenario's own stream: a column per scenario."""
    out = np.empty((count, len(numbers)))
    _box_muller(seed, np.array(numbers, dtype=np.int64), np.empty(len(numbers), dtype=np.int64), out)
    return out
