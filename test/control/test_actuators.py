"""The estimate of the actuators, and the rollout through them, against an independent car."""

import math

import numpy as np
import pytest
from late_drives import AUTOWARE, CYCLE, Car, Lateness

from hj_safety import Scene
from hj_safety.control.actuators import PEDAL, Actuators, mean_sent
from hj_safety.control.command import Command
from hj_safety.control.course import row_of
from hj_safety.control.late_car import late_car_of
from hj_safety.control.rollout import carry_on
from hj_safety.model.motion import POINT, columns
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.monitor.settings.parameters import settings_of, values_for


def weaving(t):
    return Command(1.5 * math.copysign(1, math.sin(2 * t)), 0.02 * math.sin(3 * t) * math.sin(t))


class Watched:
    def __init__(self, late, declared, keys=("steer", "accel"), noise=0.0, obeys=True):
        self.plant, self.actuators = Car(0j, 15, late), Actuators()
        vehicle = Vehicle(model="single_track", **declared._asdict())
        self.actuators.declare(vehicle, 0.0)
        self.car, self.points = late_car_of(vehicle), np.zeros(2, POINT)
        random = np.random.default_rng(0)
        for count in range(240):
            self.t, state = count * CYCLE, self.plant.measured()
            state["steer"] += noise * (0.003 + 0.001 * random.normal())
            state["accel"] += noise * (0.3 + 0.1 * random.normal())
            state = {k: it for k, it in state.items() if k in keys or k not in ("steer", "accel")}
            columns(self.points)[0, :9] = row_of(self.t, Ego(**state), vehicle)
            self.actuators.observe(self.car, self.points[0], "accel" in keys, "steer" in keys)
            self.actuators.sent(self.t, weaving(self.t))
            self.plant.drive(*(weaving(self.t)[:2] if obeys else (0, 0)))

    def estimate(self):
        return Lateness(*(float(self.car[it]) for it in Lateness._fields))


@pytest.mark.parametrize("noise", [0, 1])
@pytest.mark.parametrize("keys", [("steer", "accel"), ()], ids=["measured", "from odometry"])
@pytest.mark.parametrize("factor", [0, 0.5, 1.5])
def test_delays_and_lags_that_are_wrong_are_estimated(factor, keys, noise):
    declared = Lateness(*(factor * it for it in AUTOWARE))
    assert Watched(AUTOWARE, declared, keys, noise).estimate() == pytest.approx(AUTOWARE, abs=0.07)


def test_figures_that_are_right_are_kept():
    late = Lateness(0.11, 0.17, 0.06, 0.22)
    assert Watched(late, late, noise=1).estimate() == late


def test_a_car_that_ignores_its_commands_teaches_nothing():
    assert Watched(Lateness(), AUTOWARE, noise=1, obeys=False).estimate() == AUTOWARE


def test_the_state_after_the_commands_on_their_way_is_the_cars():
    late = Lateness(0.3, 0.1, 0.3, 0.1)
    watched = Watched(late, late)
    for _ in range(11):
        watched.plant.drive(3.0, -0.4)  # It does not act in time.
    carry_on(watched.car, watched.actuators.history, watched.points, watched.t + 0.3)
    point, plant = watched.points[0], watched.plant
    assert (point["x"], point["y"]) == pytest.approx((plant.place.real, plant.place.imag), abs=0.02)
    assert (point["speed"], point["yaw"]) == pytest.approx((plant.speed, plant.yaw), abs=0.01)
    assert point["steer"] == pytest.approx(plant.steer, abs=1e-3)


@pytest.mark.parametrize("seed", range(5))
def test_the_mean_command_is_that_of_a_slow_twin(seed):
    random, actuators = np.random.default_rng(seed), Actuators()
    times, values = np.cumsum(random.uniform(0.01, 0.1, 30)), random.normal(size=30)
    for t, value in zip(times, values, strict=True):
        actuators.sent(t, Command(value, 0.0))
    start, end = np.sort(random.uniform(times[0], times[-1] + 0.2, 2))
    twin = values[times.searchsorted(np.linspace(start, end, 100_001), "right") - 1].mean()
    assert mean_sent(actuators.history, PEDAL, start, end) == pytest.approx(twin, abs=1e-3)


def test_the_reaction_time_is_raised_to_the_delays_and_not_to_the_lags():
    assert Vehicle(steer_delay=0.24, pedal_delay=0.1, steer_lag=0.5).reaction_time == 0.24
    assert Vehicle(steer_delay=0.24, reaction_time=0.4).reaction_time == 0.4


def test_a_delay_of_zero_stays_apart_from_one_that_is_not_known():
    scene = Scene(ego={"x": 0, "y": 0, "speed": 1}, vehicle={"steer_delay": 0.0, "pedal_lag": 0.2})
    assert Scene.model_validate_json(scene.model_dump_json()).vehicle == scene.vehicle
    vehicle = settings_of(values_for(scene)).scene.vehicle
    assert (vehicle.steer_delay, vehicle.pedal_delay, vehicle.pedal_lag) == (0, None, 0.2)
    assert "steer_delay" not in Vehicle().model_dump()
