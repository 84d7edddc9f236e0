"""Lanelet2 and CommonRoad maps as roads."""

from hj_safety.io.maps.local import drawn_area, load_map, localised

__all__ = ["drawn_area", "load_map", "localised"]
