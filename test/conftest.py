import shutil
from pathlib import Path

import pytest
from filelock import FileLock

import hj_safety
from hj_safety.machine import available_cores
from hj_safety.paths import cache_directory
from hj_safety.startup.compiling import compiling
from hj_safety.startup.features import AMONG_WALLS, EVERYTHING
from hj_safety.tables.generation import read_classes, update_database
from hj_safety.tables.progress import Reporter


def pytest_pycollect_makemodule(module_path, parent):
    """Keeps all but the launch tests from launch_testing, which a sourced ROS plugs in.

    It imports each module before collecting it, so one that skips itself would skip every test.
    """
    if module_path.name.startswith("test_launch_"):
        return None
    return pytest.Module.from_parent(parent, path=module_path)


@pytest.fixture(scope="session")
def tables_path():
    """The default classes in a database of the tests' own, made again only when they change."""
    path, cores = cache_directory() / "test-tables.h5", available_cores()
    silent, features = Reporter(shown=False), (*EVERYTHING, *AMONG_WALLS)
    # One of pytest's workers makes the first start, on all cores, and the others wait for it.
    with FileLock(cache_directory() / "tests.lock"), compiling(features, silent, cores):
        return update_database(path, read_classes(None), silent, measure=False)


@pytest.fixture(scope="session")
def measured_tables(tables_path):
    """The same with their error bounds, as `generate` leaves them."""
    path = cache_directory() / "measured-test-tables.h5"
    with FileLock(cache_directory() / "measured-tests.lock"):
        if not path.exists():
            shutil.copy(tables_path, path)
        return hj_safety.generate(output=path)


@pytest.fixture(scope="session")
def checker(tables_path):
    return hj_safety.Checker(tables_path)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "judge.py").exists():
        pytest.skip("the folder of outside scenes, ../shared, is absent")
    return folder
