"""The outside plant and its controller, and the shipped vehicles on them."""

import math
import sys

import numpy as np
import pytest

from hj_safety.control.command import CYCLE, Command
from hj_safety.control.course import STEER
from hj_safety.errors import InputError
from hj_safety.io.examples import find_example
from hj_safety.io.scenes import load_scene, parse_scene
from hj_safety.model.motion import ACCEL, SPEED, YAW, YAW_RATE, T, X, Y
from hj_safety.model.result import Result, Verdict
from hj_safety.model.vehicle import ACTUATOR_KEYS, Vehicle
from hj_safety.monitor.action import Action
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.simulation.loop import drive_scene, simulate
from hj_safety.simulation.parameters import case_of, parameters_in
from hj_safety.simulation.plant import SingleTrackCar
from hj_safety.simulation.point_car import PointCar
from hj_safety.simulation.run import Conditions

VEHICLES = ("car", "van", "bus")
PROMPT = {f"vehicle.{it}": 0.0 for it in ACTUATOR_KEYS}

pytestmark = pytest.mark.filterwarnings("error::scipy.integrate.ODEintWarning")


def parameters_of(name):
    return parameters_in([f"vehicles/{name}.yaml"])


def stalled(name, speed, seconds, half_width=5.25):
    """The vehicle, that many seconds from a stalled car."""
    parameters = parameters_of(name)
    x = seconds * speed + (parameters["vehicle.length"] + 4.5) / 2
    data = {
        "ego": {"x": 0, "y": 0, "speed": speed},
        "road": {"kind": "straight", "y_min": -half_width, "y_max": half_width},
        "obstacles": [{"x": x, "y": 0, "length": 4.5, "width": 1.8}],
    }
    return case_of(parse_scene(data), parameters)


@pytest.mark.parametrize("plant", ["single_track", "drift"])
@pytest.mark.parametrize(
    ("name", "speed", "seconds"), [("car", 30, 1.8), ("van", 25, 1.9), ("bus", 22, 2.6)]
)
def test_a_swerve_is_driven_with_late_actuators(checker, name, speed, seconds, plant):
    case = case_of(stalled(name, speed, seconds).scene, {"safety_margin": 0.2})
    run = simulate(case, checker, Conditions(duration=4, plant=plant))
    assert run.answers[0].result.time_to_brake is None
    assert abs(run.trajectory[:, Y]).max() > 1.8
    assert run.least_clearance > 0.1


@pytest.mark.parametrize("model", ["point", "single_track"])
def test_the_plant_answers_a_step_after_its_delay_and_with_its_lag(model):
    late = {"steer_delay": 0.24, "steer_lag": 0.27, "pedal_delay": 0.1, "pedal_lag": 0.2}
    scene = parse_scene({"ego": {"x": 0, "y": 0, "speed": 8}, "vehicle": {"model": model} | late})
    car = PointCar(scene) if model == "point" else SingleTrackCar(scene)
    for _ in range(40):
        car.drive(Command(-2.0, 0.05))
    # A point car's row has the controls of the cycle that begins there.
    rows, t = car.driven[:-1], car.driven[:-1, T] + CYCLE * (model == "point")
    steers = (
        np.arctan(2.579 * rows[:, YAW_RATE] / rows[:, SPEED])
        if model == "point"
        else rows[:, STEER]
    )
    assert steers == pytest.approx(0.05 * (1 - np.exp(-(t - 0.24).clip(0) / 0.27)), abs=2e-4)
    assert rows[:, ACCEL] == pytest.approx(-2 * (1 - np.exp(-(t - 0.1).clip(0) / 0.2)), abs=1e-3)


@pytest.mark.parametrize("drift", [False, True])
@pytest.mark.parametrize("name", VEHICLES)
def test_the_actuators_keep_their_limits_on_a_command_that_does_not(name, drift):
    scene = case_of(stalled(name, 6, 100).scene, PROMPT).scene
    car, limits = SingleTrackCar(scene, drift), scene.vehicle
    for _ in range(round(2.5 / CYCLE)):
        car.drive(Command(-100.0, 2.0))
    moving = car.driven[car.driven[:, SPEED] > 0.3]
    rates = abs(np.diff(moving, axis=0) / np.diff(moving[:, T])[:, None]).max(axis=0)
    assert rates[STEER] == pytest.approx(limits.max_steer_rate, rel=1e-3)
    assert rates[ACCEL] == pytest.approx(limits.max_jerk, rel=0.15 if drift else 1e-3)
    assert rates[SPEED] == pytest.approx(limits.max_brake, rel=0.05)
    assert car.driven[-1, STEER] == pytest.approx(limits.max_steer)
    assert (car.driven[-1, [SPEED, ACCEL, YAW_RATE]] == 0).all()


def test_the_engine_has_the_vehicles_power():
    scene = case_of(stalled("bus", 20, 100).scene, PROMPT).scene
    car = SingleTrackCar(scene)
    for _ in range(round(1 / CYCLE)):
        car.drive(Command(100.0, 0.0))
    assert car.driven[-1, [SPEED, ACCEL]].prod() == pytest.approx(scene.vehicle.max_power)


def test_an_escape_that_assumes_too_much_grip_fails_on_the_drift_plant_alone(checker):
    bold = {"vehicle.grip": 15.0, "vehicle.max_brake": 15.0}
    case = case_of(stalled("car", 25, 2, half_width=1.75).scene, bold)
    linear, drift = (
        simulate(case, checker, Conditions(duration=4, plant=it))
        for it in ("single_track", "drift")
    )
    assert drift.answers[0].result.verdict == "avoidable"
    assert (linear.collided, drift.collided) == (False, True)


@pytest.mark.parametrize("name", VEHICLES)
def test_each_vehicle_escapes_on_the_drift_plant(checker, name):
    case = case_of(stalled(name, 20, 3.4).scene, parameters_in(["road_traffic.yaml"]))
    run = simulate(case, checker, Conditions(duration=4, plant="drift"))
    assert run.scene.vehicle == settings_of(parameters_of(name)).scene.vehicle
    assert run.intervened_at > 0
    assert not run.collided


def test_the_examples_have_the_shipped_vehicles():
    for name in ("car", "bus"):
        vehicle = load_scene(find_example(f"track/vehicles/{name}.yaml")).vehicle
        assert dict(vehicle) == dict(settings_of(parameters_of(name)).scene.vehicle)


@pytest.mark.long
def test_the_rear_axle_of_a_bus_cuts_the_corner(checker):
    scene = load_scene(find_example("track/vehicles/bus.yaml"))
    calm = Result(verdict=Verdict.AVOIDABLE, reason="", time_to_react=5.0), Action.NONE
    heedless = drive_scene(scene, Conditions(plant="single_track"), lambda sight: calm)
    x, y, yaw = heedless.trajectory[:, [X, Y, YAW]].T
    centre, forward = x + 1j * y, np.exp(1j * yaw)
    assert abs(centre) == pytest.approx(12, abs=0.02)
    assert abs(centre - 2.6 * forward) == pytest.approx(math.sqrt(12**2 - 2.6**2), abs=0.05)
    assert heedless.collided

    # A point car of that size points along its track, and passes the post.
    point = {
        "vehicle": Vehicle(length=12, width=2.55),
        "ego": scene.ego.model_copy(update={"yaw": 0.0, "steer": None, "slip": 0.0}),
    }
    assert not drive_scene(scene.model_copy(update=point), Conditions(), lambda _: calm).collided

    run = simulate(case_of(scene), checker, Conditions())
    assert run.interventions
    assert not run.collided


def test_a_missing_extra_is_named_and_the_point_car_needs_none(checker, monkeypatch):
    monkeypatch.setitem(sys.modules, "vehiclemodels", None)
    case = stalled("car", 10, 9)
    with pytest.raises(InputError, match=r"`plant` extra.*pip install.*\[plant\]"):
        simulate(case, checker, Conditions())
    point = case_of(case.scene, {"vehicle.model": "point"})
    assert not simulate(point, checker, Conditions(duration=0.2)).collided
    with pytest.raises(InputError, match="drift plant needs.*single_track"):
        simulate(point, checker, Conditions(plant="drift"))
