"""What is lost just before the bumper stays, until it is seen to have gone or is cleared."""

import pytest
from plain_drives import ROUTE, car
from plain_scenes import ONE_LANE

from hj_safety import Monitor

PERSON = {"kind": "pedestrian", "radius": 0.3, "x": 4.0, "y": 0.0}
STANDING = {"x": 0, "y": 0, "speed": 0}


def after_losing(checker, lost, later=lambda t: [], *parameters, ego=lambda t: STANDING):
    """The monitor, and how many obstacles it has five seconds on."""
    monitor = Monitor(checker, "road_traffic.yaml", *parameters)
    for k in range(61):
        status = monitor.step(k / 10, ego(k / 10), lost(k / 10) if k < 10 else later(k / 10))
    return monitor, len(status.scene.obstacles)


@pytest.mark.parametrize("lost", [PERSON, {"x": 5.0, "y": 0.5, "length": 0.6, "width": 0.6}])
def test_a_driver_who_pulls_away_is_stopped_before_it(checker, lost):
    monitor, x, speed = Monitor(checker, "road_traffic.yaml"), 0.0, 0.0
    for k in range(400):
        t, ego = k / 40, {"x": x, "y": 0, "speed": speed}
        if k % 4 == 0:
            status = monitor.step(t, ego, [lost] * (t < 1), ONE_LANE, ROUTE)
        speed = max(speed + monitor.control(t, ego, float(t > 3), 0.0)[0] / 40, 0.0)
        x += speed / 40
    assert 0 < x < lost["x"] - 2.55
    assert len(status.scene.obstacles) == 1


def test_the_reason_says_that_it_is_hidden_until_the_user_clears_it(checker):
    monitor, _ = after_losing(checker, lambda t: [PERSON])
    status = monitor.step(6.1, STANDING | {"speed": 3}, [])
    assert status.action == "escape"
    assert "blind zone" in status.result.reason
    monitor.clear_blind_zone()
    assert monitor.step(6.2, STANDING, []).scene.obstacles == ()


@pytest.mark.parametrize(
    ("lost", "parameters"),
    [
        (lambda t: [PERSON | {"x": 7}], {}),
        (lambda t: [PERSON | {"y": 3}], {}),
        (lambda t: [car(6)], {}),
        (lambda t: [PERSON] * (t > 0.75), {}),
        (lambda t: [PERSON | {"y": t - 1, "velocity": [0, 1]}], {}),
        (lambda t: [PERSON], {"tracker.blind_zone": 0}),
        (lambda t: [PERSON], {"tracker.memory": 0}),
    ],
    ids=["in view", "aside", "a vehicle", "a ghost", "walks through", "no zone", "no memory"],
)
def test_nothing_else_stays(checker, lost, parameters):
    assert after_losing(checker, lost, lambda t: [], parameters)[1] == 0


@pytest.mark.parametrize(("kind", "left"), [("pedestrian", 0), ("bicycle", 1)])
def test_it_has_gone_once_one_of_its_kind_comes_out(checker, kind, left):
    def leaving(t):
        return [PERSON | {"y": t - 1, "velocity": [0, 1], "kind": kind}] * (3 < t < 4)

    assert after_losing(checker, lambda t: [PERSON], leaving)[1] == left


@pytest.mark.parametrize(
    "other",
    [
        lambda t: [PERSON | {"y": 3}] * (not 2 < t < 3.3),
        lambda t: [PERSON | {"y": 3 + t / 9, "velocity": [0, 1]}] * (2.95 < t < 3.15),
        lambda t: [PERSON | {"y": 3.8}] * (1.55 < t < 1.75),
    ],
    ids=["a bystander", "a ghost", "an early ghost"],
)
def test_one_who_is_not_seen_to_leave_it_does_not_clear_it(checker, other):
    monitor, _ = after_losing(checker, lambda t: [PERSON, *other(t)], other)
    status = monitor.step(6.1, STANDING | {"speed": 3}, other(6.1))
    assert status.action == "escape"
    assert len({it.id for it in status.scene.obstacles}) == len(status.scene.obstacles)


def test_a_passer_by_does_not_clear_it(checker):
    def passing(t):
        return [PERSON | {"x": 6, "y": t - 3, "velocity": [0, 1]}] * (t < 5)

    assert after_losing(checker, lambda t: [PERSON, *passing(t)], passing)[1] == 1


def test_it_has_gone_once_its_place_is_in_view_and_empty(checker):
    def turning_away(t):
        return STANDING | {"yaw": 0.3 * t, "yaw_rate": 0.3}

    assert after_losing(checker, lambda t: [PERSON], ego=turning_away)[1] == 0
