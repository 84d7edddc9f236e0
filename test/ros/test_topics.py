"""The node in another process, fed and heard over DDS."""

import math

import numpy as np
import pytest
from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus
from hj_safety.msg import EscapeTrajectory
from nav_msgs.msg import Path
from referee import assert_escape
from ros_peer import header, obstacle, obstacles, odometry, straight
from ros_statuses import (
    AVOIDABLE,
    LANE,
    UNAVOIDABLE,
    connect,
    refuses,
    seeing,
    status_on,
    verdict_is,
)
from rosgraph_msgs.msg import Clock
from visualization_msgs.msg import MarkerArray

from hj_safety.ros import qos
from hj_safety.ros.decoding import decode_result


@pytest.fixture(scope="module")
def link(start_node):
    return connect(start_node)


@pytest.mark.long
def test_with_no_input_the_status_keeps_coming_and_says_what_is_awaited(start_node):
    peer, statuses = connect(start_node)
    peer.until(lambda: len(statuses) > 20)
    assert all(map(refuses("waiting for odometry and obstacles"), statuses))
    assert math.isnan(statuses[-1].time_to_react)
    peer.feed(
        lambda now: {"obstacles": obstacles(now)}, statuses, lambda it: "and" not in it.reason
    )
    assert refuses("waiting for odometry")(statuses[-1])


def test_the_published_escape_works_and_the_path_shows_it(link):
    peer, statuses = link
    escapes = peer.listen(EscapeTrajectory, "hj_safety/escape_trajectory")
    paths = peer.listen(Path, "hj_safety/escape_path")
    peer.until(lambda: escapes and paths)
    wanted = lambda it: it.verdict == AVOIDABLE and it.obstacle_id == "van"  # noqa: E731
    status = peer.feed(seeing(obstacle(40, id="van")), statuses, wanted)
    escape = peer.until(lambda: next((it for it in escapes if it.header == status.header), None))
    path = peer.until(lambda: next((it for it in paths if it.header == status.header), None))

    scene = {
        "ego": {"x": 0, "y": 0, "speed": 20},
        "road": {"kind": "straight", "y_min": -1.75, "y_max": 1.75},
        "obstacles": [{"x": 40, "y": 0, "length": 4.5, "width": 1.8}],
    }
    assert_escape(scene, decode_result(status, escape))
    assert escape.collision_free
    assert status.header.frame_id == "map"
    # 35.5 m to the van, of which braking takes 25.
    assert 0.35 < status.time_to_react <= (35.5 - 25) / 20
    assert [it.pose.position.x for it in path.poses] == list(escape.x)


def test_the_verdict_clears_when_the_obstacle_goes_away(link):
    peer, statuses = link
    escapes = peer.listen(EscapeTrajectory, "hj_safety/escape_trajectory")
    peer.until(lambda: escapes)
    status = peer.feed(seeing(obstacle(20)), statuses, verdict_is(UNAVOIDABLE))
    escape = peer.until(lambda: next((it for it in escapes if it.header == status.header), None))
    assert not escape.collision_free
    assert status.impact_speed == pytest.approx(math.sqrt(20**2 - 16 * 15.5), abs=1)
    assert peer.feed(seeing(), statuses, verdict_is(AVOIDABLE)).time_to_react == 5


def test_stopped_obstacles_are_not_an_empty_list(link):
    peer, statuses = link
    escapes = peer.listen(EscapeTrajectory, "hj_safety/escape_trajectory")
    peer.feed(seeing(), statuses, verdict_is(AVOIDABLE))
    peer.feed(lambda now: {"odometry": odometry(now)}, statuses, refuses("obstacles: stale"))
    peer.until(lambda: escapes and not escapes[-1].t and not escapes[-1].collision_free)
    peer.feed(seeing(), statuses, verdict_is(AVOIDABLE))


@pytest.mark.parametrize("fault", ["nan", "infinity", "negative size", "zero quaternion"])
def test_one_bad_obstacle_is_named_and_the_node_recovers(link, fault):
    peer, statuses = link
    bad = obstacle(
        math.nan if fault == "nan" else 300,
        velocity=math.inf if fault == "infinity" else 0,
        width=-1.0 if fault == "negative size" else 1.8,
        id="ghost",
    )
    bad.pose.orientation.w = float(fault != "zero quaternion")
    peer.feed(seeing(obstacle(200), bad), statuses, refuses("obstacle ghost"))
    peer.feed(seeing(obstacle(200)), statuses, verdict_is(AVOIDABLE))


def test_older_obstacles_are_brought_to_the_odometrys_instant(link):
    peer, statuses = link

    def messages(now):
        # 80 ms ago the lead was where the car's nose is now; it has moved on by 1.6 m since.
        lead = obstacle(4.2, velocity=20, id="lead")
        return {"odometry": odometry(now), "obstacles": obstacles(now - 0.08, lead)}

    wanted = lambda it: it.verdict == AVOIDABLE and it.time_to_react == 5  # noqa: E731
    peer.feed(seeing(obstacle(4.2, velocity=20)), statuses, verdict_is(UNAVOIDABLE))
    peer.feed(messages, statuses, wanted)


def test_simulation_stamps_without_use_sim_time_name_the_clock(link):
    peer, statuses = link
    peer.feed(lambda now: seeing()(12.0), statuses, refuses("clock", "use_sim_time is off"))
    peer.feed(lambda now: seeing()(now + 5), statuses, refuses("future"))
    peer.feed(seeing(), statuses, verdict_is(AVOIDABLE))


@pytest.mark.long
def test_a_looping_bag_and_a_silent_clock(start_node):
    peer, statuses = connect(start_node, use_sim_time=True)
    assert refuses("waiting for /clock")(statuses[-1])

    def tick(t):
        return {"clock": Clock(clock=header(t).stamp)}

    peer.feed(lambda now: tick(50) | seeing()(50), statuses, verdict_is(AVOIDABLE))
    peer.feed(lambda now: {}, statuses, refuses("/clock stands still"))
    peer.feed(lambda now: tick(3), statuses, refuses("clock jumped back"))
    status = peer.feed(lambda now: tick(3) | seeing()(3), statuses, verdict_is(AVOIDABLE))
    assert status.header.stamp.sec == 3


@pytest.mark.long
def test_a_road_published_once_replaces_the_parameters_even_after_a_restart(start_node):
    peer, statuses = connect(start_node)
    too_late_to_brake = seeing(obstacle(25))
    peer.feed(too_late_to_brake, statuses, verdict_is(UNAVOIDABLE))
    peer.publish("hj_safety/input/road", straight(-1.75, 5.25), qos.LATCHED)
    peer.feed(too_late_to_brake, statuses, verdict_is(AVOIDABLE))
    assert all(map(peer.change, ["deactivate", "cleanup", "configure", "activate"]))
    peer.feed(lambda now: {}, statuses, refuses("waiting"))
    peer.feed(too_late_to_brake, statuses, verdict_is(AVOIDABLE))


@pytest.mark.long
def test_best_effort_publishers_match_too(start_node):
    peer, statuses = connect(start_node)
    for name, message in (seeing()(0) | {"road": straight(1.0, -1.0)}).items():
        peer.publish(f"hj_safety/input/{name}", message, qos.INPUT)
    bad_road = lambda now: seeing()(now) | {"road": straight(1.0, -1.0)}  # noqa: E731
    peer.feed(bad_road, statuses, refuses("road", "y_min must be less than y_max"))


def test_the_escape_does_not_flip_between_left_and_right(link):
    peer, statuses = link
    assert peer.set({"road.y_min": -5.25, "road.y_max": 5.25}).successful
    status_on(link)
    escapes = peer.listen(EscapeTrajectory, "hj_safety/escape_trajectory")
    peer.until(lambda: escapes)
    for k in range(12):
        blocker = obstacle(27, y=0.02 * (-1) ** k, id=str(k))
        peer.feed(seeing(blocker), statuses, lambda it, k=k: it.obstacle_id == str(k))
    sides = {np.sign(max(it.y, key=abs)) for it in escapes if it.collision_free} - {0}
    assert peer.set(LANE).successful
    assert sides in ({1}, {-1})


def test_the_service_answers_about_the_latest_inputs(link):
    peer, statuses = link
    assert peer.set({"timeout": 10}).successful
    peer.feed(seeing(obstacle(20, id="near")), statuses, lambda it: it.obstacle_id == "near")
    status = peer.check(use_latest=True).status
    assert peer.set({"timeout": 0.5}).successful
    assert (status.verdict, status.obstacle_id) == (UNAVOIDABLE, "near")
    peer.until(lambda: refuses("stale")(peer.check(use_latest=True).status))


def test_diagnostics_carry_the_verdict_the_ages_and_the_compute_time(link):
    peer, statuses = link
    reports = peer.listen(DiagnosticArray, "/diagnostics")

    def ours():
        found = (status for report in reports for status in report.status)
        return next((it for it in found if "wall" in it.message), None)

    def messages(now):
        return {
            "odometry": odometry(now),
            "obstacles": obstacles(now - 0.2, obstacle(20, id="wall")),
        }

    peer.feed(messages, statuses, lambda status: ours())
    values = {it.key: it.value for it in ours().values}
    assert ours().level == DiagnosticStatus.ERROR
    assert (values["verdict"], values["road_age"]) == ("unavoidable", "none")
    assert 0 <= float(values["odometry_age"]) <= 0.5
    assert 0.2 <= float(values["obstacles_age"]) <= 0.5
    assert float(values["compute_ms"]) > 0


def test_markers_show_the_scene_and_expire(link):
    peer, statuses = link
    x = 500_000
    # Nothing is drawn until someone listens. By then the node must have both inputs of this scene.
    status_on(link, obstacle(x + 40), x=x)
    arrays = peer.listen(MarkerArray, "hj_safety/debug/markers")

    def shown():
        return {it.ns: it for it in arrays[-1].markers[1:]} if arrays else {}

    peer.feed(seeing(obstacle(x + 40), x=x), statuses, lambda _: "safe_region" in shown())
    markers = shown()
    assert markers.keys() >= {"car", "obstacles", "road", "escape", "safe_region", "unsafe_region"}
    assert all(0 < it.lifetime.sec < 5 for it in markers.values())
    assert markers["obstacles"].pose.position.x == x + 40
    # Straight ahead, it turns unsafe where the braking distance is left: 40 - 4.5 - 25 m.
    unsafe = [it.x for it in markers["unsafe_region"].points if it.y == 0]
    assert min(unsafe) == pytest.approx(10.5, abs=1.5)
