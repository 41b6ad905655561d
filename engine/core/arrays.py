"""Names for the arrays that the engine passes around."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Ints: TypeAlias = NDArray[np.int64]
Bools: TypeAlias = NDArray[np.bool_]

# Named numeric arrays of any shape: what a step of work gives, and what is stored of it.
Arrays: TypeAlias = dict[str, NDArray[Any]]
