"""The single-track car against the commonroad-vehicle-models package, integrated by SciPy."""

import numpy as np
import pytest
from adversaries.cases import stepped
from adversaries.reference import drive
from scipy.integrate import solve_ivp
from vehiclemodels.parameters_vehicle2 import parameters_vehicle2
from vehiclemodels.vehicle_dynamics_st import vehicle_dynamics_st

from hj_safety import Scene
from hj_safety.model.vehicle import Vehicle
from hj_safety.model.world import build_world
from hj_safety.verify.certificate import PARTS, integration_error

BMW = parameters_vehicle2()
ITS_KEYS = {
    "front_axle": BMW.a,
    "rear_axle": BMW.b,
    "cg_height": BMW.h_s,
    "gyration_radius": (BMW.I_z / BMW.m) ** 0.5,
    "cornering_stiffness": -BMW.tire.p_ky1,
    "max_steer_rate": BMW.steering.v_max,
    "max_power": BMW.longitudinal.a_max * BMW.longitudinal.v_switch,
}


def outside_drive(speed, knots):
    """Rows (x, y, steer, speed, yaw, yaw rate, slip, accel) at the knots."""

    def slope(_, state, jerk, rate):
        return [*vehicle_dynamics_st(state[:7], [rate, state[7]], BMW), jerk]

    rows = [np.array([0, 0, 0, speed, 0, 0, 0, 0], float)]
    for dt, *controls in zip(np.diff(knots.t), knots.long_control, knots.lat_control, strict=False):
        step = solve_ivp(slope, (0, dt), rows[-1], "LSODA", args=controls, rtol=1e-9, atol=1e-10)
        rows.append(step.y[:, -1])
    return np.array(rows)


def test_the_default_car_is_the_bmw():
    defaults = {key: getattr(Vehicle(), key) for key in ITS_KEYS}
    assert defaults == pytest.approx(ITS_KEYS, rel=3e-3)


@pytest.mark.parametrize(
    ("speed", "pedal"), [(0, 0.9), (0.3, 0.5), (2, 0), (8, -0.3), (15, -0.7), (25, 0.6), (40, -0.6)]
)
def test_a_swerve_agrees_from_standstill_to_40_m_s(speed, pedal):
    scene = Scene(
        ego={"x": 0, "y": 0, "speed": speed}, vehicle={"model": "single_track"} | ITS_KEYS
    )
    times = np.linspace(0, 2, 21)
    reference = drive(scene.vehicle, scene.ego, times, pedal + np.where(times < 1, 0.7j, -0.7j))
    x, y, steer, speeds, yaw, yaw_rate, slip, _ = outside_drive(speed, reference).T
    assert abs(yaw).max() > 0.05
    world = build_world(scene)
    fine, _ = stepped(world.car, world.start, reference, PARTS)
    points, error = fine[::PARTS], integration_error(world.car, fine)
    # Below 0.1 m/s the package changes to a model without tyre slip.
    near = 1e-3 if speed == 0 else 2e-5
    expected = {"yaw": yaw, "speed": speeds, "steer": steer, "slip": slip, "yaw_rate": yaw_rate}
    for name, values in expected.items():
        assert points[name] == pytest.approx(values, abs=10 * near), name
    assert points["x"] + 1j * points["y"] == pytest.approx(x + 1j * y, abs=near + error)
    assert error < 0.005
    # The adversaries measure against this one.
    assert reference.place == pytest.approx(x + 1j * y, abs=near)
