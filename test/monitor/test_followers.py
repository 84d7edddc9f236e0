"""Who is cut off by an escape, and who merely follows."""

import pytest
from families import scene_of

from hj_safety import Scene
from hj_safety.formats.scenes import parse_scene, scene_json
from hj_safety.monitor.followers import Followers
from hj_safety.monitor.geometry import SECOND
from hj_safety.monitor.monitor import Monitor
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions

CAR = {"length": 4.5, "width": 1.8}
LANE = 3.5


def scene_at(t, y, *others, speed=20):
    """The others are (x at t = 0, y, speed)."""
    obstacles = [CAR | {"x": x + v * t, "y": side, "speed": v} for x, side, v in others]
    ego = {"x": speed * t, "y": y, "speed": speed}
    return Scene(ego=ego, obstacles=obstacles, traffic="yielding")


def marks(others_at, escapes=(0.05, 1), enters=0.5, until=6):
    """The tenths of a second at which something is cut off, as the car changes to the left lane."""
    followers, found = Followers(), []
    for k in range(until * 10):
        t = k / 10
        scene = scene_at(t, LANE * (t >= enters), *others_at(t))
        scene = followers.marked(scene, k * SECOND // 10, escapes[0] < t <= escapes[1])
        found += [k] * any(it.cut_off for it in scene.obstacles)
    return found


def test_a_car_that_gains_is_cut_off_until_it_has_slowed():
    def braking_at_4(t):
        return [(-30, LANE, 23) if t < 4 else (-18, LANE, 20)]

    assert marks(braking_at_4) == list(range(5, 40))


def test_a_slower_car_is_cut_off_only_until_the_car_has_settled():
    assert marks(lambda t: [(-10, LANE, 19)]) == list(range(5, 30))


def test_a_drift_that_outlasts_the_escape_counts_and_an_ordinary_lane_change_does_not():
    assert marks(lambda t: [(-30, LANE, 23)], enters=2) == list(range(20, 60))
    assert not marks(lambda t: [(-30, LANE, 23)], enters=3.5)


def test_who_followed_before_the_escape_still_yields():
    assert not marks(lambda t: [(-30, 0, 23)], enters=9)
    assert not marks(lambda t: [(-30, 0, 23)] * (not 0.3 < t < 0.8), enters=9)


def test_a_follower_that_is_first_seen_during_an_escape_is_cut_off():
    assert marks(lambda t: [(-30, 0, 23)] * (t >= 0.5), enters=9) == list(range(5, 60))
    assert not marks(lambda t: [(-30, 0, 23)] * (t >= 3), enters=9)


def test_a_mark_outlasts_a_gap_in_the_lists_and_a_change_of_order():
    def flickering(t):
        others = [(-30, LANE, 23), (50, 0, 20)][:: 1 if t < 3.5 else -1]
        return [] if 4 <= t < 4.5 else others

    assert marks(flickering) == [*range(5, 40), *range(45, 60)]


def test_the_right_one_is_marked_after_an_obstacle_with_several_paths():
    walker = {"radius": 0.3, "paths": [[[0, 60, -4, 0], [5, 60, y, 0]] for y in (-6, 0, 3)]}
    behind = CAR | {"x": -30, "y": 0, "speed": 23}
    scene = Scene(ego={"x": 0, "y": 0, "speed": 20}, obstacles=[walker, behind], traffic="yielding")
    assert [it.cut_off for it in Followers().marked(scene, 0, True).obstacles] == [False, True]


def test_a_marked_scene_is_answered_alike_from_its_file(checker):
    monitor, stalled = Monitor(checker), (20, 0, 0)
    assert monitor.check(scene_at(0, 0, stalled, (-25, LANE, 24)), 0).action == "escape"
    answer = monitor.check(scene_at(1, LANE, stalled, (-25, LANE, 24)), SECOND)
    again = checker.check(Scene.model_validate_json(scene_json(answer.scene)))
    assert again.time_to_react == answer.result.time_to_react < 5
    assert again.assumes == ()
    # A clock that jumps back begins another drive.
    assert monitor.check(scene_at(1, LANE, (-25, LANE, 24)), 0).result.time_to_react == 5


@pytest.mark.parametrize("seed", [0, 26, 51, 177])
def test_an_escape_into_the_next_lane_is_not_forgotten(checker, seed):
    case = case_of(parse_scene(scene_of("traffic", seed)), parameters_in(["road_traffic.yaml"]))
    run = simulate(case, checker, Conditions(duration=7))
    assert run.answers[0].result.verdict == "avoidable"
    assert not run.collided
