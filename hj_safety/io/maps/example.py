"""Writes small Lanelet2 maps, for the guide and for benchmarks."""

from collections.abc import Iterable
from pathlib import Path
from xml.etree.ElementTree import Element, ElementTree, SubElement, indent

import numpy as np


def write_lanes(path: Path, lanes: Iterable[tuple[np.ndarray, np.ndarray, str]]) -> None:
    """Each lane is its left and its right bound, as points x + iy in m, and its subtype."""
    root = Element("osm", generator="hj_safety")

    def added(kind: str, **tags: str) -> Element:
        element = SubElement(root, kind, id=str(len(root) + 1))
        for key, value in tags.items():
            SubElement(element, "tag", k=key, v=value)
        return element

    for left, right, subtype in lanes:
        lanelet = added("relation", type="lanelet", subtype=subtype)
        for role, bound in (("left", left), ("right", right)):
            way = added("way", type="line_thin")
            SubElement(lanelet, "member", type="way", role=role, ref=way.attrib["id"])
            for point in bound:
                node = added("node", local_x=f"{point.real:.3f}", local_y=f"{point.imag:.3f}")
                node.attrib |= {"lat": "", "lon": ""}
                SubElement(way, "nd", ref=node.attrib["id"])
    root[:] = sorted(root, key=lambda it: ("node", "way", "relation").index(it.tag))
    indent(root)
    ElementTree(root).write(path, encoding="UTF-8", xml_declaration=True)
