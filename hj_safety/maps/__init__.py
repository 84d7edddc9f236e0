"""Lanelet2 and CommonRoad maps as roads."""

from hj_safety.maps.local import load_map, localised

__all__ = ["load_map", "localised"]
