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

ZERO = cast(int, np.int64(0))  # numba compiles a kernel a second time for a literal argument

_Function = TypeVar("_Function", bound=Callable[..., Any])


def kernel(function: _Function) -> _Function:
    """Compile with numba: cached on disk, serial, and free of the GIL.

    numba's own threading layers do not survive Celery's forks, so work is spread by thread pools.
    NumPy's reductions, sorts and copies into a slice take seconds to compile; plain loops do not.
    """
    import numba

    from forewarn.arrays.kernel_cache import KernelCache

    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled = numba.njit(**options)(function)
    compiled._cache = KernelCache(function)
    return cast(_Function, compiled)


def grouped(labels: Ints, size: int) -> Ints:
    """The rows that have each label from 0 to `size` - 1, padded with -1."""
    order, sizes = np.argsort(labels, kind="stable"), np.bincount(labels, minlength=size)
    groups = np.full((size, sizes.max()), -1)
    groups[np.arange(sizes.max()) < sizes[:, None]] = order
    return groups
