"""What the filter believes, against the motion that the reports were made from."""

import cmath
import math

import numpy as np
import pytest
from plain_drives import car, initials, steady, watched
from plain_scenes import TWO_LANES

from hj_safety.monitor.plain import detections_of
from hj_safety.monitor.tracking.tracker import Tracker, TrackerSettings

SETTINGS = TrackerSettings(confirm=True, memory=0.8)
PERSON = {"length": 0.5, "width": 0.5, "kind": "pedestrian"}
ROUGH = 0.25, 0.5  # m and m/s


def followed(motion, noise=(0, 0), seed=0, until=4.0, step=0.1, kept=0.6, given=None, **keys):
    """Rows (t, track) of one object. `motion(t)` gives its place and the velocity it reports."""
    tracker, random = Tracker(), np.random.default_rng(seed)
    error = random.normal(size=(2, 2)) @ (1, 1j)
    for t in np.arange(0, until, step).tolist():
        error = kept * error + math.sqrt(1 - kept**2) * (random.normal(size=(2, 2)) @ (1, 1j))
        place, velocity = np.array(motion(t)) + error * noise
        listed = car(place.real, place.imag) | {"velocity": [velocity.real, velocity.imag]} | keys
        (it,) = detections_of([listed])
        if given:
            it = it._replace(report=it.report._replace(noise=given))
        yield t, tracker.update(t, [it], SETTINGS, 0.5)[0]


def test_exact_reports_are_believed_as_they_are():
    def turning(t):
        return cmath.rect(40, 0.25 * t - math.pi / 2), cmath.rect(10, 0.25 * t)

    for t, it in followed(turning, yaw_rate=0.25, kind="bicycle"):
        assert (it.place_at(t), it.detection.velocity) == pytest.approx(turning(t), abs=0.01)


@pytest.mark.parametrize(("speed", "radius"), [(5, 8), (12, 30), (17, 20)])
def test_a_turn_that_nobody_reports_is_no_noise(speed, radius):
    tracker = Tracker()
    for t in np.arange(0, 4, 0.1).tolist():
        yaw = speed / radius * t
        place = cmath.rect(radius, yaw - math.pi / 2)
        listed = detections_of([car(place.real, place.imag, speed, yaw)])
        (it,) = tracker.update(t, listed, SETTINGS, 0.5)
        if t > 1:
            assert it.detection.velocity == pytest.approx(listed[0].velocity, abs=0.1)
            assert it.detection.pose == pytest.approx(listed[0].pose, abs=0.03)


@pytest.mark.parametrize(("step", "kept"), [(0.1, 0.6), (0.1, 0.0), (0.05, 0.8), (0.25, 0.3)])
def test_it_errs_less_than_the_reports_and_knows_by_how_much(step, kept):
    rows = [
        (it.place_at(t) - 12 * t, it.detection.velocity - 12, it.place_doubt, it.velocity_doubt)
        for seed in range(20)
        for t, it in followed(lambda t: (12 * t, 12), ROUGH, seed, step=step, kept=kept, **PERSON)
        if t > 1.5
    ]
    errors = np.sqrt(np.mean(abs(np.array(rows)) ** 2, axis=0)) / np.sqrt([2, 2, 1, 1])
    assert (errors[:2] < 0.85 * np.array(ROUGH)).all()
    assert (errors[:2] < 1.3 * errors[2:]).all()
    assert (errors[2:] < 1.1 * np.array(ROUGH)).all()


def share_standing(motion, since, **keys):
    runs = (followed(motion, ROUGH, seed, **keys) for seed in range(30))
    return np.mean([it.detection.velocity == 0 for run in runs for t, it in run if t >= since])


def test_under_rough_noise_what_is_parked_stands_and_what_backs_out_moves():
    assert share_standing(lambda t: (50, 0), 1.0) > 0.85
    assert share_standing(lambda t: (50 - 1.2 * t, -1.2), 1.0) < 0.02
    assert share_standing(lambda t: (50 + 0.65j * t, 0.65j), 2.0, **PERSON) < 0.1


@pytest.mark.parametrize(("noise", "by"), [((0, 0), 0.25), ((0.05, 0.15), 0.55), (ROUGH, 1.35)])
def test_a_start_is_seen_as_soon_as_the_noise_allows(noise, by):
    def pulling_out(t):
        speed = 1.5 * max(t - 2, 0)
        return 50 + speed * (t - 2) / 2, speed

    for seed in range(10):
        run = followed(pulling_out, noise, seed)
        assert all(it.detection.velocity.real > 0 for t, it in run if t > 2 + by)


@pytest.mark.parametrize("noise", [(0, 0), (0.05, 0.15)])
@pytest.mark.parametrize(
    ("true", "reported"),
    [(20, 0), (8, 0), (0, 2.2j), (0, 6), (10, 10 + 7j), (10, -10)],
    ids=["reborn", "reborn slowly", "hedge", "parked", "veers", "sign"],
)
def test_a_velocity_that_the_positions_contradict_is_not_believed(noise, true, reported):
    run = list(followed(lambda t: (true * t, reported if t > 2 else true), noise, until=3.5))
    assert len({it.serial for _, it in run}) == 1
    late = [it.detection.velocity for t, it in run if t > (2.5 if any(noise) else 2)]
    assert late == pytest.approx([true] * len(late), abs=1.0)


@pytest.mark.parametrize("stale", [False, True])
def test_braking_that_nobody_reports_is_read_from_the_motion(stale):
    def braking(t):
        late = max(t - 1, 0)
        return 12 * t - 2 * late**2, 12 if stale else 12 - 4 * late

    *_, (_, it) = followed(braking, until=2.55)
    assert it.detection.velocity == pytest.approx(6, abs=0.6)
    assert it.detection.acceleration == pytest.approx(-4, abs=0.8)


@pytest.mark.parametrize("step", [0.02, 0.1, 0.5])
@pytest.mark.parametrize("given", [None, (1.0, 0.05), (0.3, 1.0)])
def test_a_steady_velocity_that_is_right_keeps_its_paths(step, given):
    tracker = Tracker()
    for t in np.arange(0, 10, step).tolist():
        path = [[0, 9 * t, 0, 0], [5, 9 * t + 44, 3, 0]]
        (it,) = detections_of([car(9 * t, speed=9, path=path)])
        it = it._replace(report=it.report._replace(noise=given or (0.0, 0.0)))
        assert tracker.update(t, [it], SETTINGS, 0.5)[0].detection.paths


def test_a_covariance_that_is_given_weighs_the_report():
    """The place says that it stands, and the velocity that it moves."""

    def speed_after_a_second(given):
        *_, (_, it) = followed(lambda t: (50, 1), until=1.05, given=given)
        return abs(it.detection.velocity)

    assert speed_after_a_second((0.05, 1.0)) < 0.1
    assert speed_after_a_second((1.0, 0.05)) > 0.9


def test_a_box_that_is_turned_and_has_its_sides_swapped_is_the_same():
    tracker = Tracker()
    for k in range(12):
        sides = {"length": 1.8, "width": 4.5} if k % 2 else {}
        listed = detections_of([car(30, yaw=math.remainder(k * math.pi / 2, math.tau), **sides)])
        (it,) = tracker.update(k / 10, listed, SETTINGS, 0.5)
        assert it.serial == 0
        assert it.detection.extent == pytest.approx(listed[0].extent)


def test_a_vehicle_s_box_shows_its_course_unless_it_plainly_slides():
    def sideways(velocity):
        runs = (followed(lambda t: (velocity * t, velocity), ROUGH, it) for it in range(10))
        return np.array([it.detection.velocity.imag for run in runs for t, it in run if t > 1])

    assert sideways(3).std() < 0.15
    assert sideways(3j).mean() == pytest.approx(3, abs=0.3)


def test_with_no_jitter_nothing_is_filtered():
    tracker = Tracker()
    for k in range(9):
        listed = detections_of([car(30 + 0.1 * (k % 2), speed=0.3)])
        assert tracker.update(k / 10, listed, SETTINGS, 0.0)[0].detection is listed[0]


@pytest.mark.parametrize("step", [1e-9, 1e-3, 0.99])
@pytest.mark.parametrize("far", [0, 9e7])
def test_extreme_reports_give_finite_beliefs(step, far):
    tracker, random = Tracker(), np.random.default_rng(0)
    for k in range(60):
        x, y, vx, vy, accel, yaw_rate = random.choice([0, 1e-9, 1, -99], 6).tolist()
        keys = {"velocity": [vx, vy], "accel": accel, "yaw_rate": yaw_rate}
        listed = detections_of([car(far + x, y, length=random.choice([1e-3, 4, 1e4])) | keys])
        for it in tracker.update(k * step, listed, SETTINGS, 0.5):
            believed = *it.detection.pose, it.detection.velocity, it.detection.acceleration
            assert np.isfinite([*believed, it.place_doubt, it.velocity_doubt, it.score]).all()
            assert abs(it.detection.velocity) <= 200
            assert abs(it.detection.acceleration) <= 100


def test_a_lead_whose_track_restarts_at_speed_0_is_no_threat(checker):
    def lead(t):
        reported = 20 * np.clip((t - 1) / 0.5, 0, 1) if t > 0.95 else 20
        return [car(22.5 + 20 * t, speed=reported, id=str(t > 0.95))]

    assert set(initials(watched(checker, steady(20), lead, 2, road=TWO_LANES))) == {"n"}
