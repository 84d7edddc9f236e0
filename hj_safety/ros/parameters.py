"""Declares parameters, with their descriptions and ranges."""

from collections.abc import Mapping, Sequence
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from hj_safety.errors import InputError
from hj_safety.monitor.settings.parameter_file import values_for_node
from hj_safety.monitor.settings.parameter_table import Spec
from hj_safety.monitor.settings.ros_arguments import parameter_sources
from hj_safety.monitor.vetting import about


def _descriptor(spec: Spec, read_only: bool) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=spec.description, read_only=read_only)
    # So that `5` is as good as `5.0`, in a list too. `accept` tests the type instead.
    descriptor.dynamic_typing = isinstance(spec.default, float | list)
    if isinstance(spec.default, float):
        limits = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
        descriptor.floating_point_range = [limits]
    elif type(spec.default) is int:
        limits = IntegerRange(from_value=int(spec.low), to_value=int(spec.high), step=1)
        descriptor.integer_range = [limits]
    if spec.choices:
        descriptor.additional_constraints = f"one of {', '.join(spec.choices)}"
    return descriptor


def declare(
    node: Node, specs: Mapping[str, Spec], arguments: Sequence[str], read_only: bool = False
) -> dict[str, Any]:
    """Declare parameters and return their values. A wrong value or a misspelt name is refused.

    `arguments` are those that ROS was started with. They are read again here, since rclpy does not
    tell which section a name came from, or that a file applied to no node. It also keeps a `4`
    that a later file has changed to `4.5`.
    """
    sources, full_name = parameter_sources(arguments), node.get_fully_qualified_name()
    given = values_for_node(sources, full_name, specs, node.get_logger().warning)
    values = {}
    for name, spec in specs.items():
        with about(f"parameter {name}"):
            values[name] = spec.accept(given.get(name, spec.default))
            try:
                node.declare_parameter(
                    name, values[name], _descriptor(spec, read_only), ignore_override=True
                )
            except ParameterException as error:
                raise InputError(str(error)) from None
    return values
