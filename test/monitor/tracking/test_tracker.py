"""What the tracker confirms, remembers and takes to be parked, with ids and without."""

import cmath
import math

import numpy as np
import pytest
from plain_drives import car, first, initials, obeyed, steady, watched
from plain_scenes import TWO_LANES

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
        known = tracker.update(t, detections_of(listed), [], SETTINGS, 0.0).listed
        serials |= {(k, it.serial) for k, it in zip(order, known, strict=True)}
    assert len(serials) == 12


def test_a_ghost_starts_nothing_and_what_stays_costs_one_list(checker):
    def appears(lists):
        others = lambda t: [car(46)] * (0.95 < t < 0.95 + 0.1 * lists)  # noqa: E731
        return initials(watched(checker, steady(20), others, 1.5, road=TWO_LANES))[9:]

    assert appears(1) == "nnnnnnn"
    assert appears(9) == "nneeeee"


def test_a_velocity_that_jumps_for_one_list_starts_nothing_and_one_that_stays_does(checker):
    def actions(lists):
        def others_at(t):
            veers = 0.45 < t < 0.45 + 0.1 * lists
            velocity = [-7.0, -7.0] if veers else [-10.0, 0.0]
            return [car(26 - 10 * t, 3.5, yaw=math.pi) | {"velocity": velocity}]

        return initials(watched(checker, steady(10), others_at, 1))

    assert "e" not in actions(1)
    assert "e" in actions(3)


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


def test_a_fast_object_that_reports_no_velocity_is_confirmed():
    tracker = Tracker()
    tracker.update(0.0, [], [], SETTINGS, 0.0)
    seen = [
        tracker.update(0.1 * k, detections_of([car(3.0 * k, id=k)]), [], SETTINGS, 0.0).listed[0]
        for k in (1, 2)
    ]
    assert seen[1].is_confirmed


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
        (known,) = tracker.update(t, gantry, [], SETTINGS, 0.0).listed
        known.prediction = object()
    assert tracker.update(0.3, [], gantry, SETTINGS, 0.0).remembered == []


def times_seen_moving(motion, noise, seed, **shape):
    tracker, random = Tracker(), np.random.default_rng(seed)
    for t in np.arange(-2, 2, 0.05).tolist():
        place, velocity = motion(t)
        shift, jitter = random.normal(size=(2, 2)) @ (1, 1j)
        place, velocity = place + noise * shift, velocity + 0.15 * jitter
        keys = {"x": place.real, "y": place.imag, "velocity": [velocity.real, velocity.imag]}
        tracks = detections_of([keys | (shape or {"length": 4.5, "width": 1.8})])
        if not tracker.update(t, tracks, [], SETTINGS, 0.5).listed[0].stands:
            yield t


@pytest.mark.parametrize("noise", [0.0, 0.05])
def test_jitter_is_told_from_a_start(noise):
    def pulling_out(t):
        way = cmath.rect(1.5 * max(t, 0), 0.3)
        return 50 + way * t / 2, way

    for seed in range(5):
        assert not list(times_seen_moving(lambda t: (50, 0), noise, seed))
        assert 0 < next(times_seen_moving(pulling_out, noise, seed)) < (0.8 if noise else 0.35)
        assert next(times_seen_moving(lambda t: (50 + t, 1), noise, seed)) < -1.3
        walker = times_seen_moving(lambda t: (50 + 1.5j * t, 1.5j), noise, seed, radius=0.3)
        assert next(walker) < -1.9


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
