"""A site's value and minimal time, against closed forms and a car that is driven by them."""

import math

import numpy as np
import pytest
from scipy.optimize import brentq
from shapely import Point, box
from site_classes import (
    ACCEL,
    BRAKE,
    CAR,
    CELL,
    GRIP,
    LENGTH,
    PIVOT,
    RADIUS,
    SWEPT,
    TOP,
    WIDTH,
    Solved,
    polygon,
)

from hj_safety.tables.site.accuracy import measure_site_error, sample_errors

ASKEW = pytest.mark.parametrize("yaw", [0.0, 0.3])
ROBOT = {"max_brake": 1.0, "max_accel": 1.0, "max_yaw_rate": 1.5, "min_turn_radius": 0.0}


def hall_with_a_dead_end(length, width):
    return box(-4, -2, 0, 2) | box(-1, -width / 2, length, width / 2)


def ring(inner, outer):
    return {"kind": "curve", "r_inner": inner, "r_outer": outer}


@pytest.fixture(scope="module")
def round_track():
    return Solved(ring(3.0, 5.0))


@ASKEW
def test_a_corridor_keeps_the_clearance_of_the_tightest_circle(yaw):
    solved = Solved(polygon(box(-4, -1.1, 4, 1.1), yaw))
    assert solved.value(0, 0, 0, 1) == pytest.approx(1.1 - SWEPT, abs=0.03)


@ASKEW
def test_a_corridor_that_is_too_narrow_to_turn_in_is_nowhere_safe(yaw):
    u_turn = SWEPT + math.hypot(RADIUS + WIDTH / 2, LENGTH / 2 - PIVOT)
    assert Solved(polygon(box(-4, 0, 4, u_turn - 0.02), yaw)).table.value.max() < 0


@ASKEW
def test_a_long_dead_end_is_unsafe_from_its_mouth_and_safe_to_leave(yaw):
    solved = Solved(polygon(hall_with_a_dead_end(40, 1.2), yaw))
    for x in (0.5, 10, 35):
        assert solved.value(x, 0, 0, 0) < -0.1
        assert solved.value(x, 0, math.pi, 2) > 0.25
        assert solved.time(x, 0, 0, 2) == math.inf


@ASKEW
def test_a_long_narrow_loop_keeps_its_value(yaw):
    width, middle = 0.7, box(-12, -2, 12, 2).buffer(3).exterior
    solved = Solved(polygon(middle.buffer(width / 2), yaw))
    outer_corner = math.hypot(3 + WIDTH / 2, PIVOT + LENGTH / 2)
    exact = (width - (outer_corner - (3 - WIDTH / 2))) / 2
    assert exact - 0.7 * CELL < solved.value(0, -5, 0, 2) < exact


@ASKEW
def test_a_car_that_can_hardly_steer_needs_its_braking_distance_to_a_wall(yaw):
    """Its yaw rate lets it turn only once it has all but stopped."""
    solved = Solved(polygon(box(-9, -2, 0, 2), yaw), vehicle=CAR | {"max_yaw_rate": 0.01})
    for speed in (0, 3, 5, 8):
        last = brentq(lambda x, speed=speed: solved.value(x, 0, 0, speed), -8, -0.3)
        assert -last == pytest.approx(speed**2 / (2 * BRAKE) + SWEPT, abs=CELL)


def test_the_top_speed_in_a_ring_lies_between_two_closed_forms(round_track):
    radius, outermost = 4.0, 5.0 - WIDTH / 2
    fastest = brentq(lambda speed: round_track.value(0, -radius, 0, speed), 1, TOP)
    # No car does better than one that pulls straight towards the middle with all of its grip.
    # Along the tangent at which it comes nearest to the wall, it needs (v cos a)² / 2 grip.
    angles = np.linspace(0.01, 1.5, 500)
    at_most = np.sqrt(2 * GRIP * (outermost - radius * np.cos(angles))) / np.sin(angles)
    on_a_circle = math.sqrt(GRIP * (radius + outermost) / 2)
    assert on_a_circle < 0.9 * at_most.min() < fastest < at_most.min()


def test_slower_is_never_worse(round_track):
    assert (np.diff(round_track.table.value.astype(int), axis=2) <= 0).all()


def test_the_value_has_a_slope_on_both_sides_of_zero(round_track):
    values = [round_track.value(0, y, 0, 1) for y in np.linspace(-4.55, -4.9, 8)]
    assert values[0] > 0.15
    assert values[-1] < -0.05
    assert (np.diff(values) < -0.02).all()


def test_a_stop_takes_at_least_the_braking_time_and_only_the_region_has_one(round_track):
    table = round_track.table
    has_time = table.min_time < 255
    assert table.min_time.dtype == np.uint8
    assert (has_time == (table.value >= 0)).all()
    braking = TOP * np.sqrt(np.linspace(0, 1, 16)) / BRAKE
    assert (table.min_time * table.time_unit - braking)[has_time].min() > -0.01
    assert round_track.time(0, -4, 0.2, 3) == pytest.approx(3 / BRAKE, abs=0.02)


def test_a_post_under_the_car_and_a_thin_wall_are_not_driven_over():
    hall = box(-4, -2, 4, 2) - box(1.98, -1.2, 2.02, 1.2) - Point(-1.5, 0).buffer(0.03)
    solved = Solved(polygon(hall))
    assert solved.value(-1.5 - PIVOT, 0, 0, 0) < -0.08
    assert solved.value(1.3, 0, 0, 0) < -0.08
    assert solved.value(0, 0, 0, 0) > 0.25


def test_a_robot_can_turn_on_the_spot_only_with_room_for_its_corners():
    road = polygon(box(-2, -1, 0, 1) | box(-1, -0.3, 3, 0.3))
    disc = Solved(road, vehicle=ROBOT | {"radius": 0.2}, top_speed=1.0)
    oblong = Solved(road, vehicle=ROBOT | {"length": 0.7, "width": 0.4}, top_speed=1.0)
    assert disc.value(1.5, 0, 0, 0.5) == pytest.approx(0.1, abs=0.03)
    assert oblong.value(1.5, 0, 0, 0.5) < 0 < oblong.value(1.5, 0, math.pi, 0.5)


def test_a_road_that_applies_to_the_centre_needs_no_room_for_the_body():
    road = polygon(box(-3, -0.9, 3, 0.9)) | {"applies_to": "center"}
    car = {key: CAR[key] for key in ("length", "width", "max_yaw_rate", "min_turn_radius")}
    assert Solved(road, vehicle=car).value(0, 0, 0, 0) == pytest.approx(0.9 - RADIUS, abs=0.03)


@pytest.mark.parametrize("stops", [False, True])
def test_a_target_in_a_dead_end_is_reached_at_full_throttle(stops):
    target = {"x": (18, 19), "speed": (0, 0) if stops else (None, None)}
    solved = Solved(polygon(hall_with_a_dead_end(20, 1.0), 0.3), target=[target])
    for speed in (0, 4, 8):
        lost = (TOP - speed) ** 2 / (2 * ACCEL * TOP) + stops * TOP / (2 * BRAKE)
        assert solved.time(0, 0, 0, speed) == pytest.approx((18 - PIVOT) / TOP + lost, rel=0.03)
    assert solved.value(5, 0, 0, 0) < 0
    assert solved.time(18.3, 0, 0, 0) == 0
    assert solved.time(5, 0, math.pi, 0) > solved.time(0, 0, 0, 0) + 2  # It turns in the hall.
    assert solved.time(19.2, 0, 0, 4) == math.inf


def test_a_thin_finish_line_is_reached_round_a_ring_at_the_limit_of_the_grip():
    solved = Solved(ring(3.0, 4.0), target=[{"x": (0, 0), "y": (None, 0), "yaw": (-1, 1)}])
    early, late = (
        solved.time(3.3 * math.cos(it), 3.3 * math.sin(it), it + math.pi / 2, 4.3)
        for it in (-1, math.pi / 2 - 1)
    )
    assert early - late == pytest.approx(math.pi / 2 * math.sqrt((3 + WIDTH / 2) / GRIP), rel=0.125)
    assert solved.time(0, 3.5, 0, 2) == math.inf  # It goes the wrong way, and cannot turn round.


def test_a_robot_turns_on_the_spot_to_face_its_target():
    target = [{"yaw": (-0.1, 0.1)}]
    robot = Solved(ring(0.0, 0.4), vehicle=ROBOT | {"radius": 0.2}, top_speed=1.0, target=target)
    assert robot.time(0, 0, 2, 0) == pytest.approx(1.9 / ROBOT["max_yaw_rate"], rel=0.1)


def test_the_measured_error_is_small_and_notices_a_false_table(round_track):
    site = round_track.site.model_copy(update={"error_samples": 40})
    assert 0 < measure_site_error(round_track.table, site) < 1.5 * CELL
    narrower = site.model_copy(update={"road": site.road.model_copy(update={"r_outer": 4.7})})
    assert measure_site_error(round_track.table, narrower) > 0.2


@pytest.mark.long
@pytest.mark.parametrize("seed", range(8))
def test_any_car_among_any_posts_keeps_nearly_the_clearance_that_it_is_promised(seed):
    random = np.random.default_rng(seed)
    width = math.exp(random.uniform(-1.5, 0.8))
    brake = random.uniform(2, 9)
    car = {"width": width, "length": width * random.uniform(0.8, 2.6), "max_brake": brake}
    car |= {"min_turn_radius": width * random.uniform(0, 3), "max_yaw_rate": random.uniform(1, 4)}
    car["grip"] = None if seed % 3 == 0 else brake * random.uniform(0.8, 1.5)
    hall = box(0, 0, 24 * width, 16 * width)
    for x, y, radius in width * random.uniform((3, 3, 0.2), (21, 13, 1.2), (6, 3)):
        hall -= Point(x, y).buffer(radius, 2)
    top_speed = math.sqrt(2 * brake * width * random.uniform(1, 20))
    road = polygon(hall, random.uniform(0, 1))
    solved = Solved(road, vehicle=car, top_speed=top_speed, error_samples=60)
    promised, kept = sample_errors(solved.table, solved.site)
    assert len(kept) == 60
    assert (promised - kept).max() < 0.6 * solved.site.cell
    assert np.median(abs(promised - kept)) < 0.3 * solved.site.cell
