"""Declares parameters, with their descriptions and ranges."""

from collections.abc import Mapping
from typing import Any

from rcl_interfaces.msg import FloatingPointRange, IntegerRange, ParameterDescriptor
from rclpy.exceptions import ParameterException
from rclpy.node import Node

from hj_safety.errors import InputError
from hj_safety.monitor.parameter_file import require_known
from hj_safety.monitor.settings import Spec
from hj_safety.monitor.tracks import about


def _descriptor(spec: Spec) -> ParameterDescriptor:
    descriptor = ParameterDescriptor(description=spec.description)
    if isinstance(spec.default, float):
        # So that `5` is as good as `5.0`. `accept` tests the type instead.
        descriptor.dynamic_typing = True
        limits = FloatingPointRange(from_value=float(spec.low), to_value=float(spec.high))
        descriptor.floating_point_range = [limits]
    elif type(spec.default) is int:
        limits = IntegerRange(from_value=int(spec.low), to_value=int(spec.high), step=1)
        descriptor.integer_range = [limits]
    if spec.choices:
        descriptor.additional_constraints = f"one of {', '.join(spec.choices)}"
    return descriptor


def declare(node: Node, specs: Mapping[str, Spec]) -> dict[str, Any]:
    """Declare parameters and return their values. A wrong value or a misspelt name is refused."""
    given = node._parameter_overrides
    require_known(given, specs)
    values = {}
    for name, spec in specs.items():
        with about(f"parameter {name}"):
            if name in given:
                spec.accept(given[name].value)
            try:
                value = node.declare_parameter(name, spec.default, _descriptor(spec)).value
            except ParameterException as error:
                raise InputError(str(error)) from None
            values[name] = spec.accept(value)
    return values
