"""Array types, and the one way in which kernels are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]

MAD_TO_SD = 1.4826  # a normal sample's standard deviation, over its median absolute deviation
MEDIAN_OF_CHI_SQUARE = 0.455  # with one degree of freedom

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba: cached on disk, serial, and free of the GIL.

    numba's own threading layers do not survive Celery's forks, so work is spread by thread pools.
    """
    import numba

    return cast(_Function, numba.njit(cache=True, nogil=True, error_model="numpy")(function))
