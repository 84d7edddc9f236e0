"""The region's wide kernels, beside NumPy, the scalar distance, and the car as SciPy drives it."""

import math

import numba
import numpy as np
import pytest
from scipy.integrate import solve_ivp

from hj_safety.escape.region.gaps import swept_box_gap
from hj_safety.escape.region.motion import Chassis, footprint_at, handling_of, single_track_step
from hj_safety.escape.region.surroundings import STEP, Pose
from hj_safety.escape.region.wide import WIDTH, any_of, greatest, item, spread, where, wide_of
from hj_safety.model.distance import box_gap
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.vehicles.car import car_of
from hj_safety.model.vehicles.dynamics import GRAVITY


@numba.njit
def items(wide):
    return np.array([item(wide, index) for index in range(WIDTH)])


@numba.njit
def worked_out(first, second):
    a, b = wide_of(first), wide_of(second)
    value = where((a < b) ^ (b >= 0.5), math.sqrt(abs(a)) / 3 - b, max(2 * a, -b))
    value += math.copysign(min(a, 0.25), b)
    return items(value), greatest(value), any_of((a > 9) | (b > 9)), any_of((a > 0) & (b > 0))


def test_wide_values_are_worked_out_as_each_alone():
    a, b = np.random.default_rng(0).normal(size=(2, WIDTH)).astype(np.float32)
    expected = np.where((a < b) ^ (b >= 0.5), np.sqrt(abs(a)) / 3 - b, np.maximum(2 * a, -b))
    expected += np.copysign(np.minimum(a, 0.25), b)
    values, most, none, some = worked_out(a, b)
    assert values == pytest.approx(expected, abs=1e-6)
    assert (most, none, some) == (values.max(), False, True)


@numba.njit
def wide_gaps(car, ends, box, box_at):
    first = wide_of(ends[0, 0]), wide_of(ends[0, 1]), wide_of(ends[0, 2]), wide_of(ends[0, 3])
    last = wide_of(ends[1, 0]), wide_of(ends[1, 1]), wide_of(ends[1, 2]), wide_of(ends[1, 3])
    return items(swept_box_gap(car, (first, last), box, box_at, spread(100.0)))


@pytest.mark.parametrize("box", [(2.0, 1.0, 0.0), (0.0, 0.0, 0.4), (5.0, 0.0, 0.0)])
def test_the_wide_gap_is_the_scalar_one(box):
    random, car = np.random.default_rng(1), (2.25, 0.9, 0.0)
    box_at = (0.0, 0.0, math.cos(0.4), math.sin(0.4)), (0.5, 1.0, math.cos(0.5), math.sin(0.5))
    for _ in range(20):
        start = random.uniform(-7, 7, (3, WIDTH))
        poses = start, start + random.uniform(-1, 1, (3, WIDTH)) * [[2], [2], [0.2]]
        ends = np.array([(x, y, np.cos(yaw), np.sin(yaw)) for x, y, yaw in poses], np.float32)
        for index, gap in enumerate(wide_gaps(car, ends, box, box_at)):
            at = tuple(map(tuple, ends[..., index].tolist()))
            expected = box_gap(car, at, box, box_at, 100.0)
            # Where they seem to overlap, it may try more axes for the sake of the other fifteen.
            assert gap > expected - 1e-4
            assert gap < expected + 1e-4 or expected < 0


@numba.njit
def stepped(car, speed, wishes, step):
    """Rows (x, y, yaw, acceleration, steering angle) under rows (acceleration, rate of turn)."""
    zero, one = spread(0.0), spread(1.0)
    pose = Pose(zero, zero, one, zero, spread(speed), one, zero, zero)
    chassis, rows = Chassis(zero, zero, zero, zero, zero), np.zeros((len(wishes) + 1, 5))
    for index, (accel, turn) in enumerate(wishes):
        pose, chassis = single_track_step(
            handling_of(car), pose, chassis, (one, zero), spread(accel), spread(turn), step
        )
        x, y, cos, sin = footprint_at(car, pose, chassis)
        steer = item(chassis.curvature, 0) * (car.front_axle + car.rear_axle)
        yaw = math.atan2(item(sin, 0), item(cos, 0))
        rows[index + 1] = item(x, 0), item(y, 0), yaw, item(chassis.accel, 0), steer
    return rows


def integrated(car, speed, times, accels, steers):
    """Rows (x, y, yaw), by the equations as docs/method.md gives them."""
    front, rear, height = car.front_axle, car.rear_axle, car.cg_height

    def slope(t, state):
        _, _, yaw, v, r, slip = state
        a, steer = np.interp(t, times, accels), np.interp(t, times, steers)
        scale = car.cornering_stiffness / (front + rear)
        at_front = scale * (GRAVITY * rear - a * height) * (steer - slip - front * r / v)
        at_rear = scale * (GRAVITY * front + a * height) * (rear * r / v - slip)
        yaw_accel = (front * at_front - rear * at_rear) / car.gyration_radius**2
        course, slipping = yaw + slip, (at_front + at_rear) / v - r
        return v * math.cos(course), v * math.sin(course), r, a, yaw_accel, slipping

    start, span = [0, 0, 0, speed, 0, 0], (0, times[-1])
    return solve_ivp(slope, span, start, t_eval=times, max_step=0.01).y[:3].T


BUS = {"length": 12, "front_axle": 3.6, "rear_axle": 2.3, "cg_height": 1.2, "gyration_radius": 3.3}


@pytest.mark.long
@pytest.mark.parametrize("keys", [{}, {"max_steer_rate": 0.05}, BUS], ids=["car", "slow", "bus"])
@pytest.mark.parametrize(("speed", "accel"), [(5, 0), (8, -4), (15, 3), (20, -4), (35, 0), (30, 2)])
def test_the_single_track_car_moves_as_its_equations_say_and_keeps_its_rates(keys, speed, accel):
    car, duration = Vehicle(model="single_track", max_jerk=10, **keys), 0.1
    turns = min(6 / speed, 0.5) * np.repeat([1.0, -1.0], 6)
    wishes = np.column_stack([np.full(len(turns), float(accel)), turns])
    step = np.array([(duration, 1 / duration, 1, 1)], STEP)[0]
    rows = stepped(car_of(car), float(speed), wishes, step)
    true = integrated(car, speed, duration * np.arange(len(rows)), *rows[:, 3:].T)
    assert rows[:, :2] == pytest.approx(true[:, :2], abs=0.1)
    assert rows[:, 2] == pytest.approx(true[:, 2], abs=0.01)
    rates = abs(np.diff(rows[:, 3:], axis=0)).max(axis=0) / duration
    assert (rates <= 1.001 * np.array([car.max_jerk, car.max_steer_rate])).all()
