"""What OpenDRIVE opens to cars, and which way they drive. Its words are in lower case here."""

from collections import defaultdict
from enum import Enum, auto
from itertools import pairwise
from xml.etree.ElementTree import Element

from hj_safety.errors import InputError
from hj_safety.io.maps.opendrive.records import numbers, word

_FOR_TRAFFIC = {
    *("driving", "bidirectional", "entry", "exit", "onramp", "offramp", "connectingramp"),
    *("sliplane", "mwyentry", "mwyexit", "hov", "shared"),
}
_BESIDE_TRAFFIC = {"shoulder", "stop", "parking"}
_CLOSED = {
    *("none", "border", "curb", "median", "sidewalk", "walking", "biking", "restricted", "bus"),
    *("taxi", "tram", "rail", "roadworks", "special1", "special2", "special3"),
}
KNOWN_TYPES = _FOR_TRAFFIC | _BESIDE_TRAFFIC | _CLOSED

# Among the users that an <access> names.
_CARS = "passengercar"
_SOME_CARS = {_CARS, "autonomoustraffic", "throughtraffic", "simulator", "hov", "none"}


class Use(Enum):
    """What cars do on a lane."""

    NOTHING = auto()
    PULL_OVER = auto()  # it is road, but no traffic follows it
    DRIVE_ALONG = auto()  # the way that s grows
    DRIVE_AGAINST = auto()
    DRIVE_BOTH_WAYS = auto()


def type_of(lane: Element) -> str:
    return word(lane, "type", "none")


def uses_across(lanes: dict[int, Element], road: Element) -> dict[int, Use]:
    """Of one section's lanes, by id. Raises InputError if a direction or an access is unclear.

    Where only shoulders part the two directions, they are the median. CARLA's motorways are drawn
    so, and have a barrier on it.
    """
    uses = {lane_id: _use(lane, lane_id, road) for lane_id, lane in lanes.items()}
    others = sorted(lane_id for lane_id, lane in lanes.items() if type_of(lane) != "shoulder")
    for right, left in pairwise(others):
        if {uses[right], uses[left]} == {Use.DRIVE_ALONG, Use.DRIVE_AGAINST}:
            uses |= {lane_id: Use.NOTHING for lane_id in lanes if right < lane_id < left}
    return uses


def _use(lane: Element, lane_id: int, road: Element) -> Use:
    kind = type_of(lane)
    if kind not in _FOR_TRAFFIC | _BESIDE_TRAFFIC or not _admits_cars(lane, lane_id):
        return Use.NOTHING
    if kind in _BESIDE_TRAFFIC:
        return Use.PULL_OVER
    keeps_right = _one_of(road, "rule", "rht", "lht") == "rht"
    direction = _one_of(lane, "direction", "standard", "reversed", "both")
    if kind == "bidirectional" or direction == "both":
        return Use.DRIVE_BOTH_WAYS
    is_usually_along = (lane_id < 0) == keeps_right
    return Use.DRIVE_ALONG if is_usually_along == (direction == "standard") else Use.DRIVE_AGAINST


def _one_of(element: Element, name: str, default: str, *others: str) -> str:
    if (value := word(element, name, default)) not in (default, *others):
        raise InputError(f'a <{element.tag}> has the unknown {name} "{element.attrib[name][:40]}"')
    return value


def _admits_cars(lane: Element, lane_id: int) -> bool:
    """The <access> records that start at one place hold together, until the next such place."""
    rules_from: dict[float, dict[str, set[str]]] = defaultdict(lambda: defaultdict(set))
    for access in lane.iterfind("access"):
        users = {word(it, "type") for it in access.iterfind("restriction")}
        (start,) = numbers(access, "sOffset")
        rules_from[start][word(access, "rule", "deny")] |= users | {word(access, "restriction")}
    answers = {
        _CARS not in rules["deny"] and (not rules["allow"] or bool(rules["allow"] & _SOME_CARS))
        for rules in rules_from.values()
    }
    if min(rules_from, default=1.0) > 0:
        answers.add(True)
    if len(answers) > 1:
        raise InputError(f"lane {lane_id} is closed to cars for only a part of its <laneSection>")
    return answers.pop()
