"""The node's parameter file, read with no ROS."""

import math

import pytest

from hj_safety.errors import InputError
from hj_safety.monitor.parameter_file import read_parameters, read_settings
from hj_safety.monitor.settings import SPECS, settings_of
from hj_safety.paths import shipped


def test_the_shipped_file_holds_every_default():
    defaults = {name: spec.default for name, spec in SPECS.items()}
    assert read_parameters(shipped("config") / "hj_safety.yaml") == defaults


def test_a_later_file_overrides_and_other_nodes_are_passed_over(tmp_path):
    (tmp_path / "car.yaml").write_text(
        "/**: {ros__parameters: {use_sim_time: true, safety_margin: 0.30, wheels: 4}}\n"
        "planner: {ros__parameters: {horizon: 9}}\n"
        "car: {hj_safety: {ros__parameters: {vehicle.grip: .inf, vehicle: {length: 5}}}}\n"
    )
    files = shipped("config") / "road_traffic.yaml", tmp_path / "car.yaml"
    scene = read_settings(*files).scene
    assert (scene.safety_margin, scene.horizon, scene.traffic) == (0.3, 5, "yielding")
    assert (scene.vehicle.model, scene.vehicle.length) == ("single_track", 5)
    assert read_parameters(*files)["vehicle.grip"] == math.inf


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("{vehicle: {lenght: 5}}", "is it vehicle.length?"),
        ("{horizon: long}", "parameter horizon: must be a number"),
        ("{tables: 3}", "parameter tables"),
        ("{road: {corners: [[1]]}}", "parameter road.corners"),
        ("{road: {file: town.osm}}", "no kind"),
        ("{vehicle: {max_jerk: 10}}", "max_jerk is a key of the single-track car"),
        ("{vehicle: {model: single_track, front_axle: 3}}", "front_axle of 3 m is outside"),
        ("{sensor: {x: 1}}", "no frame"),
        ("7", "has no ros__parameters"),
        ("{", "not valid YAML"),
    ],
)
def test_a_fault_is_named_with_its_file(tmp_path, text, words):
    (tmp_path / "car.yaml").write_text(f"hj_safety:\n  ros__parameters: {text}\n")
    with pytest.raises(InputError, match="car.yaml") as raised:
        read_settings(tmp_path / "car.yaml")
    assert words in str(raised.value)


def test_autowares_vehicle_description_sets_what_is_left_at_its_default(tmp_path):
    sizes = "wheel_base: 3.0, wheel_tread: 1.60, front_overhang: 0.8, rear_overhang: 1.2"
    rest = "left_overhang: 0.1, right_overhang: 0.15, vehicle_height: 2, max_steer_angle: 0.50"
    (file := tmp_path / "info.yaml").write_text(f"/**: {{ros__parameters: {{{sizes}, {rest}}}}}")
    values = read_parameters(shipped("config") / "autoware.yaml") | {"vehicle_info": str(file)}
    settings = settings_of(values)
    car = settings.scene.vehicle
    assert (car.length, car.width, car.max_steer) == pytest.approx((5, 1.9, 0.5))
    assert (settings.base_link_offset, car.front_axle, car.rear_axle) == pytest.approx(
        (1.3, 1.7, 1.3)
    )
    assert settings.filters.headroom == 2.3
    assert settings_of(values | {"vehicle.width": 2.2}).scene.vehicle.width == 2.2
    file.write_text(f"/**: {{ros__parameters: {{{sizes}}}}}")
    with pytest.raises(InputError, match="vehicle_info: .*left_overhang"):
        settings_of(values)


def test_the_file_for_autoware_is_the_one_for_road_traffic_and_more():
    autoware, road = (shipped("config") / it for it in ("autoware.yaml", "road_traffic.yaml"))
    assert read_parameters(autoware).items() > read_parameters(road).items()
