"""Which detections are one object, and which objects exist, with ids and without."""

import numpy as np
import pytest
from plain_drives import car, first, initials, obeyed, steady, watched
from plain_scenes import TWO_LANES

from hj_safety import Monitor
from hj_safety.model.body_motion import future_poses
from hj_safety.monitor.plain import detections_of
from hj_safety.monitor.tracking.tracker import Tracker, TrackerSettings

SETTINGS = TrackerSettings(confirm=True, memory=0.8)
NAMES = {"ids": lambda k, t: f"car {k}", "none": lambda k, t: None, "new": lambda k, t: f"{k} {t}"}


@pytest.mark.parametrize("names", NAMES)
def test_objects_keep_their_identity_in_any_order(names):
    tracker, random, serials = Tracker(), np.random.default_rng(0), set()
    for t in np.arange(0, 3, 0.1).tolist():
        order = [k for k in random.permutation(12).tolist() if t == 0 or random.random() > 0.15]
        listed = [
            car(
                7.0 * (k // 3) + (k % 3) * 12 * t,
                3.5 * (k % 3),
                12 * (k % 3),
                id=NAMES[names](k, t),
            )
            for k in order
        ]
        known = tracker.update(t, detections_of(listed), SETTINGS, 0.0)[: len(listed)]
        serials |= {(k, it.serial) for k, it in zip(order, known, strict=True)}
    assert len(serials) == 12


def test_a_ghost_starts_nothing_and_what_stays_costs_one_list(checker):
    def appears(lists):
        others = lambda t: [car(46)] * (0.95 < t < 0.95 + 0.1 * lists)  # noqa: E731
        return initials(watched(checker, steady(20), others, 1.5, road=TWO_LANES))[9:]

    assert appears(1) == "nnnnnnn"
    assert appears(9) == "nneeeee"


@pytest.mark.parametrize("second", [[car(46)], [car(86)]], ids=["20 m back", "20 m on"])
def test_two_ghosts_do_not_confirm_each_other(checker, second):
    ghosts = {10: [car(66)], 19: second}
    statuses = watched(checker, steady(20), lambda t: ghosts.get(round(10 * t), []), 2.4)
    assert set(initials(statuses)) == {"n"}
    assert statuses[19].unconfirmed == {0}


def test_a_newcomer_does_not_take_over_the_track_of_one_that_left():
    """With no ids, both are the first of their list."""
    tracker = Tracker()
    for k in range(10):
        (old,) = tracker.update(k / 10, detections_of([car(30)]), SETTINGS, 0.5)
    new, missing = tracker.update(1.0, detections_of([car(30, 3.5)]), SETTINGS, 0.5)
    assert (new.exists, missing.serial) == (False, old.serial)


def test_neighbours_are_matched_together_and_not_nearest_first():
    """Each detection is nearer to the other's last place, or both are nearest to one."""
    tracker, person = Tracker(), {"radius": 0.3, "velocity": [0, 0]}
    lists = [[person | {"x": 20, "y": y + shift} for y in (0, 0.7)] for shift in (0, 0.4)]
    first, second = (
        [it.serial for it in tracker.update(k / 10, detections_of(listed), SETTINGS, 0.5)]
        for k, listed in enumerate(lists)
    )
    assert second == first


@pytest.mark.parametrize("every", [2, 3, 4, 6])
def test_what_is_listed_only_now_and_then_is_escaped(checker, every):
    stalled = lambda t: [car(100)] * (round(10 * t) % every == 1)  # noqa: E731
    assert first(watched(checker, steady(20), stalled, 3.5)) is not None


def test_in_the_cars_own_frame_velocities_are_taken_as_they_are_reported(checker):
    monitor, ego = Monitor(checker, "road_traffic.yaml"), {"x": 0, "y": 0, "speed": 20}
    for k in range(30):
        others = [car(25, speed=20), car(90 - 2 * k) | {"y": 4}, car(60, speed=0.3) | {"y": -4}]
        status = monitor.step(k / 10, ego, others)
        assert status.action == "none"
    places = future_poses(status.scene.obstacles, np.array([1.0]))[:, 0, 0]
    assert places == pytest.approx([45, 32, 60], abs=0.05)


def test_a_small_box_that_jumps_by_more_than_its_half_leaves_no_twin():
    tracker = Tracker()
    for k in range(13):
        walker = car(40, length=0.6, width=0.6) | {"y": 0.6 * (k >= 10)}
        tracks = tracker.update(k / 10, detections_of([walker]), SETTINGS, 0.5)
    assert [it.detection.pose.y for it in tracks] == pytest.approx([0.6], abs=0.05)


def test_a_fragment_does_not_replace_the_whole():
    tracker = Tracker()
    for k in range(10):
        (lorry,) = tracker.update(k / 10, detections_of([car(40, length=12)]), SETTINGS, 0.5)
    for t in (1.0, 1.1, 1.2):
        tracks = tracker.update(t, detections_of([car(45, length=0.3, width=0.3)]), SETTINGS, 0.5)
    assert [it.serial for it in tracks if it.exists][1:] == [lorry.serial]


def test_a_ghost_does_not_become_the_cause_of_an_escape(checker):
    def others(t):
        return [car(45, id="stalled")] + [car(25, id="ghost")] * (round(10 * t) == 6)

    statuses = watched(checker, steady(20), others, 0.8)
    assert [(it.action, it.cause) for it in statuses[5:]] == [("escape", "stalled")] * 4


def test_a_list_that_is_given_twice_counts_once():
    tracker = Tracker()
    tracker.update(0.0, [], SETTINGS, 0.5)
    for _ in range(3):
        (ghost,) = tracker.update(0.1, detections_of([car(30)]), SETTINGS, 0.5)
    assert not ghost.exists


@pytest.mark.parametrize("blip", [{"yaw": -0.2}, {"width": 4.9}, {"y": 2.0}])
@pytest.mark.parametrize(
    ("lists", "escapes"), [({10}, False), ({10, 12}, False), (range(10, 19), True)]
)
def test_a_box_that_is_wrong_once_starts_nothing_and_one_that_stays_does(
    checker, blip, lists, escapes
):
    def lorry(t):
        true = car(-4 + 20 * t, 3.2, 20, length=12, width=2.5)
        return [true | (blip if round(10 * t) in lists else {})]

    statuses = watched(checker, steady(20), lorry, 1.6, road=TWO_LANES)
    assert ("e" in initials(statuses)) == escapes
    assert len(statuses[-1].scene.obstacles) == 1


@pytest.mark.parametrize("seed", [0, 2, 13, 22, 25])
def test_an_object_whose_every_box_is_wild_is_still_escaped(checker, seed):
    random = np.random.default_rng(seed)

    def wild(t):
        dx, dy, length, width, yaw = random.uniform((-1, -0.5, 2, 1.5, -3), (1, 0.5, 6, 3, 3))
        return [car(70 + dx, dy, yaw=yaw, length=length, width=width) if t > 1 else car(70)]

    statuses, states = obeyed(checker, steady(18)(0), wild, 6)
    assert states[-1]["speed"] == 0
    assert states[-1]["x"] < 70 - 4.5


def test_a_lead_that_stops_dead_is_believed_unless_its_track_ends_there(checker):
    def actions(listed_until):
        def others_at(t):
            return [car(45 + 20 * min(t, 1), speed=20 * (t < 0.95))] * (t < listed_until)

        return initials(watched(checker, steady(20), others_at, 1.7))

    assert "e" in actions(listed_until=9)
    assert "e" in actions(listed_until=1.25)
    assert "e" not in actions(listed_until=1.05)


def test_what_blinks_in_every_other_list_is_confirmed(checker):
    statuses = watched(checker, steady(20), lambda t: [car(50)] * (round(10 * t) in (10, 12)), 1.2)
    assert statuses[-1].action == "escape"


@pytest.mark.parametrize("speed", [2, 10, 35])
def test_an_object_that_reports_no_velocity_exists_by_its_third_list_and_moves(speed):
    tracker = Tracker()
    tracker.update(0.0, [], SETTINGS, 0.5)
    seen = [
        tracker.update(k / 10, detections_of([car(speed * k / 10, id=k)]), SETTINGS, 0.5)[0]
        for k in range(1, 21)
    ]
    assert seen[2].exists
    assert seen[-1].detection.velocity == pytest.approx(speed, abs=0.5)


def test_a_missing_object_is_kept_for_the_memory_and_no_longer(checker):
    statuses = watched(checker, steady(5), lambda t: [car(100 + 3 * t, speed=3)] * (t < 1.95), 3.2)
    assert [len(it.scene.obstacles) for it in statuses[20:]] == [1] * 8 + [0] * 5
    assert statuses[27].scene.obstacles[0].path[0][0] == pytest.approx(-0.8)


def test_a_missing_list_does_not_release_the_brake(checker):
    others = lambda t: [car(50)] * (not 1.25 < t < 1.75)  # noqa: E731
    statuses, states = obeyed(checker, steady(18)(0), others, 5)
    assert all(it.result.trajectory[:, 1].max() < 45.5 for it in statuses)
    assert states[-1]["speed"] == 0


def test_what_a_filter_leaves_out_is_not_remembered():
    tracker, gantry = Tracker(), detections_of([car(40)])
    for t in (0.0, 0.1, 0.2):
        tracker.update(t, gantry, SETTINGS, 0.0)
    assert tracker.update(0.3, [], SETTINGS, 0.0)
    assert tracker.update(0.3, [], SETTINGS, 0.0, left_out=gantry) == []


@pytest.mark.parametrize("pulls_out", [False, True])
def test_a_path_that_is_drawn_from_jitter_is_dropped_and_one_that_shows_intent_is_not(
    checker, pulls_out
):
    random = np.random.default_rng(0)

    def parked(t):
        velocity = random.normal(0, 0.3, 2)
        path = [[0, 40, -2.6, 0], [10, *((40, -2.6) + 10 * velocity), 0]]
        if pulls_out:
            path = [[0, 40, -2.6, 0], [0.5, 41, -1.2, 0.3], [9, 50, 0, 0]]
        return [{"length": 4.5, "width": 1.8, "velocity": velocity.tolist(), "path": path}]

    assert (first(watched(checker, steady(11), parked, 3)) is not None) == pulls_out
