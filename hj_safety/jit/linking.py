"""Compiles a kernel in two stages, so that machine code is made only for those that Python calls.

Left to itself, numba treats every function as a program. It wraps it for Python, copies in all that
it calls, optimises the whole and makes machine code. A kernel that lies ten calls deep is thus
compiled ten times, and only the last copy ever runs.

1. *Translation* turns one kernel into LLVM's intermediate code, once for each set of types.
2. *Linking* joins a kernel that Python calls with the translations of all that it calls.
   Only this is optimised, turned into machine code and cached.

This uses numba's internals, which is why `pyproject.toml` gives numba an upper bound.
"""

from collections.abc import Callable
from typing import Any

import llvmlite.binding as llvm
from numba.core import compiler, types, typing
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_lock import global_compiler_lock
from numba.core.dispatcher import _FunctionCompiler  # type: ignore[attr-defined]
from numba.core.registry import CPUDispatcher

from hj_safety.jit.cache import KernelCache
from hj_safety.jit.turns import turn_at
from hj_safety.machine import no_garbage_collection

ArgumentTypes = tuple[types.Type, ...]

# How the symbols of compiled Python functions start, and those of their wrappers for Python.
_FUNCTION, _WRAPPER = "_ZN", "_ZN7cpython"

on_translation: list[Callable[[], None]] = []  # Each is called after every translation.


class Kernel(CPUDispatcher):
    """What `numba.njit` returns, with our two stages and our cache."""

    def __init__(self, function: Callable[..., Any], options: dict[str, Any]) -> None:
        super().__init__(function, targetoptions=options | {"nopython": True})
        self._compiler: Any = _Stages(function, self.targetdescr, self.targetoptions)
        self._cache: Any = KernelCache(function)

    def __reduce__(self) -> Any:
        """A pickle names the kernel, as it would a function."""
        return str(self.py_func.__qualname__)

    def compile(self, sig: Any) -> Any:
        """For a call from Python. If another process is at it, wait and load its result."""
        with turn_at(self._cache.lock_file):
            return super().compile(sig)

    def get_call_template(self, args: Any, kws: Any) -> Any:
        """For a call from another kernel, while the caller's types are inferred."""
        parameters, given = self._compiler.fold_argument_types(args, kws)
        # To numba a constant has a type of its own, so `clip(x, 0, 1)` would get its own copy.
        arguments = tuple(types.unliteral(it) for it in given)
        signature, name = self._compiler.translated(arguments).signature, self.py_func.__name__
        return typing.make_concrete_template(name, name, [signature]), parameters, arguments, {}

    def get_overload(self, sig: Any) -> Any:
        """The key under which the caller finds the translation."""
        return self._compiler.translated(tuple(sig)).fndesc


class _Stages(_FunctionCompiler):
    def __init__(self, function: Callable[..., Any], target: Any, options: dict[str, Any]) -> None:
        super().__init__(function, target, options, {}, compiler.Compiler)
        self._translations: dict[ArgumentTypes, compiler.CompileResult] = {}

    @global_compiler_lock
    def translated(self, arguments: ArgumentTypes) -> compiler.CompileResult:
        if arguments not in self._translations:
            self._translations[arguments] = self._translate(arguments)
            for notify in on_translation:
                notify()
        return self._translations[arguments]

    def _translate(self, arguments: ArgumentTypes) -> compiler.CompileResult:
        flags: Any = compiler.Flags()
        self.targetdescr.options.parse_as_flags(flags, self.targetoptions)
        flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
        typer, target = self.targetdescr.typing_context, self.targetdescr.target_context
        library = _Translation(target.codegen(), self.py_func.__qualname__)
        result = compiler.compile_extra(
            typer, target, self.py_func, arguments, None, flags, {}, library
        )
        target.insert_user_function(result.fndesc, result.fndesc, [library])
        # The rest only serves to inspect the kernel, and is most of the compiler's memory.
        result.fndesc.typemap = result.fndesc.calltypes = None
        return result._replace(type_annotation="", metadata=None)

    def _compile_core(self, args: Any, return_type: Any) -> compiler.CompileResult:
        """Link the kernel for Python. numba asks for this only if the cache has no copy."""
        with no_garbage_collection():
            inner = self.translated(tuple(args))
            target, releases_gil = inner.target_context, self.targetoptions["nogil"]
            library = _Program(target.codegen(), self.py_func.__qualname__)
            library.enable_object_caching()
            library.add_linking_library(inner.library)
            with target.push_code_library(library):
                target.create_cpython_wrapper(
                    library, inner.fndesc, inner.environment, inner.call_helper, releases_gil
                )
            entry = target.get_executable(library, inner.fndesc, inner.environment)
        linked = inner._replace(library=library, entry_point=entry)
        # An inner kernel reaches Python through these, to print or to raise with a value.
        for environment in linked._find_referenced_environments():
            library.codegen.set_env(environment.env_name, environment)
        return linked


class _Translation(JITCodeLibrary):
    """One kernel's intermediate code. It is tidied, but nothing is inlined and nothing can run."""

    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout
        super()._optimize_functions(_Definitions(ll_module))

    def finalize(self) -> None:
        self._finalized = True

    def _get_module_for_linking(self) -> Any:
        """Its code with that of all its callees, for a `_Program` or a function of `numba.njit`."""
        # Callers come first, since LLVM copies in only the functions that it already misses.
        own, *callees = map(JITCodeLibrary._get_module_for_linking, reversed(_call_order(self, {})))
        whole = own.clone()
        for module in callees:
            whole.link_in(module, preserve=True)
        return whole


class _Definitions:
    """A module without the functions that it only declares. numba sets up an optimiser for each."""

    def __init__(self, module: Any) -> None:
        self.functions = [it for it in module.functions if not it.is_declaration]
        self._module = module

    def __getattr__(self, name: str) -> Any:
        return getattr(self._module, name)


def _call_order(library: Any, found: dict[Any, None]) -> dict[Any, None]:
    """Adds the library to `found`, after all that it calls. numba's own contain their callees."""
    if library not in found:
        for callee in library._linking_libraries if isinstance(library, _Translation) else ():
            _call_order(callee, found)
        found[library] = None
    return found


class _Program(JITCodeLibrary):
    """A kernel's wrapper for Python, with all the code that it needs."""

    def _optimize_functions(self, ll_module: Any) -> None:
        """The wrapper is optimised with the whole."""
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        # Only the wrapper is called from outside, so LLVM may rearrange the rest as it likes.
        # That changes how they are called. So they are private, which leaves them no symbol:
        # LLVM's loader would offer even an internal one to other programs of the same process.
        for function in self._final_module.functions:
            is_inner = function.name.startswith(_FUNCTION) and not function.name.startswith(
                _WRAPPER
            )
            if is_inner and not function.is_declaration:
                function.linkage = "private"
        super()._optimize_final_module()

    def _get_module_for_linking(self) -> Any:
        """What numba caches beside the machine code, for callers to inline. Ours take translations.

        So this only names the wrapper, which numba looks up there. Reading the whole code again
        would take a sixth of a warm start.
        """
        defined = (it.name for it in self._final_module.functions if not it.is_declaration)
        wrappers = (name for name in defined if name.startswith(_WRAPPER))
        return llvm.parse_assembly(
            "".join(f'define void @"{it}"() {{ret void}}' for it in wrappers)
        )
