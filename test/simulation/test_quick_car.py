"""The quick plant, against closed forms and the model of commonroad-vehicle-models."""

import math

import numpy as np
import pytest

from hj_safety.control.command import CYCLE, Command
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.simulation.quick_car import QuickCar

LATE = {"steer_delay": 0.1, "steer_lag": 0.15, "pedal_delay": 0.2, "pedal_lag": 0.1}


@pytest.mark.parametrize("delay", [0.0, 0.2])
def test_it_stops_in_the_closed_form_and_stays(delay):
    car = QuickCar(Ego(x=0, y=0, speed=20), Vehicle(model="single_track", pedal_delay=delay))
    for _ in range(round(4 / CYCLE)):
        car.drive(Command(-100.0, 0.0))
    assert car.x == pytest.approx(20 * delay + 20**2 / 16 + 20 * 8 / 60 - 8**3 / 21_600, abs=0.02)
    assert (car.speed, car.accel) == (0, 0)


def test_it_turns_no_harder_than_its_tyres_allow():
    car, courses = QuickCar(Ego(x=0, y=0, speed=25), Vehicle(model="single_track")), []
    for _ in range(round(1.5 / CYCLE)):
        car.drive(Command(0.0, 0.4))
        courses.append(car.yaw + car.slip)
    assert 25 * np.diff(courses).max() / CYCLE == pytest.approx(1.1 * 8, rel=0.01)


@pytest.mark.parametrize("speed", [1.0, 4.0, 14.0, 30.0])
def test_it_drives_as_the_finer_plant_does(speed):
    pytest.importorskip("vehiclemodels")
    from hj_safety.simulation.plant import SingleTrackCar

    scene = Scene(ego=Ego(x=0, y=0, speed=speed), vehicle=Vehicle(model="single_track", **LATE))
    quick, fine = QuickCar(scene.ego, scene.vehicle), SingleTrackCar(scene)
    most = min(4 * 2.58 / speed**2, 0.15)  # for 4 m/s²
    for t in np.arange(0, 2, CYCLE):
        command = Command(-speed / 15, most * math.sin(math.pi * t))
        quick.drive(command)
        fine.drive(command)
    _, x, y, yaw, *_ = fine.driven[-1]
    assert abs(y) > 0.02
    assert (quick.x, quick.y, quick.yaw) == pytest.approx((x, y, yaw), abs=0.02 + 0.002 * speed)
