"""Names for the array types, and the few array idioms that both packages use."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

# The names are for the reader: NumPy's annotations lose the dtype through most arithmetic.
Floats: TypeAlias = NDArray[Any]
Ints: TypeAlias = NDArray[Any]
Mask: TypeAlias = NDArray[Any]


def stretches(mask: Mask) -> list[tuple[int, int]]:
    """The (start, stop) of each unbroken stretch of True."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False)).tolist()
    return list(zip(edges[::2], edges[1::2], strict=True))
