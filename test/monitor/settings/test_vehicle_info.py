"""Autoware's descriptions of vehicles of every size."""

import math

import pytest

from hj_safety import InputError, Monitor
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.paths import shipped

SMALL_CAR = {
    "wheel_base": 0.2579,  # a tenth of the default car's
    "wheel_tread": 0.25,
    "front_overhang": 0.1,
    "rear_overhang": 0.1,
    "left_overhang": 0.02,
    "right_overhang": 0.02,
    "vehicle_height": 0.2,
    "max_steer_angle": 0.4,
}


@pytest.fixture
def described(tmp_path):
    def values(**changes):
        keys = ", ".join(f"{key}: {it}" for key, it in (SMALL_CAR | changes).items())
        (file := tmp_path / "info.yaml").write_text(f"/**: {{ros__parameters: {{{keys}}}}}")
        return read_parameters(shipped("config") / "autoware.yaml") | {"vehicle_info": str(file)}

    return values


def car_of(values):
    return settings_of(values).scene.vehicle


def test_what_the_file_of_a_small_car_leaves_out_is_scaled_to_it(described):
    car = car_of(described())
    assert (car.length, car.width, car.max_steer) == pytest.approx((0.4579, 0.29, 0.4))
    assert (car.cg_height, car.max_yaw_rate) == pytest.approx((0.0614, math.sqrt(10)))
    assert settings_of(described()).filters.headroom == pytest.approx(0.23)
    assert car_of(described() | {"vehicle.cg_height": 0.05}).cg_height == 0.05
    point = car_of({"vehicle_info": described()["vehicle_info"]})
    assert (point.model, point.max_yaw_rate) == ("point", car.max_yaw_rate)


def test_a_small_car_is_stopped_for_a_box_only_when_that_is_near(described, checker):
    def action(x):
        box = {"x": x, "y": 0, "length": 0.3, "width": 0.3}
        monitor, ego = Monitor(checker, described()), {"x": 0, "y": 0, "speed": 2}
        return [monitor.step(t / 10, ego | {"x": t / 5}, [box]).action for t in range(5)][-1]

    assert (action(20.0), action(3.0)) == ("none", "escape")


def test_a_bus_is_higher_than_a_saloon_and_turns_no_faster(described):
    bus = car_of(described(wheel_base=2 * 2.579, wheel_tread=2.1, vehicle_height=3.2))
    assert (bus.cg_height, bus.max_yaw_rate) == pytest.approx((2 * 0.614, 1.0))


def test_a_side_overhang_below_zero_gives_autowares_width(described):
    car = car_of(described(wheel_tread=1.2, left_overhang=-0.035, right_overhang=-0.035))
    assert car.width == pytest.approx(1.13)
    with pytest.raises(InputError, match="left_overhang must be a number from -0.125"):
        car_of(described(left_overhang=-0.2))


@pytest.mark.parametrize("base", [0.03, 0.1, 0.324, 1.087, 2.79, 7.0])
@pytest.mark.parametrize(("front", "rear"), [(0, 0.3), (0.3, 0), (-0.1, -0.1), (0.33, 0.1)])
def test_no_size_or_overhang_lifts_an_axle_or_leaves_it_outside(described, base, front, rear):
    sizes = {"front_overhang": round(front * base, 4), "rear_overhang": round(rear * base, 4)}
    car = car_of(described(wheel_base=base, **sizes) | {"vehicle.max_brake": 8.0})
    assert car.front_axle + car.rear_axle == pytest.approx(base)
    assert car.length == pytest.approx(base * (1 + max(front, 0) + max(rear, 0)), abs=1e-4)
