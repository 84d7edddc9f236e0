"""`kernel`, which sets the options of every compiled function in one place."""

import warnings
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba.core.errors import NumbaExperimentalFeatureWarning

from hj_safety.jit.linking import Kernel

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering and fusing only: the full fastmath set would compile away tests for NaN and infinity.
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}

# Some records extend others, as the late car does the car. numba warns when it compares the two.
warnings.filterwarnings("ignore", ".* considered a subtype of ", NumbaExperimentalFeatureWarning)

# Every option that numba would otherwise take from a kernel's first caller is stated.
# So the code does not depend on the order in which kernels are compiled.
_DEFAULTS = {"nogil": True, "error_model": "numpy", "fastmath": False, "forceinline": False}


def kernel(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba and cache it on disk. `options` go to `numba.njit`.

    They may be `fastmath`, `forceinline`, `inline` and `nogil`. The others are untested here.
    Only a kernel that `allocates` may create or return arrays. The others are compiled without
    reference counting, which otherwise costs more than a small kernel's arithmetic.
    """

    def compile_lazily(function: Function) -> Function:
        return cast(Function, Kernel(function, _DEFAULTS | {"_nrt": allocates} | options))

    return compile_lazily
