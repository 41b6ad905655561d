"""Powers, logarithms and dot products that give the same bits on Intel and AMD nodes of any age.

NumPy picks its own `**`, `exp` and `log` by instruction set, and BLAS its order of summation. They differ in the last
bit, which would make a result depend on which node of a mixed cluster took which tile.
"""

import math
from typing import Any

import numpy as np


def power(base: Any, exponent: Any) -> Any:
    return np.float_power(base, exponent)  # the C library's pow, with no vector form


def exp(x: Any) -> Any:
    return power(math.e, x)


def expm1(x: Any) -> Any:
    return _special().expm1(x)


def log(x: Any) -> Any:
    return _special().xlogy(1.0, x)


def log1p(x: Any) -> Any:
    return _special().log1p(x)


def normal_cdf(x: Any) -> Any:
    return _special().ndtr(x)


def dot(weights: Any, values: Any) -> Any:
    """`weights @ values`, for a vector of weights."""
    return (np.moveaxis(values, 0, -1) * weights).sum(axis=-1)


def _special() -> Any:
    import scipy.special  # slow to load, and most runs need none of it

    return scipy.special
