"""The road as one state meets it: its clearance, its direction, and the room to one side.

Most of a polygon's edges are far from the car. So each has a *wake*: a reading of the odometer
before which no manoeuvre can touch it, and it need not be looked at.
"""

import math

from hj_safety.escape.region.gaps import crosses_ray, direction_of, squared_distance, swept_box_gap
from hj_safety.escape.region.surroundings import UNWATCHED, Edge, Site, Surroundings, placed
from hj_safety.escape.region.wide import Wide, any_of, greatest, spread, where
from hj_safety.jit import kernel
from hj_safety.model.bodies import RING, WALL, Body, Outline
from hj_safety.model.body_motion import Placement
from hj_safety.model.distance import Ends, extent, footprint, nearest_point
from hj_safety.model.motion import clip
from hj_safety.model.vehicles.car import Car

_BESIDE = 8.0  # m, beyond which a polygon's edge says nothing about the lane
_ALONG = 0.8  # the least cosine between the lane and an edge that runs along it
_KEPT = 1000.0  # m of an endless box that are kept, beyond all that the car can travel


@kernel()
def fill_edges(scene: Surroundings, site: Site, speed: float) -> None:
    """As seen from the site. An endless one is cut, so that float32 can tell its sides."""
    fastest = speed + max(scene.car.max_accel, scene.held_accel) * scene.times[scene.horizon_index]
    kept = _KEPT + fastest * scene.times[-1]
    for index, body in enumerate(scene.edges):
        edge, x, y = site.edges[index], body.x - site.x, body.y - site.y
        along, across = -x * body.cos - y * body.sin, x * body.sin - y * body.cos
        beyond, beside = abs(along) - body.half_length, abs(across) - body.half_width
        edge.distance = math.sqrt(max(beyond, 0.0) ** 2 + max(beside, 0.0) ** 2)
        half_length, half_width = min(body.half_length, kept), min(body.half_width, kept)
        if body.reach > kept:
            spare_length, spare_width = body.half_length - half_length, body.half_width - half_width
            along = clip(along, -spare_length, spare_length)
            across = clip(across, -spare_width, spare_width)
            x += along * body.cos - across * body.sin
            y += along * body.sin + across * body.cos
        edge.x, edge.y, edge.cos, edge.sin = x, y, body.cos, body.sin
        edge.half_length, edge.half_width = half_length, half_width
        edge.shape_error = body.shape_error


@kernel(forceinline=True)
def reset_wakes(site: Site) -> None:
    """For a car that starts at the site."""
    for edge in site.edges:
        edge.wake = edge.distance - edge.shape_error


@kernel(forceinline=True)
def _list_awake(site: Site, alert: float) -> int:
    """Shortlist the edges that wake by a reading of the odometer. Returns their number.

    A branch for each edge would be mispredicted so often that it cost more than this list.
    """
    count = 0
    for index, edge in enumerate(site.edges):
        site.shortlist[count] = index
        count += edge.wake <= alert
    return count


@kernel()
def is_off_polygon(scene: Surroundings, x: float, y: float) -> bool:
    """A polygon's edges have no thickness, so a gap does not tell on which side a point is."""
    outside = len(scene.polygon) > 0
    for edge in scene.polygon:
        outside ^= crosses_ray((edge.x, edge.y, edge.cos, edge.sin), edge.half_length, x, y)
    return outside


@kernel(forceinline=True)
def _box_of(edge: Edge) -> Outline:
    return edge.half_length, edge.half_width, 0.0


@kernel(forceinline=True)
def _beyond_circle(body: Body, site: Site, x: Wide, y: Wide) -> Wide:
    """How far a point is outside a body's circle, in a form that float32 holds at any radius."""
    centre_x, centre_y = body.x - site.x, body.y - site.y
    at_site = centre_x**2 + centre_y**2 - body.radius**2
    power = x * (x - 2 * centre_x) + y * (y - 2 * centre_y) + at_site
    return power / (math.sqrt(max(power + body.radius**2, 0.0)) + body.radius)


@kernel(forceinline=True)
def road_clearance(
    scene: Surroundings, site: Site, odometer: float, ends: Ends, enough: Wide
) -> Wide:
    """From one placement to the next, at most `enough`. The first is known to keep that.

    No manoeuvre has travelled farther than `odometer` at the second.
    """
    car, least, after = scene.car, enough, ends[1]
    x, y, cos, sin = after
    for body in scene.bounds:
        shape = footprint(car, body)
        centre_x, centre_y = body.x - site.x, body.y - site.y
        if body.shape == WALL:
            gap = x * body.cos + y * body.sin - (centre_x * body.cos + centre_y * body.sin)
            gap -= extent(shape, after, body.cos, body.sin)
        elif body.shape == RING:  # The corner that is farthest from its centre is the nearest.
            along = math.copysign(shape[0], (x - centre_x) * cos + (y - centre_y) * sin)
            across = math.copysign(shape[1], (y - centre_y) * cos - (x - centre_x) * sin)
            corner = x + along * cos - across * sin, y + along * sin + across * cos
            gap = -_beyond_circle(body, site, corner[0], corner[1]) - shape[2]
        else:  # The inside of a bend, which a chord between two poses would cut.
            near_x, near_y = nearest_point(shape, after, centre_x, centre_y)
            gap = _beyond_circle(body, site, near_x, near_y) - shape[2]
        least = min(least, gap - body.shape_error)
    if len(site.edges):
        for index in site.shortlist[: _list_near(car, site, odometer, ends, least)]:
            edge, shape = site.edges[index], footprint(car, scene.edges[index])
            box_at = placed(edge), placed(edge)
            gap = swept_box_gap(shape, ends, _box_of(edge), box_at, least + edge.shape_error)
            least = min(least, gap - edge.shape_error)
    return least


@kernel(forceinline=True)
def _list_near(car: Car, site: Site, odometer: float, ends: Ends, enough: Wide) -> int:
    """Likewise those to which the car's circle may come nearer than `enough`. Renews the wakes."""
    (before_x, before_y, _, _), (x, y, _, _) = ends
    middle_x, middle_y = 0.5 * (before_x + x), 0.5 * (before_y + y)
    half_stride = math.sqrt((x - middle_x) * (x - middle_x) + (y - middle_y) * (y - middle_y))
    half_stride = where(enough > UNWATCHED, half_stride, -math.inf)
    needed = enough + (car.reach + car.radius)
    # Edges that may give the lane its direction are looked at too, to keep their wakes fresh.
    count, awake = 0, _list_awake(site, odometer + max(greatest(needed), _BESIDE))
    for index in site.shortlist[:awake]:
        edge = site.edges[index]
        away = math.sqrt(squared_distance(_box_of(edge), placed(edge), middle_x, middle_y))
        intrusion = half_stride + edge.shape_error - away
        edge.wake = odometer - greatest(intrusion)
        site.shortlist[count] = index
        count += any_of(intrusion + needed > 0)
    return count


@kernel(forceinline=True)
def road_direction(
    scene: Surroundings, site: Site, odometer: float, at: Placement
) -> tuple[Wide, Wide]:
    """The cosine and sine of the road's direction at a place that is nearest to its heading."""
    x, y, cos, sin = at
    directions = scene.directions
    if directions.by_edges:
        return _along_edges(site, odometer, at)
    if directions.period == 0:
        return cos, sin
    frame = directions.frame
    if directions.ring:
        road_cos, road_sin = direction_of(frame.y - site.y - y, x + (site.x - frame.x))
    else:
        road_cos, road_sin = spread(math.cos(frame.yaw)), spread(math.sin(frame.yaw))
    if directions.period < 2:  # A crossing
        across = abs(road_cos * cos + road_sin * sin) < math.sqrt(0.5)
        road_cos, road_sin = where(across, -road_sin, road_cos), where(across, road_cos, road_sin)
    way = math.copysign(1.0, road_cos * cos + road_sin * sin)
    return way * road_cos, way * road_sin


@kernel(forceinline=True)
def _along_edges(site: Site, odometer: float, at: Placement) -> tuple[Wide, Wide]:
    """Of the nearest edges on the left and on the right, the one that keeps straighter."""
    x, y, cos, sin = at
    left_cos = left_sin = right_cos = right_sin = spread(0.0)
    to_left = to_right = spread(_BESIDE**2)
    for index in site.shortlist[: _list_awake(site, odometer + _BESIDE)]:
        edge = site.edges[index]
        runs_along = abs(edge.cos * cos + edge.sin * sin) >= _ALONG
        if not any_of(runs_along):
            continue
        near_x, near_y = nearest_point(_box_of(edge), placed(edge), x, y)
        dx, dy = near_x - x, near_y - y
        squared = dx * dx + dy * dy
        squared = where(runs_along, squared, math.inf)
        aside = dy * cos - dx * sin
        is_left, is_right = (aside > 0) & (squared < to_left), (aside <= 0) & (squared < to_right)
        to_left, to_right = where(is_left, squared, to_left), where(is_right, squared, to_right)
        left_cos, left_sin = where(is_left, edge.cos, left_cos), where(is_left, edge.sin, left_sin)
        right_cos = where(is_right, edge.cos, right_cos)
        right_sin = where(is_right, edge.sin, right_sin)
    by_left, by_right = left_cos * cos + left_sin * sin, right_cos * cos + right_sin * sin
    is_left = abs(by_left) >= abs(by_right)
    alignment = where(is_left, by_left, by_right)
    way, has_none = math.copysign(1.0, alignment), alignment == 0
    return (
        where(has_none, cos, way * where(is_left, left_cos, right_cos)),
        where(has_none, sin, way * where(is_left, left_sin, right_sin)),
    )


@kernel(forceinline=True)
def room_along(scene: Surroundings, ray: Placement) -> float:
    """The distance along a ray from a point on the road to the roadside, or infinity."""
    half_width, room = scene.car.half_width + scene.car.radius, math.inf
    for body in scene.roadside:
        room = min(room, _ray_to(body, ray) + body.centre_only * half_width)
    return room


@kernel()
def _ray_to(body: Body, ray: Placement) -> float:
    x, y, cos, sin = ray
    dx, dy = x - body.x, y - body.y
    if body.shape == RING or body.radius > 0:
        to_nearest = -(dx * cos + dy * sin)
        half_chord_squared = body.radius**2 - (dx * sin - dy * cos) ** 2
        if half_chord_squared < 0:
            return math.inf
        if body.shape == RING:
            return to_nearest + math.sqrt(half_chord_squared)
        return to_nearest - math.sqrt(half_chord_squared) if to_nearest > 0 else math.inf

    # The ray in the body's own frame.
    along, across = dx * body.cos + dy * body.sin, dy * body.cos - dx * body.sin
    along_rate, across_rate = cos * body.cos + sin * body.sin, sin * body.cos - cos * body.sin
    if body.shape == WALL:
        return -along / along_rate if along_rate < 0 else math.inf
    enters_length, leaves_length = _within(along, along_rate, body.half_length)
    enters_width, leaves_width = _within(across, across_rate, body.half_width)
    enters, leaves = max(enters_length, enters_width), min(leaves_length, leaves_width)
    return enters if enters <= leaves and leaves >= 0 else math.inf


@kernel()
def _within(start: float, rate: float, half: float) -> tuple[float, float]:
    """The range of s for which |start + rate s| ≤ half."""
    rate = math.copysign(max(abs(rate), 1e-12), rate)
    middle, spread = -start / rate, half / abs(rate)
    return middle - spread, middle + spread
