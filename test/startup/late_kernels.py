"""Prints each kernel that the node's Python code names, and that its start has not loaded."""

import ast
import inspect
import sys
from importlib import import_module

from hj_safety import Checker, Monitor
from hj_safety.jit.linking import Kernel
from hj_safety.monitor.warm_up import warm_up
from hj_safety.paths import PACKAGE

ONLINE = ("model", "verify", "io", "escape", "online", "control", "monitor")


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


Monitor(Checker(sys.argv[1]))
warm_up()
for package in ONLINE:
    for file in sorted((PACKAGE / package).rglob("*.py")):
        name = ".".join(file.relative_to(PACKAGE.parent).with_suffix("").parts)
        module = import_module(name.removesuffix(".__init__"))
        tree = ast.parse(file.read_text(encoding="utf-8"))
        named = {it for it in kernels_named_by_python(tree, module) if isinstance(it, Kernel)}
        for kernel in named:
            if not kernel.overloads:
                print(module.__name__, kernel.__module__, kernel.__name__)
