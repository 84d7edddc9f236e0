"""These tests run real rclpy and real DDS, and skip where there is no ROS."""

import pytest

from hj_safety.errors import InputError
from hj_safety.ros.interfaces import require_interfaces


class RosModule(pytest.Module):
    def collect(self):
        pytest.importorskip("rclpy", reason="ROS 2 is not installed")
        try:
            require_interfaces()
        except InputError as error:
            pytest.fail(str(error), pytrace=False)
        return super().collect()


def pytest_pycollect_makemodule(module_path, parent):
    # launch_testing collects its own tests, and test_interfaces is about having no ROS.
    if not module_path.name.startswith(("test_launch_", "test_interfaces")):
        return RosModule.from_parent(parent, path=module_path)
    return None


@pytest.hookimpl(wrapper=True, specname="pytest_pycollect_makemodule")
def pytest_skip_one_launch_test(module_path, parent):
    """Confines a skip to its module when launch_testing's own import of it raises one."""
    try:
        return (yield)
    except pytest.skip.Exception:
        return pytest.Module.from_parent(parent, path=module_path)


@pytest.fixture(scope="module")
def peers():
    started = []
    yield started
    for peer in started:
        peer.close()


@pytest.fixture(autouse=True)
def _end_the_tests_own_nodes(peers):
    """Those of a module's fixtures were started before, and live on."""
    shared = len(peers)
    yield
    while len(peers) > shared:
        peers.pop().close()


@pytest.fixture(scope="module")
def start_node(peers, tables_path, tmp_path_factory):
    """Starts nodes in processes of their own, each with a Peer to talk to it."""
    from ros_peer import Peer

    def start(**parameters):
        log = tmp_path_factory.mktemp("node") / "log.txt"
        peers.append(Peer(log, **{"tables": tables_path, "rate": 50} | parameters))
        return peers[-1]

    return start
