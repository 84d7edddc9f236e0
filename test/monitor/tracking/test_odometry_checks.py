"""Odometry and heights that contradict themselves, or each other."""

import cmath
import math

import numpy as np
import pytest
from plain_messages import at, inputs_with, obstacle, obstacles, odometry, route

from hj_safety.control.reckoning import Motion, Reckoning
from hj_safety.errors import InputError
from hj_safety.monitor.tracking.odometry_checks import require_agreement


def refusals(state, rate=20, seconds=4):
    """The times at which a drive is refused, and why. `state(t)` gives a Motion's other fields."""
    reckoning, found = Reckoning(), {}
    for t in np.arange(0, seconds, 1 / rate).tolist():
        reckoning.add(Motion(1.7e9 + t, *state(t)))
        try:
            require_agreement(reckoning)
        except InputError as error:
            found[t] = str(error)
    return found


def circling(t, speed=10.0, yaw_rate=0.5):
    """Through a heading of due west, where the yaw flips."""
    yaw = 2.5 + yaw_rate * t
    return cmath.rect(speed / yaw_rate, yaw - math.pi / 2), math.remainder(yaw, math.tau)


@pytest.mark.parametrize("rate", [10, 100])
@pytest.mark.parametrize(
    ("state", "by", "words"),
    [
        (lambda t: (15 * t, 0, 0, 0), 0.5, "forward at 15.0 m/s, but its twist says 0.0"),
        (lambda t: (0.7 * t, 0, 0, 0), 2.1, "forward at 0.7 m/s"),
        (lambda t: (20 * t, 0, 10, 0), 0.5, "says 10.0"),
        (lambda t: (10 * t, 0, 36, 0), 0.5, "says 36.0"),  # km/h
        (lambda t: (-5 * t, 0, 5, 0), 0.5, "forward at -5.0"),
        (lambda t: (10j * t, 0, 0, 0), 0.5, "sideways at 10.0"),
        (lambda t: (cmath.rect(10 * t, 1), 0, 10, 0), 0.5, "its pose moves"),  # no orientation
        (lambda t: (*circling(t), 10, 0), 0.5, "turns at 0.50 rad/s"),
        (lambda t: (*circling(t), 10, -0.5), 0.5, "says -0.50"),
        (lambda t: (15 * math.floor(t * 5 + 1e-6) / 5, 0, 0, 0), 0.9, "forward at 15.0"),
    ],
)
def test_a_pose_that_contradicts_the_twist_is_refused_for_good(state, by, words, rate):
    found = refusals(state, rate)
    assert min(found) <= by
    assert len(found) == round((4 - min(found)) * rate)
    assert words in found[max(found)]


@pytest.mark.parametrize("rate", [2, 10, 100])
@pytest.mark.parametrize(
    "state",
    [
        lambda t: (0, 0, 20, 0.3),  # a test client's pose, which stands
        lambda t: (math.floor(t * 0.9) / 4, 0, 20, 0),  # one that it moves a little now and then
        lambda t: (*circling(t), 10, 0.5),
        lambda t: (20 * t + 30 * (t > 1) + 2j * (t > 2), 0, 20, 0),  # jumps of the localisation
        lambda t: (20 * t + min(max(t - 1, 0), 1), 0, 20, 0),  # a smooth correction
        lambda t: (20 * math.floor(t), 0, 20, 0),  # a fix once a second
        lambda t: (-0.2 * t, 0, 0.6, 0),  # noise at rest
        lambda t: (20 * t, 0, 21, 0),  # worn tyres
        lambda t: (32 * t - 4 * t * t, 0, 32 - 8 * max(t - 0.1, 0), 0),  # a twist that lags
    ],
)
def test_honest_odometry_is_accepted(state, rate):
    assert refusals(state, rate) == {}


@pytest.mark.parametrize("speed", [0, 15])
def test_noise_is_no_contradiction(speed):
    random = np.random.default_rng(0)

    def noisy(t):
        x, y, yaw = random.normal(0, (0.1, 0.1, 0.01))
        return complex(speed * t + x, y), yaw, speed, 0

    assert refusals(noisy, seconds=120) == {}


@pytest.mark.parametrize("speed", [0, 15])
def test_the_refusal_ends_with_the_fault(speed):
    found = refusals(lambda t: (15 * t, 0, 0, 0) if t < 1 else (15 + speed * (t - 1), 0, speed, 0))
    assert 0.9 < max(found) < 2.6


def with_variance(part, index, variance):
    message = odometry(100)
    getattr(message, part).covariance = [variance * (k == index) for k in range(36)]
    return message


@pytest.mark.parametrize("variance", [1e6, math.inf, math.nan])
@pytest.mark.parametrize("entry", [("pose", 0), ("pose", 7), ("pose", 35), ("twist", 0)])
def test_odometry_that_doubts_itself_is_refused_unless_that_is_switched_off(entry, variance):
    message = with_variance(*entry, variance)
    with pytest.raises(InputError, match="odometry: its covariance.*max_pose_deviation"):
        inputs_with(odometry=message).snapshot(at(100))
    instant, _ = inputs_with({"max_pose_deviation": math.inf}, odometry=message).snapshot(at(100))
    assert instant.scene.ego.speed == 20


@pytest.mark.parametrize(
    "entry", [("pose", 0, -1.0), ("pose", 0, 0.25), ("pose", 14, 1e6), ("twist", 7, 1e4)]
)
def test_a_variance_that_is_small_unknown_or_unused_is_accepted(entry):
    assert inputs_with(odometry=with_variance(*entry)).snapshot(at(100))[0].scene.ego.speed == 20


def cars(z, *xs):
    return [obstacle(x, z=z, height=1.5) for x in xs]


def kept(*lists, z=0.0, **messages):
    """How many objects of the last list count, and of how many the height was ignored."""
    inputs = inputs_with(**messages)
    for k, entries in enumerate(lists):
        inputs.receive("odometry", odometry(100 + k, z=z), at(100 + k))
        inputs.receive("obstacles", obstacles(100 + k, *entries), at(100 + k))
        instant, _ = inputs.snapshot(at(100 + k))
    return len(instant.scene.obstacles), inputs.counts["height_ignored"]


@pytest.mark.parametrize("offset", [6, -6, 12])
def test_objects_that_all_float_have_another_zero(offset):
    assert kept(cars(offset, 10, 15)) == (2, 2)
    assert kept(cars(40 + offset, 10, 20, 35), z=40) == (3, 3)


def test_heights_stay_doubted_until_an_object_is_on_the_cars_level():
    assert kept(cars(6, 10, 15), [], cars(6, 10)) == (1, 1)
    assert kept(cars(6, 10, 15), cars(6, 10) + cars(0.75, 20)) == (1, 0)


def test_traffic_on_a_bridge_is_still_overhead():
    assert kept(cars(6.75, 20, 24) + cars(0.75, 40)) == (1, 0)
    assert kept(cars(46.75, 20, 24), z=40) == (0, 0)
    assert kept(cars(40.75, 30), cars(46.75, -5, 24), z=40) == (0, 0)
    gantries = [obstacle(x, z=5.5, length=0.6, width=14.0, height=1.0) for x in (10, 35)]
    assert kept(gantries) == (0, 0)


def test_a_route_on_the_objects_level_shows_that_the_odometry_is_not():
    assert kept(cars(6.75, 20), route=route([(x, 0, 6) for x in range(50)])) == (1, 1)


def test_input_that_goes_stale_during_the_check_is_refused_when_the_answer_is_sent():
    inputs = inputs_with(obstacles=obstacles(99.8))
    inputs.snapshot(at(100))
    used = inputs.perishable
    inputs.require_still_fresh(used, at(100.2))
    inputs.receive("obstacles", obstacles(100.4), at(100.4))  # The answer is not about this one.
    with pytest.raises(InputError, match="obstacles: stale: 0.60 s"):
        inputs.require_still_fresh(used, at(100.4))
