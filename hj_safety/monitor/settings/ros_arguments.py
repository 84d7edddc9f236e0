"""The parameter files and values on a ROS 2 command line, in their order."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from hj_safety.monitor.settings.parameter_file import Source
from hj_safety.monitor.settings.ros_yaml import Section, read_sections, read_value
from hj_safety.monitor.vetting import about


def parameter_sources(arguments: Sequence[str]) -> list[Source]:
    """Of arguments that ROS has accepted. Raises InputError."""
    sources: list[Source] = []
    for flag, operand in _parameter_options(arguments):
        if flag == "--params-file":
            sources.append(Source(Path(operand), read_sections(Path(operand))))
            continue
        target, _, text = operand.partition(":=")
        node, _, name = target.rpartition(":")
        with about(f"parameter {name}"):
            value = read_value(text)
        if not sources or sources[-1].path is not None:
            sources.append(Source(None, []))
        sections, nodes = sources[-1].sections, node or "/**"
        if not sections or sections[-1].nodes != nodes:
            sections.append(Section(nodes, {}))
        sections[-1].values[name] = value
    return sources


def _parameter_options(arguments: Sequence[str]) -> Iterator[tuple[str, str]]:
    is_for_ros = False
    words = iter(arguments)
    for word in words:
        if word in ("--ros-args", "--"):
            is_for_ros = word == "--ros-args"
        elif is_for_ros and word in ("-p", "--param", "--params-file"):
            yield word, next(words)
