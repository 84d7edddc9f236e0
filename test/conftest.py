from pathlib import Path

import pytest

import hj_safety
from hj_safety.paths import cache_directory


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
    return hj_safety.generate(output=cache_directory() / "test-tables.h5")


@pytest.fixture(scope="session")
def checker(tables_path):
    return hj_safety.Checker(tables_path)


@pytest.fixture(scope="session")
def shared():
    folder = Path(__file__).parents[2] / "shared"
    if not (folder / "judge.py").exists():
        pytest.skip("the folder of outside scenes, ../shared, is absent")
    return folder
