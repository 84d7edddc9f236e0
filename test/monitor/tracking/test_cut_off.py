"""Who is cut off by an escape, and who merely follows."""

import pytest
from families import scene_of
from plain_drives import car

from hj_safety import Scene
from hj_safety.io.scenes import parse_scene
from hj_safety.monitor.plain import detections_of
from hj_safety.monitor.prediction.as_reported import obstacles_of
from hj_safety.monitor.tracking.cut_off import CutOffs
from hj_safety.monitor.tracking.tracker import Tracker, TrackerSettings
from hj_safety.simulation.loop import simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.run import Conditions

LANE = 3.5


def marks(others_at, enters=0.5, escapes_until=1.0):
    """The tenths of a second at which something is cut off, as the car changes to the left lane.

    The others are (x at t = 0, y, speed).
    """
    tracker, cut_offs, found = Tracker(), CutOffs(), []
    for k in range(60):
        t = k / 10
        tracks = detections_of([car(x + speed * t, y, speed) for x, y, speed in others_at(t)])
        known = tracker.update(t, tracks, TrackerSettings(), 0.0)
        ego = {"x": 20 * t, "y": LANE * (t >= enters), "speed": 20}
        scene = Scene(ego=ego, obstacles=obstacles_of(tracks, 5), traffic="yielding")
        scene = cut_offs.marked(t, scene, known)
        if t <= escapes_until:
            cut_offs.note_escape(t, scene, known)
        found += [k] * any(it.cut_off for it in scene.obstacles)
    return found


def test_a_car_that_gains_is_cut_off_until_it_has_slowed():
    assert marks(lambda t: [(-30, LANE, 23) if t < 4 else (-18, LANE, 20)]) == list(range(5, 40))


def test_a_slower_car_is_cut_off_only_until_the_car_has_settled():
    assert marks(lambda t: [(-10, LANE, 19)]) == list(range(5, 30))


def test_a_drift_that_outlasts_the_escape_counts_and_an_ordinary_lane_change_does_not():
    assert marks(lambda t: [(-30, LANE, 23)], enters=2) == list(range(20, 60))
    assert not marks(lambda t: [(-30, LANE, 23)], enters=3.5)


def test_who_followed_before_the_escape_still_yields():
    assert not marks(lambda t: [(-30, 0, 23)])
    assert not marks(lambda t: [(-30, 0, 23)] * (not 0.3 < t < 0.8))


def test_an_escape_that_never_leaves_the_lane_cuts_off_nobody():
    assert not marks(lambda t: [(-30, LANE, 23), (-30, 0, 23)][: 1 + (t >= 0.5)], enters=9)


def test_a_mark_outlasts_a_gap_in_the_lists_and_a_change_of_order():
    def flickering(t):
        others = [(-30, LANE, 23), (50, 0, 20)][:: 1 if t < 3.5 else -1]
        return [] if 4 <= t < 4.5 else others

    assert marks(flickering) == [*range(5, 40), *range(45, 60)]


@pytest.mark.long
@pytest.mark.parametrize("seed", [0, 26, 51, 177])
def test_an_escape_into_the_next_lane_is_not_forgotten(checker, seed):
    case = case_of(parse_scene(scene_of("traffic", seed)), parameters_in(["road_traffic.yaml"]))
    run = simulate(case, checker, Conditions(duration=7))
    assert run.answers[0].result.verdict == "avoidable"
    assert not run.collided
