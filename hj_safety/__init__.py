"""Tells a car whether a collision is still avoidable, and hands it the escape.

The names in `__all__` are the public API. Every submodule is internal and may change.
"""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING, Any

# Lets a source checkout see the generated hj_safety.msg and hj_safety.srv.
__path__ = extend_path(__path__, __name__)

if TYPE_CHECKING:
    from hj_safety.analysis.api import analyse
    from hj_safety.analysis.finding import Finding
    from hj_safety.errors import InputError
    from hj_safety.io.scenes import load_scene
    from hj_safety.model.result import Result, Verdict
    from hj_safety.model.scene import Scene
    from hj_safety.monitor.monitor import Monitor
    from hj_safety.online.checker import Checker
    from hj_safety.paper.solve import solve
    from hj_safety.tables.generation import generate

__all__ = [
    "Checker",
    "Finding",
    "InputError",
    "Monitor",
    "Result",
    "Scene",
    "Verdict",
    "analyse",
    "generate",
    "load_scene",
    "solve",
]

# Imported on first use, so that a program that only needs hj_safety.msg does not load numba.
_HOMES = {
    "Checker": "online.checker",
    "Finding": "analysis.finding",
    "InputError": "errors",
    "Monitor": "monitor.monitor",
    "Result": "model.result",
    "Scene": "model.scene",
    "Verdict": "model.result",
    "analyse": "analysis.api",
    "generate": "tables.generation",
    "load_scene": "io.scenes",
    "solve": "paper.solve",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
