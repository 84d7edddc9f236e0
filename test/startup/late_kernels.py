"""Prints each kernel that the node's Python code names, and that its start has not loaded.

The code that only runs among walls has its kernels loaded later, by the warm-ups of its features.
"""

import ast
import inspect
import sys
from importlib import import_module
from pathlib import Path

from hj_safety import Checker, Monitor
from hj_safety.jit.linking import Kernel
from hj_safety.monitor.warm_up import warm_up
from hj_safety.paths import PACKAGE
from hj_safety.startup.features import AMONG_WALLS

ONLINE = ("model", "verify", "io", "escape", "online", "control", "monitor")
ONLY_AMONG_WALLS = (
    "hj_safety.control.walls.",
    "hj_safety.escape.site_",
    "hj_safety.model.scan_outline",
    "hj_safety.model.wedges",
    "hj_safety.monitor.scan_",
)


def kernels_named_by_python(node, module):
    """In the bodies of plain functions, however they are reached."""
    if isinstance(node, ast.FunctionDef) and isinstance(vars(module).get(node.name), Kernel):
        return
    if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Load):
        yield vars(module).get(node.id)
    elif isinstance(node, ast.Attribute) and isinstance(node.value, ast.Name):
        owner = vars(module).get(node.value.id)
        yield vars(owner).get(node.attr) if inspect.ismodule(owner) else None
    for child in ast.iter_child_nodes(node):
        yield from kernels_named_by_python(child, module)


def online_modules():
    for package in ONLINE:
        for file in sorted((PACKAGE / package).rglob("*.py")):
            name = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
            yield import_module(name.removesuffix(".__init__"))


def late_kernels():
    """The module that names each, the module that holds it, and its name."""
    for module in online_modules():
        tree = ast.parse(Path(module.__file__).read_text(encoding="utf-8"))
        named = {it for it in kernels_named_by_python(tree, module) if isinstance(it, Kernel)}
        yield from (
            (module.__name__, it.__module__, it.__name__) for it in named if not it.overloads
        )


Monitor(Checker(sys.argv[1]))
warm_up()
for user, home, name in late_kernels():
    if not (user.startswith(ONLY_AMONG_WALLS) or home.startswith(ONLY_AMONG_WALLS)):
        print("at the start:", user, home, name)
for feature in AMONG_WALLS:
    getattr(import_module(feature.module), feature.warm_up)()
for late in late_kernels():
    print("among walls:", *late)
