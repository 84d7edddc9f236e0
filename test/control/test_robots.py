"""A robot that takes twists, in a closed loop. It shares no code with the product."""

import pytest
from late_drives import Other
from robot_drives import Robot, drive_robot


def post(place, velocity=0j):
    return Other("post", place, velocity, 0.2, 0.2)


@pytest.mark.parametrize("twist", [(1.0, 0.0), (0.5, 1.0), (0.0, -1.5), (-0.5, 0.5)])
def test_with_room_its_twists_pass_as_they_are(checker, twist):
    moments = drive_robot(checker, Robot(), lambda t: twist, [post(8 + 5j)], 4)
    assert {(it.sent, it.cause) for it in moments} == {(twist, "")}


@pytest.mark.parametrize("file", ["hj_safety.yaml", "road_traffic.yaml", "shield.yaml"])
@pytest.mark.parametrize("speed", [0.08, 1.5])
def test_it_is_stopped_at_any_speed_whoever_drives(checker, file, speed):
    moments = drive_robot(checker, Robot(), lambda t: (speed, 0), [post(0.7 + 2 * speed)], 10, file)
    assert 0.05 < min(it.gap for it in moments) < 0.2
    assert (moments[-1].sent, moments[-1].cause) == ((0, 0), "post")


def test_a_nose_that_is_ahead_of_the_axle_does_not_swing_into_a_post(checker):
    moments = drive_robot(checker, Robot(offset=0.25), lambda t: (0.5, 1), [post(0.11 + 0.49j)], 4)
    assert 0.04 < min(it.gap for it in moments) < 0.15


def test_a_robot_that_backs_a_little_too_fast_still_drives_forwards_when_asked(checker):
    def driver(t):
        return (-0.5 if t < 2 else 0.5), 0.0

    moments = drive_robot(checker, Robot(reads_high=1.01), driver, [], 4)
    assert {it.sent for it in moments if it.t >= 2} == {(0.5, 0)}


@pytest.mark.parametrize("twist", [(0.0, 1.5), (0.5, 1.5), (-0.5, 1.5)])
def test_a_fault_ends_its_turning_too(checker, twist):
    moments = drive_robot(checker, Robot(), lambda t: twist, [], 3, blind_from=1)
    assert {it.sent for it in moments if it.cause == "input"} == {(0, 0)}


def test_it_passes_well_before_a_walker_and_waits_for_one_who_is_near(checker):
    far, near = (
        drive_robot(checker, Robot(), lambda t: (1, 0), [post(2 + start, -1j)], 7)
        for start in (6.5j, 2.5j)
    )
    assert {it.cause for it in far} == {""}
    assert {it.cause for it in near} == {"", "post"}
    assert min(it.gap for it in near) > 0.04
    assert near[-1].axle.real > 3
