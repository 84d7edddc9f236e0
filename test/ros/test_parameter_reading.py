"""Our reading of parameter files and arguments, against rclpy's of the very same."""

import math
import os

import pytest
import rclpy
from rclpy.signals import SignalHandlerOptions

from hj_safety.errors import InputError
from hj_safety.monitor.settings.parameter_file import read_parameters, values_for_node
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.ros_arguments import parameter_sources
from hj_safety.paths import shipped
from hj_safety.ros.demo import private_network


def by_rclpy(arguments, namespace="/"):
    os.environ.update(private_network())
    context = rclpy.Context()
    rclpy.init(args=arguments, context=context, signal_handler_options=SignalHandlerOptions.NO)
    try:
        node = rclpy.create_node(
            "hj_safety",
            namespace=namespace,
            context=context,
            enable_rosout=False,
            start_parameter_services=False,
            automatically_declare_parameters_from_overrides=True,
        )
        values = {name: it.value for name, it in node.get_parameters_by_prefix("").items()}
        node.destroy_node()
    finally:
        context.shutdown()
    del values["use_sim_time"]
    values.pop("start_type_description_service", None)
    return values


def by_us(arguments, known, namespace="/"):
    node = f"{namespace.rstrip('/')}/hj_safety"
    return values_for_node(parameter_sources(arguments), node, known, print)


def typed(values):
    """Since 1, 1.0 and True are equal, and NaN is not."""
    return {name: repr(it) for name, it in values.items()}


@pytest.fixture
def files(tmp_path):
    def files(*texts):
        arguments = ["--ros-args"]
        for k, text in enumerate(texts):
            (tmp_path / f"{k}.yaml").write_text(text)
            arguments += ["--params-file", str(tmp_path / f"{k}.yaml")]
        return arguments

    return files


def section(node, values):
    return f"{node}: {{ros__parameters: {{{values}}}}}\n"


def test_every_spelling_of_a_value(files):
    spellings = (
        "y;N;yes;Off;TRUE;tRuE;'true';\"5\";!!str 5;!!float 5;5;+5;-0;010;08;0x1F;0b1;0o7;1_000;"
        "5.;.5;0.10;1e3;1E-3;1e;.inf;-.Inf;+.INF;.iNf;inf;Infinity;.nan;nan;null;~;'';1:30;1,5;"
        "99999999999999999999;a b;[0, 2, -1, 1];[0.0, 1e1];[a, 'b'];[y, n];|-\n      5"
    )
    lines = [f"    p{k}: {it}\n" for k, it in enumerate(spellings.split(";"))]
    arguments = files("hj_safety:\n  ros__parameters:\n" + "".join(lines))
    expected = by_rclpy(arguments)
    assert len(expected) == len(lines)
    assert typed(by_us(arguments, expected)) == typed(expected)


@pytest.mark.parametrize("namespace", ["/", "/car", "/fleet/car"])
def test_which_sections_apply(files, namespace):
    nodes = (
        "hj_safety /hj_safety /** /* /*/hj_safety /**/hj_safety car/hj_safety /car/** /car/* "
        "/**/car/* /*/*/* /fleet/**/hj_safety /other/hj_safety hj_safety_2 planner '**/hj_safety'"
    )
    text = "".join(section(it, f"p{k}: 1") for k, it in enumerate(nodes.split()))
    text += "fleet: {car: {hj_safety: {ros__parameters: {nested: 1}}}}\n"
    arguments, known = files(text), ["nested", *(f"p{k}" for k in range(20))]
    assert by_us(arguments, known, namespace) == by_rclpy(arguments, namespace)


@pytest.mark.parametrize(
    "texts",
    [
        [section("hj_safety", "horizon: 1.0") + section("/**", "horizon: 2.0")],
        [section("/**", "horizon: 2.0") + section("hj_safety", "horizon: 1.0")],
        [section("hj_safety", "horizon: 1.0, horizon: 3.0")],
        [section("hj_safety", "horizon: 1.0") + "---\n" + section("hj_safety", "rate: 5.0")],
        [section("hj_safety", "vehicle: {length: 4}"), section("hj_safety", "vehicle.length: 5")],
        [section("hj_safety", "road: {pose: {x: 1.0}, y_min: 2.0}, filter.self: [0, 2, -1, 1]")],
        [
            section("/**", "horizon: 1.0, rate: 1.0") + section("hj_safety", "horizon: 2.0"),
            section("/**", "horizon: 3.0, rate: 3.0"),
        ],
        [section("hj_safety", "horizon: 1.0") + section("/rear/hj_safety", "horizon: 2.0")],
    ],
)
def test_which_value_wins_in_the_node_and_in_a_replay(files, texts):
    arguments = files(*texts)
    expected = typed(by_rclpy(arguments))
    assert typed(by_us(arguments, SPECS)) == expected
    assert typed(read_parameters(*arguments[2::2])) == expected


def test_values_on_the_command_line_take_their_place_among_the_files(files):
    arguments = ["--ros-args", "-p", "rate:=1.0", "-p", "timeout:=1.0", "--", "-p", "rate:=9.0"]
    arguments += files(section("hj_safety", "timeout: 2.0, horizon: 2.0"))
    for rule in (
        "horizon:=3.0",
        "hj_safety:tolerance:=1",
        "planner:rate:=7.0",
        "filter.self:=[1.0, 2.0]",
        "tables:='a:=b'",
    ):
        arguments += ["--param", rule]
    assert typed(by_us(arguments, SPECS)) == typed(by_rclpy(arguments))


def test_the_shipped_files():
    not_parameters = {shipped("config") / "autoware_graph.yaml"}
    for file in sorted(set(shipped("config").rglob("*.yaml")) - not_parameters):
        expected = by_rclpy(["--ros-args", "--params-file", str(file)])
        assert typed(read_parameters(file)) == typed(expected), file


@pytest.mark.parametrize(
    "text",
    [
        section("hj_safety", "filter.self: [0, 2.5, -1, 1]"),
        section("hj_safety", "horizon: &a 1.0, timeout: *a"),
        section("hj_safety", "horizon: 1.0") + "author: nobody\n",
    ],
)
def test_a_replay_warns_of_plain_yaml_that_ros_refuses(files, caplog, text):
    arguments = files(text)
    with pytest.raises(RuntimeError):
        by_rclpy(arguments)
    assert read_parameters(arguments[2])
    assert "0.yaml: line" in caplog.text
    assert "The node would refuse this file" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        section("hj_safety", "horizon: "),
        section("hj_safety", "horizon: 1.0") + "rate: 5.0\n",
        section("hj-safety", "horizon: 1.0"),
        "ros__parameters: {horizon: 1.0}\n",
        "hj_safety:\n  ros__parameters:\n  horizon: 1.0\n",
    ],
)
def test_what_has_no_plain_meaning_a_replay_refuses_too(files, text):
    arguments = files(text)
    with pytest.raises(RuntimeError):
        by_rclpy(arguments)
    with pytest.raises(InputError, match="0.yaml: line"):
        read_parameters(arguments[2])


def test_a_later_fraction_overrides_a_whole_number(files):
    """rcl keeps both, and rclpy then hands over the whole number, which nobody means."""
    arguments = files(section("hj_safety", "horizon: 4"), section("hj_safety", "horizon: 4.5"))
    assert math.floor(by_rclpy(arguments)["horizon"]) == 4
    assert by_us(arguments, SPECS) == read_parameters(*arguments[2::2]) == {"horizon": 4.5}
