"""The options of every compiled kernel, and its place in the disk cache."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from hj_safety.paths import PACKAGE, cache_directory

Function = TypeVar("Function", bound=Callable[..., Any])

# Reordering and fusing only: the full fastmath set would compile away tests for NaN and infinity.
FAST_MATH = {"contract", "reassoc", "nsz", "arcp"}

# The subpackages whose kernels a subpackage's own kernels may call.
_CALLS = {
    "solver": ("model",),
    "tables": ("model",),
    "verify": ("model",),
    "escape": ("model", "tables", "verify"),
    "exact": ("model", "verify", "escape"),
}


@cache
def _cache_folder(subpackage: str) -> Path:
    """A folder named for all the source that the subpackage's kernels are compiled from.

    numba notices a change only in a kernel's own file, and would go on running an old copy of a
    function that the kernel calls from another file.
    """
    digest = hashlib.sha256(Path(__file__).read_bytes())
    for name in (*_CALLS.get(subpackage, ()), subpackage):
        for path in sorted((PACKAGE / name).rglob("*.py")):
            source = path.read_bytes()
            if b"hj_safety.jit" in source or b"record_type" in source:
                digest.update(source)
    return cache_directory() / "kernels" / f"{subpackage}-{digest.hexdigest()[:16]}"


def kernel(*, allocates: bool = False, **options: Any) -> Callable[[Function], Function]:
    """Compile a function with numba and cache it on disk. `options` go to `numba.njit`.

    Only a kernel that `allocates` may create or return arrays. The others are compiled without
    reference counting, which otherwise costs more than a small kernel's arithmetic.
    """

    def compile_lazily(function: Function) -> Function:
        settings: Any = {"cache": True, "nogil": True, "error_model": "numpy", "_nrt": allocates}
        subpackage = function.__module__.partition(".")[2].partition(".")[0]
        config: Any = numba.config
        users_folder, config.CACHE_DIR = config.CACHE_DIR, str(_cache_folder(subpackage))
        try:
            return cast(Function, numba.njit(**settings | options)(function))
        finally:
            config.CACHE_DIR = users_folder

    return compile_lazily
