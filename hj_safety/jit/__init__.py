"""`kernel`, which sets the options of every compiled function in one place."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
from numba.core.errors import NumbaExperimentalFeatureWarning

from hj_safety.jit.cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering and fusing only: the full fastmath set would compile away tests for NaN and infinity.
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}

# Some records extend others, as the late car does the car. numba warns when it compares the two.
warnings.filterwarnings("ignore", ".* considered a subtype of ", NumbaExperimentalFeatureWarning)


def kernel(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba and cache it on disk. `options` go to `numba.njit`.

    Only a kernel that `allocates` may create or return arrays. The others are compiled without
    reference counting, which otherwise costs more than a small kernel's arithmetic.
    """

    def compile_lazily(function: Function) -> Function:
        settings: Any = {"nogil": True, "error_model": "numpy", "_nrt": allocates}
        dispatcher: Any = numba.njit(**settings | options)(function)
        # As `cache=True` does, but numba's own cache refuses a folder that it cannot write to.
        dispatcher._cache = KernelCache(function)
        return cast(Function, dispatcher)

    return compile_lazily
