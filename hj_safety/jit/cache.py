"""A compiled kernel's place in the disk cache.

numba notices a change only in a kernel's own file. It would go on running an old copy of a function
or a constant that the kernel takes from another file. So each module's kernels are kept in a folder
that is named for the text of that module and of all that it imports from this package.
"""

import hashlib
import logging
import re
import sys
from collections.abc import Callable, Iterator
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import Any

import numba
import numpy as np
from numba.core.caching import CompileResultCacheImpl, FunctionCache
from numba.core.registry import cpu_target

from hj_safety.paths import PACKAGE, cache_directory

# Import statements at any indentation. Parsing the modules instead would slow every start.
_IMPORT = re.compile(r"\n *(?:from +([\w.]+) +)?import +(\([^)]*\)|.*)")
_COMMENT = re.compile(r"#.*")


@cache
def cache_folder(module: str) -> Path:
    """A folder named for all that the module's kernels are compiled from, and with."""
    digest = hashlib.sha256(f"{numba.__version__} {np.__version__}".encode())
    for name in sorted(_import_closure(module)):
        digest.update(f"\0{name}\0{_source(name)}".encode())
    short_name = module.removeprefix(f"{PACKAGE.name}.")
    return cache_directory() / "kernels" / f"{short_name}-{digest.hexdigest()[:16]}"


@cache
def machine_name() -> str:
    """Stands for the processor and the Python, by which numba tells a kernel's copies apart."""
    machine = (*cpu_target.target_context.codegen().magic_tuple(), sys.implementation.cache_tag)
    return hashlib.sha256(repr(machine).encode()).hexdigest()[:16]


def _import_closure(module: str) -> set[str]:
    """The module, and every module of this package that it imports, directly or through others."""
    found, unread = {module}, [module]
    while unread:
        new = _imports(unread.pop()) - found
        found |= new
        unread += new
    return found


@cache
def _imports(module: str) -> frozenset[str]:
    """The modules of this package that one module names in its import statements."""
    return frozenset(name for name in _imported_names(module) if _file_of(name))


def _imported_names(module: str) -> Iterator[str]:
    is_package = _file_of(module) == _stem_of(module) / "__init__.py"
    package = module if is_package else module.rpartition(".")[0]
    for origin, listed in _IMPORT.findall(_COMMENT.sub("", "\n" + _source(module))):
        # The first word of each item is the name, and the rest is an alias.
        names = [item.split()[0] for item in listed.strip("()").split(",") if item.strip()]
        if not origin:
            yield from names
            continue
        origin = resolve_name(origin, package)
        for name in names:
            submodule = f"{origin}.{name}"
            yield submodule if _file_of(submodule) else origin


@cache
def _source(module: str) -> str:
    file = _file_of(module)
    if file is None:
        raise ImportError(f"{module} has a kernel, but is no source file of {PACKAGE.name}")
    return file.read_text(encoding="utf-8")


@cache
def _file_of(module: str) -> Path | None:
    """None for a name that is no module of this package."""
    if module.partition(".")[0] != PACKAGE.name:
        return None
    stem = _stem_of(module)
    return next((it for it in (stem / "__init__.py", Path(f"{stem}.py")) if it.is_file()), None)


def _stem_of(module: str) -> Path:
    return PACKAGE.parent.joinpath(*module.split("."))


class _Locator:
    """Tells numba where a kernel is kept. The methods are those of numba's own locators."""

    def __init__(self, function: Callable[..., Any]) -> None:
        self._folder = cache_folder(function.__module__)
        self._line = function.__code__.co_firstlineno

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "_Locator":
        return cls(function)

    def get_cache_path(self) -> str:
        return str(self._folder)

    def ensure_cache_path(self) -> None:
        self._folder.mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        """Not the source's path or time, which change when an installation goes into an image."""
        return self._folder.name

    def get_disambiguator(self) -> str:
        return str(self._line)


class _KernelFiles(CompileResultCacheImpl):
    _locator_classes: Any = [_Locator]


class KernelCache(FunctionCache):
    """A cache that cannot be read or written costs compile time, and stops nothing."""

    _impl_class: Any = _KernelFiles

    @property
    def lock_file(self) -> Path:
        return Path(self.cache_path, f"{self._impl.filename_base}.lock")

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except OSError:
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        try:
            super().save_overload(sig, data)
        except OSError as error:
            _warn_once(error.strerror)


@cache
def _warn_once(cause: str) -> None:
    logging.getLogger(__name__).warning(
        "compiled kernels cannot be kept in %s (%s), so every start compiles them; "
        "set HJ_SAFETY_CACHE to a folder that can be written",
        cache_directory(),
        cause,
    )
