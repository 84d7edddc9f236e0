"""The lanes for cars in a CommonRoad file, 2018b or 2020a."""

from pathlib import Path
from xml.etree.ElementTree import Element

import numpy as np

from hj_safety.maps.lanes import MAX_BYTES, Lane, lane_between, number
from hj_safety.reading.xml import top_elements

_NOT_FOR_CARS = {"sidewalk", "crosswalk", "bicycleLane"}


def read_lanes(path: Path) -> list[Lane]:
    """Raises InputError."""
    return [
        lane_between(
            _bound(element, "leftBound"),
            _bound(element, "rightBound"),
            f"{path}: lanelet {element.get('id', '')[:40]}",
        )
        for element in top_elements(path, "commonRoad", MAX_BYTES)
        if element.tag == "lanelet"
        and not _NOT_FOR_CARS & {(it.text or "").strip() for it in element.iterfind("laneletType")}
    ]


def _bound(lanelet: Element, side: str) -> np.ndarray:
    points = lanelet.iterfind(f"{side}/point")
    return np.array([(number(it.findtext("x")), number(it.findtext("y"))) for it in points])
