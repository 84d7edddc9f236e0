"""The values that parameter files give a node: one reading for the node, a replay and a simulation.

rcl joins the sections of one name, whichever files they are in. Of the joined sections that apply
to a node, the one whose name first appeared later wins.

Without ROS, a file that only ROS's stricter syntax forbids is read all the same, with a warning:
replays and simulations have always taken such files.
"""

import logging
from collections.abc import Callable, Collection, Sequence
from os.path import exists
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable, read_text
from hj_safety.monitor.settings.parameter_names import (
    foreign_names,
    require_known,
    require_no_near_miss,
)
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import Settings, settings_of
from hj_safety.monitor.settings.plain_yaml import as_type_of, parse_plain
from hj_safety.monitor.settings.ros_yaml import SECTION_KEY, Section, read_sections
from hj_safety.monitor.vetting import about

DEFAULT_NODE = "/hj_safety"

_GATE = "/hj_safety_gate"
_FILE_NAMES = ("road.file", "vehicle_info", "tables")  # the parameters that name a file
_GROUPS = {it.rpartition(".")[0] for it in SPECS if "." in it}
_MOST_LISTED = 8  # names in one message

Warn = Callable[[str], object]


class Source(NamedTuple):
    """A parameter file, or a `-p` of the command line, which has no `path`."""

    path: Path | None
    sections: list[Section]

    @property
    def label(self) -> str:
        return printable(self.path or "the command line")


def read_settings(*paths: str | Path) -> Settings:
    """With no file, the defaults. Raises InputError."""
    values = read_parameters(*paths)
    with about(printable(", ".join(map(str, paths)))):
        return settings_of(values)


def read_parameters(*paths: str | Path) -> dict[str, Any]:
    """By their dotted names, for those who run without ROS. Raises InputError."""
    warn = logging.getLogger(__name__).warning
    sources = [Source(Path(it), _sections_without_ros(Path(it), warn)) for it in paths]
    node = _intended_node(sources)
    if node != DEFAULT_NODE:
        warn(f"the parameters are read as for the node {node}")
    return values_for_node(sources, node, SPECS, warn)


def values_for_node(
    sources: Sequence[Source], node: str, known: Collection[str], warn: Warn
) -> dict[str, Any]:
    """The values of the `known` parameters, for the node of that full name. Raises InputError."""
    for source in sources:
        with about(source.label):
            _vet_names(source, node, known, warn)
    _require_files_apply(sources, node, known, warn)

    applying = [(source, it) for source in sources for it in source.sections if it.applies_to(node)]
    ranks = list(dict.fromkeys(section.nodes for _, section in applying))
    values: dict[str, Any] = {}
    set_in: dict[str, Section] = {}
    for source, section in applying:
        for name, value in section.values.items():
            if name not in known:
                continue
            earlier = set_in.get(name, section)
            if ranks.index(earlier.nodes) <= ranks.index(section.nodes):
                set_in[name] = section
                values[name] = _beside(source.path, value) if name in _FILE_NAMES else value
            elif value != values[name]:
                warn(
                    f"{source.label}: {name} has no effect, since ROS lets the section "
                    f"{earlier.nodes} override {section.nodes} here"
                )
    return values


def _sections_without_ros(path: Path, warn: Warn) -> list[Section]:
    """As ROS reads them, or as plain YAML if only that gives each parameter its type."""
    text = read_text(path)
    try:
        sections = read_sections(path, text)
    except InputError as error:
        refusal = str(error)
        if (plain := _plain_reading(text)) is None:
            raise
    else:
        if (name := _first_mistyped(sections)) is None or (plain := _plain_reading(text)) is None:
            return sections
        refusal = f"{printable(path)}: ROS reads {name} as another type; check its quotes"
    warn(f"{refusal}. The node would refuse this file; here it is read as plain YAML")
    return plain


def _plain_reading(text: str) -> list[Section] | None:
    """None unless it has a section for the node, and every value there is of the right type.

    It is None too if one of our parameters stands outside every section, where it would be lost.
    """
    sections, outside = parse_plain(text)
    ours = [it for it in sections if _may_apply(it)]
    unset = SPECS.keys() - {name for it in ours for name in it.values}
    for name in outside:
        beside_a_section = (name.removeprefix(f"{it.nodes}.") for it in ours)
        if not unset.isdisjoint(beside_a_section) or name in unset:
            return None
    for section in ours:
        for group in _GROUPS:
            if section.values.get(group) == "":  # as when all its keys are commented out
                del section.values[group]
        for name in section.values.keys() & SPECS.keys():
            section.values[name] = as_type_of(SPECS[name].default, section.values[name])
    return sections if ours and _first_mistyped(ours) is None else None


def _first_mistyped(sections: Sequence[Section]) -> str | None:
    for section in filter(_may_apply, sections):
        for name, value in section.values.items():
            if name in SPECS and not _has_type_of(SPECS[name].default, value):
                return name
    return None


def _has_type_of(default: Any, value: Any) -> bool:
    if isinstance(default, list):
        return isinstance(value, list) and all(_has_type_of(0.0, it) for it in value)
    if isinstance(default, float):
        return type(value) in (int, float)
    return type(value) is type(default)


def _may_apply(section: Section) -> bool:
    """To the node, in whatever namespace it is."""
    return section.names(DEFAULT_NODE) or section.pattern.endswith("*")


def _intended_node(sources: Sequence[Source]) -> str:
    """Without ROS there is no namespace, so the files have to say which one they are for.

    It is the root, unless a file speaks of the node only in another.
    """
    nodes = set()
    for source in sources:
        sections = [it for it in source.sections if it.names(DEFAULT_NODE)]
        sections = sections or [it for it in source.sections if it.pattern.endswith("*")]
        if not any(it.applies_to(DEFAULT_NODE) for it in sections):
            nodes |= {_namespace_of(it) + DEFAULT_NODE for it in sections}
    if len(nodes) > 1:
        files = ", ".join(it.label for it in sources)
        raise InputError(f"{files}: there are sections for {_listed(sorted(nodes))}; keep one")
    return nodes.pop() if nodes else DEFAULT_NODE


def _namespace_of(section: Section) -> str:
    """One of those that the section applies in."""
    return section.pattern.rpartition("/")[0].replace("/**", "").replace("*", "any")


def _vet_names(source: Source, node: str, known: Collection[str], warn: Warn) -> None:
    for section in source.sections:
        if not section.applies_to(node):
            continue
        if section.names(node):
            require_known(section.values, known)
            continue
        require_no_near_miss(section.values, known)
        if ignored := foreign_names(section.values, known):
            warn(f"{source.label}: ignored, as meant for other nodes: {_listed(ignored)}")


def _require_files_apply(
    sources: Sequence[Source], node: str, known: Collection[str], warn: Warn
) -> None:
    """A file for other nodes may come beside ours. Alone, or with our names, it is a mistake."""
    files = [it for it in sources if it.path is not None]
    unused = [it for it in files if not any(part.applies_to(node) for part in it.sections)]
    for source in unused:
        is_the_safety_nodes = all(it.names(DEFAULT_NODE) for it in source.sections)
        if node.endswith(_GATE) and is_the_safety_nodes and len(unused) < len(files):
            continue  # A launch file gives both nodes the same files.
        others = _listed([it.nodes for it in source.sections]) or "none"
        cause = (
            f"{source.label}: nothing in it applies, since it has no {SECTION_KEY} "
            f"for the node {node}; its sections: {others}"
        )
        if len(unused) == len(files) or any(_looks_ours(it, known) for it in source.sections):
            raise InputError(cause)
        warn(cause)
    for source in files:
        for section in source.sections:
            names_ours = any(map(section.names, (node, DEFAULT_NODE, _GATE)))
            is_misnamed = not (section.applies_to(node) or names_ours)
            if is_misnamed and source not in unused and _looks_ours(section, known):
                warn(f"{source.label}: the section {section.nodes} does not apply to {node}")


def _looks_ours(section: Section, known: Collection[str]) -> bool:
    return 2 * sum(name in known for name in section.values) > len(section.values)


def _beside(file: Path | None, named: Any) -> Any:
    """A relative path that is not in the working folder is looked for beside the parameter file."""
    if file is None or not isinstance(named, str) or not named or exists(named):
        return named
    return str(file.parent / named) if exists(file.parent / named) else named


def _listed(names: Sequence[str]) -> str:
    more = " and more" if len(names) > _MOST_LISTED else ""
    return printable(", ".join(it[:100] for it in names[:_MOST_LISTED])) + more
