"""What the tags of a Lanelet2 map open to cars.

These are the rules of lanelet2_traffic_rules, with shoulders, car parks and junction areas added.
"""

from hj_safety.io.maps.osm import Tags

_YES = ("yes", "true", "1")
_NO = ("no", "false", "0")

# Subtypes of lanelets and of areas. One with no subtype is a road.
_ROADS = {"", "road", "highway", "play_street", "exit"}
_SHOULDERS = {"road_shoulder", "shoulder"}
_OPEN_AREAS = {"parking", "freespace"}
_ISLANDS = {"traffic_island", "vegetation", "building", "keepout"}

_AUTOWARE_POLYGONS = {"parking_lot", "intersection_area"}  # types of ways


def is_lanelet_for_cars(tags: Tags) -> bool:
    return tags.get("type") == "lanelet" and _admits_cars(tags, _ROADS | _SHOULDERS)


def is_area_for_cars(tags: Tags) -> bool:
    """Of a relation. An area with no subtype says nothing of what it is, so it is not road."""
    return _is_area(tags) and _admits_cars(tags, (_ROADS - {""}) | _SHOULDERS | _OPEN_AREAS)


def is_island(tags: Tags) -> bool:
    """Of a relation: whether it is an area that is closed even inside a car park or a junction."""
    return _is_area(tags) and tags.get("subtype") in _ISLANDS and not is_area_for_cars(tags)


def is_polygon_for_cars(tags: Tags) -> bool:
    """Of a way: whether it outlines one of Autoware's car parks or junction areas."""
    return tags.get("type") in _AUTOWARE_POLYGONS and _participant_rule(tags) is not False


def is_parking_space(tags: Tags) -> bool:
    """Of a way: whether it is the axis of one of Autoware's parking spaces."""
    return tags.get("type") == "parking_space" and "width" in tags


def is_two_way(tags: Tags) -> bool:
    """Of a lanelet, for cars."""
    for key in ("one_way", "one_way:vehicle:car", "one_way:vehicle"):
        if key in tags:
            return tags[key] in _NO
    return False


def _is_area(tags: Tags) -> bool:
    return tags.get("type") in ("multipolygon", "area")


def _admits_cars(tags: Tags, open_subtypes: set[str]) -> bool:
    stated = _participant_rule(tags)
    return tags.get("subtype", "") in open_subtypes if stated is None else stated


def _participant_rule(tags: Tags) -> bool | None:
    """Whether participant tags admit cars, or None without any. They bar all who are not listed."""
    for key in ("participant:vehicle:car", "participant:vehicle"):
        if key in tags:
            return tags[key] in _YES
    if any(key.startswith("participant") for key in tags):
        return False
    return None
