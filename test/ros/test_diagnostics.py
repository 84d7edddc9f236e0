"""The node's and the gate's diagnostics, as Autoware reads them with autoware_graph.yaml.

The rules are those of its diagnostic_graph_aggregator: a leaf is found by `node: name`, and only
the level OK lets the car drive.
"""

import itertools

import pytest
import yaml
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from hj_safety.msg import SafetyStatus
from ros_peer import STARTING, obstacle
from ros_statuses import connect, seeing

from hj_safety.monitor.messages.geometry import nanoseconds
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.paths import shipped

pytestmark = pytest.mark.long

GRAPH = yaml.safe_load((shipped("config") / "autoware_graph.yaml").read_text())
UNITS = {it["path"]: it for it in GRAPH["units"]}
OK, WARN, ERROR = DiagnosticStatus.OK, DiagnosticStatus.WARN, DiagnosticStatus.ERROR


def leaves_of(path, arrays):
    """The diagnostics that the unit of this path reads."""
    leaf = UNITS[path]["item"]
    name = f"{leaf['node']}: {leaf['name']}"
    return [it for array in arrays for it in array.status if it.name == name]


@pytest.fixture(scope="module")
def link(start_node):
    return connect(start_node, rate=20)


@pytest.fixture
def arrays(link):
    heard = []
    listener = link[0].node.create_subscription(DiagnosticArray, "/diagnostics", heard.append, 100)
    yield heard
    link[0].node.destroy_subscription(listener)


def test_each_unit_ignores_a_warning_and_waits_for_many_statuses():
    assert UNITS.keys() == {"/hj_safety/gate", "/hj_safety/node"}
    for unit in UNITS.values():
        assert (unit["type"], unit["item"]["type"]) == ("warn-to-ok", "diag")
        assert 10 / SPECS["rate"].default <= unit["item"]["timeout"] <= 1


def test_on_an_empty_road_a_diagnostic_comes_with_every_status(link, arrays):
    peer, statuses = link
    peer.feed(seeing(), statuses, lambda it: it.action == SafetyStatus.ACTION_NONE and arrays)
    arrays.clear()
    peer.feed(seeing(), statuses, lambda _: len(statuses) >= 60)
    # Both topics keep only their latest message, so a busy machine may drop a few of either.
    assert len(leaves_of("/hj_safety/node", arrays)) == pytest.approx(len(statuses), abs=10)
    assert {it.status[0].name for it in arrays} == {"hj_safety: collision avoidance"}
    # Autoware takes a diagnostic's age from this stamp.
    assert all(a < b for a, b in itertools.pairwise(nanoseconds(it.header.stamp) for it in arrays))


# At 20 m/s the car needs 25 m to stop, and 4.5 m lie between the centres of two that touch.
@pytest.mark.parametrize(
    ("entries", "action", "level"),
    [
        ([], "none", OK),
        ([obstacle(45)], "warn", WARN),
        ([obstacle(32)], "escape", ERROR),
        ([obstacle(float("nan"))], "stop", ERROR),
    ],
)
def test_only_an_escape_or_a_stop_is_an_error(link, arrays, entries, action, level):
    peer, statuses = link

    def levels():
        leaves = leaves_of("/hj_safety/node", arrays)
        return {it.level for it in leaves if it.message.startswith(f"{action}: ")}

    peer.feed(seeing(*entries), statuses, lambda _: levels())
    assert levels() == {level}


def test_the_gates_unit_finds_its_diagnostic(link, arrays):
    peer, _ = link
    peer.start_gate()
    without_a_driver = peer.until(lambda: leaves_of("/hj_safety/gate", arrays), STARTING)[0]
    peer.stop_gate()
    assert without_a_driver.level == ERROR
