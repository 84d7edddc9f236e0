"""The obstacles as one state meets them: its clearance from them, and who follows it."""

from hj_safety.escape.region.gaps import crosses_ray, swept_box_gap
from hj_safety.escape.region.surroundings import Site, Surroundings, placed, reach_along_axes
from hj_safety.escape.region.wide import Wide, any_of, where
from hj_safety.jit import kernel
from hj_safety.model.body_motion import Placement, placement_at
from hj_safety.model.distance import Ends, extent, outline, unit
from hj_safety.model.line import SAME_WAY

NOBODY = -1  # in place of a hazard


@kernel(forceinline=True)
def _from_site(site: Site, at: Placement) -> Placement:
    return at[0] - site.x, at[1] - site.y, at[2], at[3]


@kernel(forceinline=True)
def _gap_between(first: Wide, last: Wide) -> Wide:
    """From 0 to the nearest of the values between two. It is negative if 0 is among them."""
    return max(min(first, last), -max(first, last))


@kernel(forceinline=True)
def obstacle_gap(
    scene: Surroundings, site: Site, hazard: int, ends: Ends, steps: tuple[int, int], enough: Wide
) -> Wide:
    """While the car moves evenly between two times. It is at most `enough`."""
    car, body = scene.car, scene.obstacles[hazard]
    first = _from_site(site, placed(scene.predictions[steps[0], hazard]))
    last = _from_site(site, placed(scene.predictions[steps[1], hazard]))
    later = scene.predictions[steps[1], hazard]
    uncertainty, own_reach = later.uncertainty, reach_along_axes(outline(car), ends)

    # Most are far away, or in another lane: they stay apart along x or along y.
    along_x = _gap_between(first[0] - ends[0][0], last[0] - ends[1][0]) - later.reach_x
    along_y = _gap_between(first[1] - ends[0][1], last[1] - ends[1][1]) - later.reach_y
    if not any_of(max(along_x - own_reach[0], along_y - own_reach[1]) < enough):
        return enough

    needed = enough + uncertainty
    gap = swept_box_gap(outline(car), ends, outline(body), (first, last), needed)
    if body.is_hull and any_of(gap < needed):
        gap = max(gap, _outline_gap(scene, site, hazard, ends, steps, needed))
    return where(gap < needed, gap - uncertainty, enough)


@kernel()
def _outline_gap(
    scene: Surroundings, site: Site, hazard: int, ends: Ends, steps: tuple[int, int], enough: Wide
) -> Wide:
    car, gap, inside = scene.car, enough, enough < enough
    for edge in scene.outline_edges[scene.first_edge[hazard] : scene.first_edge[hazard + 1]]:
        first = _from_site(site, placement_at(edge, scene.paths, scene.times[steps[0]]))
        last = _from_site(site, placement_at(edge, scene.paths, scene.times[steps[1]]))
        gap = min(gap, swept_box_gap(outline(car), ends, outline(edge), (first, last), gap))
        inside = inside ^ crosses_ray(last, edge.half_length, ends[1][0], ends[1][1])
    return where(inside, min(gap, -car.half_width - car.radius), gap)


@kernel()
def mark_followers(
    scene: Surroundings, site: Site, lane: tuple[float, float], own_speed: float
) -> None:
    """Mark those who may yield, and drive the car's way wholly behind it and in its lane.

    One that is only partly in its lane must be able to stop behind it by ordinary braking.
    """
    car, (lane_cos, lane_sin), follows = scene.car, lane, site.follows
    for hazard, body in enumerate(scene.obstacles):
        follows[hazard] = False
        other = scene.predictions[0, hazard]
        if not scene.may_yield[hazard] or other.cos * lane_cos + other.sin * lane_sin < SAME_WAY:
            continue
        # In a bend, the chord between two cars of one lane has the mean of their headings.
        cos, sin = unit(lane_cos + other.cos, lane_sin + other.sin)
        behind = (site.x - other.x) * cos + (site.y - other.y) * sin
        aside = (site.y - other.y) * cos - (site.x - other.x) * sin
        lengths = extent(outline(body), placed(other), cos, sin) + car.half_length + car.radius
        half_width, own_half_width = body.half_width + body.radius, car.half_width + car.radius
        if behind <= lengths or abs(aside) >= half_width + own_half_width:
            continue
        speed = body.top_speed
        its_stop = speed * scene.others_reaction_time + speed**2 / (2 * scene.ordinary_brake)
        own_stop = own_speed**2 / (2 * car.grip)
        in_lane = abs(aside) <= max(half_width, own_half_width)
        follows[hazard] = in_lane or its_stop < behind - lengths + own_stop
