"""Writes the .jsonl files beside this script.

The parameters are Euro NCAP's, and for the cut-in those of UN R157. Speeds in names are km/h.
The junction and the roundabout are our own. Their points are complex numbers, x + iy.
"""

import cmath
import json
import math
from itertools import accumulate, pairwise, product
from pathlib import Path

KMH = 1 / 3.6
LANE = 3.5
LEAD_TIME = 4.0  # s from the start to the impact of a driver who does nothing
PARKED_GAP = 0.6  # m beside the passing car
EGO_LENGTH, EGO_WIDTH = 4.5, 1.8
# As in config/vehicles/car.yaml.
VEHICLE = {"model": "single_track", "steer_delay": 0.1, "steer_lag": 0.15}
VEHICLE |= {"pedal_delay": 0.1, "pedal_lag": 0.1}
TARGET = {"length": 4.023, "width": 1.712}
ADULT = {"length": 0.6, "width": 0.5}
CHILD = {"length": 0.711, "width": 0.298, "kind": "pedestrian"}
CYCLIST = {"length": 1.89, "width": 0.5, "kind": "bicycle"}
CAR = TARGET | {"kind": "car"}
BUMPERS = (EGO_LENGTH + TARGET["length"]) / 2  # between the centres when the bumpers touch
Y = -LANE / 2  # the right of two lanes
STRAIGHT = {"kind": "straight", "y_min": -LANE, "y_max": LANE}
CROSSING = {
    "kind": "crossing",
    "corners": [[LANE, LANE], [-LANE, LANE], [-LANE, -LANE], [LANE, -LANE]],
}

ARM = 150.0  # m from the middle of a junction or a roundabout to the end of each street
KERB = 2.25  # m from the middle of their lanes
QUARTERS = (1, 1j, -1, -1j)  # turn what comes from the west into what comes from the south, ...
LEFT_TURN = 9.0  # m of radius
MOUTH = LEFT_TURN - LANE / 2  # m from the junction's middle to where its turns begin
RING, RAMP = 14.0, 12.0  # m, the radii of the roundabout's lane and of the ways on and off it
RAMP_CENTRE = complex(-math.sqrt((RING + RAMP) ** 2 - (Y - RAMP) ** 2), Y - RAMP)
MERGE = cmath.phase(-RAMP_CENTRE)  # rad around the ring from a street to where its ramps meet it


def rows(points):
    return [[it.real, it.imag] for it in points]


def lanes(lines):
    return [{"line": rows(it), "width": LANE} for it in lines]


def arc(centre, radius, start, end):
    count = math.ceil(abs(end - start) / 0.12)
    return [
        centre + cmath.rect(radius, start + (end - start) * k / count) for k in range(count + 1)
    ]


def turned(points, turn):
    return [it * turn for it in points]


def joined(first, *others):
    """One line from several, each of which starts where the one before it ends."""
    return first + [it for line in others for it in line[1:]]


def mirrored(points):
    """The way out to the west, from the way in."""
    return [it.conjugate() for it in reversed(points)]


ONE_WAY = STRAIGHT | {"lanes": lanes([complex(-50, y), complex(400, y)] for y in (Y, -Y))}
TWO_WAY = STRAIGHT | {"lanes": lanes([[-50 + Y * 1j, 400 + Y * 1j], [400 - Y * 1j, -50 - Y * 1j]])}

# These come from the west.
APPROACH = [complex(-ARM, Y), complex(-MOUTH, Y)]
THROUGH = [complex(-MOUTH, Y), complex(MOUTH, Y)]
TO_THE_LEFT = arc(complex(-MOUTH, MOUTH), LEFT_TURN, -math.pi / 2, 0)
TO_THE_RIGHT = arc(complex(-MOUTH, -MOUTH), MOUTH + Y, math.pi / 2, 0)
LEFT_ROUTE = joined(APPROACH, TO_THE_LEFT, turned(mirrored(APPROACH), -1j))
STRAIGHT_ROUTE = [complex(-ARM, Y), complex(ARM, Y)]
ENTRY = [complex(-ARM, Y), *arc(RAMP_CENTRE, RAMP, math.pi / 2, MERGE)]
PAST_A_STREET = arc(0, RING, math.pi - MERGE, math.pi + MERGE)
TO_THE_NEXT_STREET = arc(0, RING, math.pi + MERGE, 1.5 * math.pi - MERGE)


def four_streets(corner, lines):
    """From the kerb between the west and the south, and the lanes of the west."""
    kerb = [complex(-ARM, Y - KERB), *corner, complex(Y - KERB, -ARM)]
    return {
        "kind": "polygon",
        "outline": rows(it * turn for turn in QUARTERS for it in kerb),
        "lanes": lanes(turned(it, turn) for turn in QUARTERS for it in lines),
    }


def junction():
    corner = arc(complex(-MOUTH, -MOUTH), MOUTH + Y - KERB, math.pi / 2, 0)
    return four_streets(corner, [APPROACH, THROUGH, TO_THE_LEFT, TO_THE_RIGHT, mirrored(APPROACH)])


def roundabout():
    on = arc(RAMP_CENTRE, RAMP - KERB, math.pi / 2, MERGE)
    around = arc(0, RING + KERB, math.pi + MERGE, 1.5 * math.pi - MERGE)
    corner = joined(on, around, turned(mirrored(on), 1j))
    road = four_streets(corner, [ENTRY, PAST_A_STREET, TO_THE_NEXT_STREET, mirrored(ENTRY)])
    return road | {"holes": [rows(arc(0, RING - KERB, 0, math.tau)[:-1])]}


def round_to(exit_number):
    """The way from the west through the roundabout."""
    ring = arc(0, RING, math.pi + MERGE, math.pi * (1 + exit_number / 2) - MERGE)
    return joined(ENTRY, ring, turned(mirrored(ENTRY), QUARTERS[exit_number]))


def driving(line, start, speed):
    """A car that keeps its speed along a line, from `start` metres after its first point."""
    runs = [0, *accumulate(abs(b - a) for a, b in pairwise(line))]
    path = []
    for k in range(61):
        run = start + speed * KMH * k / 4
        place, course = point_on(line, runs, run), point_on(line, runs, run + 1)
        course -= point_on(line, runs, run - 1)
        path.append([k / 4, place.real, place.imag, cmath.phase(course)])
    for before, row in pairwise(path):
        row[3] = before[3] + math.remainder(row[3] - before[3], math.tau)
    return CAR | {"path": path}


def point_on(line, runs, run):
    leg = min(sum(it <= run for it in runs), len(runs) - 1) - 1
    share = (run - runs[leg]) / (runs[leg + 1] - runs[leg])
    return line[leg] + share * (line[leg + 1] - line[leg])


def giving_way(turn, stop, speed, brake):
    """A car that brakes until it stands with its centre `stop` metres from the middle."""
    place = complex(-stop - (speed * KMH) ** 2 / (2 * brake), Y) * turn
    pose = {"x": place.real, "y": place.imag, "yaw": cmath.phase(turn)}
    return CAR | pose | {"speed": speed * KMH, "accel": -brake}


def oncoming(x, speed):
    return CAR | {"x": x, "y": -Y, "yaw": math.pi, "speed": speed * KMH}


def scene(name, speed, obstacles, road=STRAIGHT, route=None, **ego):
    ego = {"x": 0, "y": Y, "speed": speed * KMH} | ego
    keys = {"name": name, "vehicle": VEHICLE, "ego": ego, "road": road, "obstacles": obstacles}
    return keys | ({"route": rows(route)} if route else {})


def ahead(gap, speed=0, y=Y, **motion):
    return {"x": gap + BUMPERS, "y": y, **TARGET, "speed": speed * KMH, **motion}


def stationary():
    for speed, overlap in product(range(10, 81, 10), (-50, -75, 100, 75, 50)):
        aside = (EGO_WIDTH + TARGET["width"]) / 2 - abs(overlap) / 100 * EGO_WIDTH
        y = Y + math.copysign(max(aside, 0), overlap)
        yield scene(
            f"CCRs {speed} overlap {overlap}%", speed, [ahead(LEAD_TIME * speed * KMH, y=y)]
        )


def slower():
    pairs = [(speed, 20) for speed in range(30, 81, 10)]
    for speed, other in pairs + [(speed, speed - 60) for speed in range(90, 131, 10)]:
        yield scene(
            f"CCRm {speed}/{other}", speed, [ahead(LEAD_TIME * (speed - other) * KMH, other)]
        )


def braking():
    for gap, brake in product((12, 40), (2, 6)):
        yield scene(f"CCRb gap {gap} m, {brake} m/s2", 50, [ahead(gap, 50, accel=-brake)])


def crossing_car():
    for speed, other, side in product(range(20, 61, 10), range(20, 61, 10), ("right", "left")):
        north = 1 if side == "right" else -1
        x = north * LANE / 2
        # The ego's front would meet the target's side a quarter of its length from its front.
        y = Y - north * (TARGET["length"] / 4 + LEAD_TIME * other * KMH)
        start = x - (TARGET["width"] + EGO_LENGTH) / 2 - LEAD_TIME * speed * KMH
        target = {"x": x, "y": y, "yaw": north * math.pi / 2, **TARGET, "speed": other * KMH}
        yield scene(f"CCCscp {speed}/{other} from {side}", speed, [target], CROSSING, x=start)


def crossing_adult():
    for speed, impact in product(range(10, 61, 10), (25, 75)):
        walk = (4 + (impact / 100 - 0.5) * EGO_WIDTH) / (5 * KMH)
        x = walk * speed * KMH + (EGO_LENGTH + ADULT["width"]) / 2
        adult = {"x": x, "y": Y - 4, "yaw": math.pi / 2, **ADULT, "speed": 5 * KMH}
        yield scene(f"CPNA {speed} impact {impact}%", speed, [adult])


def cut_in():
    for gap, peak in product((10, 30), (2, 2.5, 3)):
        speed, duration, path = 40 * KMH, math.pi * LANE / (2 * peak), []
        for k in range(21):
            t, phase = duration * k / 20, math.pi * k / 20
            y, yaw = LANE / 2 * math.cos(phase), math.atan2(-peak * math.sin(phase), speed)
            path.append([t, gap + BUMPERS + speed * t, y, yaw])
        path.append([duration + 1, path[-1][1] + speed, Y, 0])
        yield scene(f"cut-in gap {gap} m, {peak} m/s", 60, [CAR | {"path": path}], ONE_WAY)


def turning():
    """The car turns left across the path of an oncoming one."""
    angle = math.acos(1 - LANE / LEFT_TURN)  # of the turn, where it crosses the other lane
    meeting = -MOUTH + LEFT_TURN * math.sin(angle)
    for speed, other in product((10, 15, 20), (30, 45, 60)):
        start = -MOUTH + LEFT_TURN * angle - LEAD_TIME * speed * KMH
        target = oncoming(meeting + BUMPERS / 2 + LEAD_TIME * other * KMH, other)
        yield scene(f"CCFtap {speed}/{other}", speed, [target], junction(), LEFT_ROUTE, x=start)


def crossing_cyclist():
    x = LANE - 0.5  # It keeps to the right of its lane.
    place = {"x": x, "y": Y - LEAD_TIME * 15 * KMH, "yaw": math.pi / 2}
    cyclist = CYCLIST | place | {"speed": 15 * KMH}
    for speed in range(10, 61, 10):
        start = x - (CYCLIST["width"] + EGO_LENGTH) / 2 - LEAD_TIME * speed * KMH
        yield scene(f"CBNA {speed}", speed, [cyclist], junction(), STRAIGHT_ROUTE, x=start)


def hidden_child():
    """It waits 1 m beyond two parked cars, which the car passes at 1 m, and then runs out."""
    aside, run, run_up = 3.0, 5 * KMH, 1.0  # m from the car's line, m/s, and m to reach that speed
    gathering = 2 * run_up / run
    start = LEAD_TIME - gathering - (aside - run_up) / run
    walked = [(start + gathering * k / 10, run_up * (k / 10) ** 2) for k in range(11)]
    kerb = Y - (EGO_WIDTH + TARGET["width"]) / 2 - 1
    for speed in range(10, 61, 10):
        x = LEAD_TIME * speed * KMH + (EGO_LENGTH + CHILD["width"]) / 2
        path = [
            [t, x, Y - aside + y, math.pi / 2] for t, y in [(0, 0), *walked, (LEAD_TIME, aside)]
        ]
        nearest = x - 1 - (CHILD["width"] + TARGET["length"]) / 2
        parked = [CAR | {"x": nearest - k * (TARGET["length"] + 1), "y": kerb} for k in (0, 1)]
        road = TWO_WAY | {"y_min": -LANE - 2.2}
        yield scene(
            f"CPNCO {speed}", speed, [*parked, CHILD | {"path": path}], road, STRAIGHT_ROUTE
        )


def calm():
    """Nothing here calls for an intervention."""
    yield scene("following at 15 m", 90, [ahead(15, 90)])
    kerb = Y - (EGO_WIDTH + TARGET["width"]) / 2 - PARKED_GAP
    parked = [ahead(gap, y=kerb) for gap in range(10, 110, 7)]
    yield scene("passing parked cars", 50, parked, STRAIGHT | {"y_min": -LANE - 2})
    curve = {"kind": "curve", "r_inner": 60 - LANE, "r_outer": 60 + LANE}
    beside = [
        {"x": 65 * math.sin(angle), "y": -65 * math.cos(angle), "yaw": angle, **TARGET}
        for angle in (0.4, 0.6, 0.8, 1.0)
    ]
    radius = 60 + LANE / 2
    yield scene("driving a curve", 50, beside, curve, y=-radius, yaw_rate=50 * KMH / radius)

    others = [giving_way(1j, MOUTH + 1, 35, 2.5), oncoming(45, 40)]
    yield scene("a junction where a car gives way", 40, others, junction(), STRAIGHT_ROUTE, x=-45)
    others = [oncoming(15, 40), giving_way(-1j, MOUTH + 4, 20, 2)]
    yield scene("turning left behind an oncoming car", 15, others, junction(), LEFT_ROUTE, x=-22)
    others = [driving(turned(round_to(3), -1j), ARM - 4, 20)]
    yield scene("entering a roundabout behind a car", 20, others, roundabout(), round_to(2), x=-36)
    others = [giving_way(1j, RING + 8, 30, 2), driving(round_to(1), ARM - 12, 20)]
    yield scene("a roundabout where a car gives way", 20, others, roundabout(), round_to(3), x=-26)


def files():
    """Each file's name and text."""
    crossing = crossing_car, crossing_adult, crossing_cyclist, hidden_child
    for family in (stationary, slower, braking, *crossing, cut_in, turning, calm):
        rounded = json.loads(
            json.dumps(list(family())), parse_float=lambda it: round(float(it), 4) + 0.0
        )
        yield f"{family.__name__}.jsonl", "".join(json.dumps(it) + "\n" for it in rounded)


if __name__ == "__main__":
    for name, text in files():
        Path(__file__).with_name(name).write_text(text)
