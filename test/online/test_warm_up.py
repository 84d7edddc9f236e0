"""No answer waits for the compiler."""

import os
import subprocess
import sys

SCRIPT = """
import sys
from families import FAMILIES, scene_of
from numba.core.dispatcher import Dispatcher
from hj_safety import Checker, Scene

def loaded():
    modules = [it for name, it in list(sys.modules.items()) if name.startswith("hj_safety")]
    kernels = {it for each in modules for it in vars(each).values() if isinstance(it, Dispatcher)}
    return {(it.__name__, index) for it in kernels for index in range(len(it.overloads))}

checker = Checker(sys.argv[1])
before, result = loaded(), None
extras = [{"vehicle": it} for it in ({}, {"model": "single_track"}, {"reaction_time": 1})]
extras += [{"route": [[0, 0], [9, 0]], "traffic": "yielding", "tolerance": 1, "safety_margin": 2}]
for seed in range(12):
    for family in FAMILIES:
        scene = Scene.model_validate(scene_of(family, seed) | extras[seed % 4])
        result = checker.check(scene, fastest=seed % 3 == 0, previous=checker.check(scene))
        checker.margin_at(scene, [(0, 0), (1, 0)], worst_case=seed % 2 == 0)
        checker.margin_at(scene, [(0, 0, 0, 9), (1, 0, 0, 9)])
print(sorted(loaded() - before))
"""


def test_a_new_checker_has_loaded_every_kernel_that_it_needs(tables_path, pytestconfig):
    command, folder = [sys.executable, "-c", SCRIPT, tables_path], pytestconfig.rootpath
    environment = os.environ | {"PYTHONPATH": f"{folder}{os.pathsep}{folder / 'benchmarks'}"}
    assert subprocess.check_output(command, text=True, env=environment).strip() == "[]"
