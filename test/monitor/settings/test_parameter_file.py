"""The node's parameter file, read with no ROS."""

import math

import pytest

from hj_safety.errors import InputError
from hj_safety.monitor.settings.parameter_file import (
    read_parameters,
    read_settings,
    values_for_node,
)
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.monitor.settings.ros_arguments import parameter_sources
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
        ("{max_brake: 4.0}", "no parameter max_brake; is it vehicle.max_brake?"),
        ("{margin: 0.3}", "is it safety_margin?"),
        ("{map_file: town.osm}", "is it road.file?"),
        ("{wheels: 4}", "no parameter wheels"),
        ("{horizon: '4 s'}", "parameter horizon: must be a number"),
        ("{horizon: '400'}", "parameter horizon: must be a number from"),
        ("{horizon: }", "a value is missing"),
        ("{horizon: *unset}", "line 2"),
        ("{filter.self: [0, 2.5, wide, 1]}", "of one type"),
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


def written(folder, *texts):
    for k, text in enumerate(texts):
        (folder / f"{k}.yaml").write_text(text)
    return [folder / f"{k}.yaml" for k in range(len(texts))]


@pytest.mark.parametrize(
    ("texts", "words"),
    [
        (["/**: {ros__parameters: {vehicle.length: 5, max_brake: 4}}"], "is it vehicle.max_brake"),
        (["/**: {ros__parameters: {horizn: 4}}"], "is it horizon?"),
        (["/**: {ros__parameters: {max_brake: 3, width: 2}}"], "is it vehicle.max_brake"),
        (["/**: {ros__parameters: {margin: 0.5}}"], "is it safety_margin"),
        (["/**: {ros__parameters: {hj_safety: {horizon: 3}}}"], "is it horizon"),
        (["hj_safety: {ros__parameters: {rate: 5}, vehicle: {max_brake: 3}}"], "0.yaml: line 1"),
        (["hj_safety: {ros__parameters: {rate: 5}}\nvehicle: {max_brake: 3}"], "0.yaml: line 2"),
        (["hj_saftey: {ros__parameters: {wheels: 4}}"], "nothing in it applies"),
        ([""], "nothing in it applies"),
        (
            ["/**: {ros__parameters: {rate: 5}}", "monitor: {ros__parameters: {horizon: 4}}"],
            "1.yaml: nothing in it applies",
        ),
        (
            [f"/{it}/hj_safety: {{ros__parameters: {{rate: 5}}}}" for it in ("front", "rear")],
            "/front/hj_safety, /rear/hj_safety; keep one",
        ),
    ],
)
def test_files_that_would_leave_a_default_in_force_are_refused(tmp_path, texts, words):
    with pytest.raises(InputError) as raised:
        read_parameters(*written(tmp_path, *texts))
    assert words in str(raised.value)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("/**: {ros__parameters: {max_accel: 1.0, gain: 2.0}}", "other nodes: max_accel, gain"),
        ("planner: {ros__parameters: {gain: 1.0}}", "nothing in it applies"),
        ("/**: {ros__parameters: {horizon: 9}}", "horizon has no effect"),
        ("/**: {ros__parameters: {}}\nmonitor: {ros__parameters: {rate: 9}}", "monitor does not"),
    ],
)
def test_what_is_passed_over_is_warned_of(tmp_path, caplog, text, words):
    first = "/**: {ros__parameters: {rate: 5}}\nhj_safety: {ros__parameters: {horizon: 4}}"
    assert read_parameters(*written(tmp_path, first, text)) == {"rate": 5, "horizon": 4}
    assert words in caplog.text


def ours(values):
    return f"hj_safety: {{ros__parameters: {{{values}}}}}\n"


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (ours("filter.self: [0, 2.5, -1, 1.0]"), {"filter.self": [0, 2.5, -1, 1]}),
        (ours("road.origin: ['49', '8.40']"), {"road.origin": [49, 8.4]}),
        (ours("horizon: &a 1.50, timeout: *a"), {"horizon": 1.5, "timeout": 1.5}),
        (ours("horizon: '4', vehicle.grip: '.inf'"), {"horizon": 4, "vehicle.grip": math.inf}),
        (ours("rate: '5', sensor.frame: '7'"), {"rate": 5, "sensor.frame": "7"}),
        (ours("predict_along_road: 'yes'"), {"predict_along_road": True}),
        (ours("sensor.frame: y"), {"sensor.frame": "y"}),
        (ours("vehicle: , rate: 5"), {"rate": 5}),
        (ours("tables: , rate: 5"), {"tables": "", "rate": 5}),
        ("my-planner: {ros__parameters: {rate: x, gain: 1}}\n" + ours("rate: 5"), {"rate": 5}),
        (
            "van: &van {length: 5, width: 2}\n" + ours("vehicle: {<<: *van, width: 2.1}"),
            {"vehicle.length": 5, "vehicle.width": 2.1},
        ),
    ],
)
def test_what_only_ros_forbids_has_its_plain_meaning_and_one_warning(
    tmp_path, caplog, text, expected
):
    assert read_parameters(*written(tmp_path, text)) == expected
    (warning,) = caplog.messages
    assert "0.yaml" in warning
    assert "The node would refuse this file" in warning
    assert "\n" not in warning


def test_a_file_that_the_node_takes_is_read_as_it_does_with_no_warning(tmp_path, caplog):
    text = ours("rate: 010, sensor.frame: '7'") + "b: {ros__parameters: {rate: '4', gain: 1}}"
    assert read_parameters(*written(tmp_path, text)) == {"rate": 8, "sensor.frame": "7"}
    assert caplog.messages == []


def test_the_node_does_not_take_a_quoted_number(tmp_path):
    (file,) = written(tmp_path, ours("horizon: '4'"))
    sources = parameter_sources(["--ros-args", "--params-file", str(file)])
    with pytest.raises(InputError, match="horizon: must be a number"):
        settings_of(values_for_node(sources, "/hj_safety", SPECS, print))


def test_aliases_that_multiply_without_end_are_refused(tmp_path):
    levels = "".join(f"a{k + 1}: &a{k + 1} {{x: *a{k}, y: *a{k}}}\n" for k in range(40))
    with pytest.raises(InputError, match="0.yaml: line"):
        read_parameters(*written(tmp_path, "a0: &a0 {x: 1}\n" + levels + ours("vehicle: *a40")))


def test_a_chain_of_aliases_that_nests_without_end_is_refused(tmp_path):
    levels = "".join(f"a{k + 1}: &a{k + 1} {{x: *a{k}}}\n" for k in range(1200))
    with pytest.raises(InputError, match="0.yaml: line"):
        read_parameters(*written(tmp_path, "a0: &a0 {x: 1}\n" + levels + ours("rate: 5")))


def test_the_names_that_ros_reads_itself_are_allowed(tmp_path):
    own = "use_sim_time: true, qos_overrides: {/clock: {subscription: {depth: 1}}}, rate: 5"
    files = written(tmp_path, f"hj_safety: {{ros__parameters: {{{own}}}}}")
    assert read_parameters(*files) == {"rate": 5}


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


@pytest.mark.parametrize(
    ("name", "differs"), [("autoware.yaml", {"action.manoeuvres"}), ("shield.yaml", set())]
)
def test_a_file_is_the_one_for_road_traffic_and_more(name, differs):
    own, road = (read_parameters(shipped("config") / it) for it in (name, "road_traffic.yaml"))
    assert {key for key, _ in road.items() - own.items()} == differs
    assert own.keys() > road.keys()
