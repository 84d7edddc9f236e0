"""Writes the .jsonl files beside this script.

The parameters are Euro NCAP's, and for the cut-in those of UN R157. Speeds in names are km/h.
"""

import json
import math
from itertools import product
from pathlib import Path

KMH = 1 / 3.6
LANE = 3.5
LEAD_TIME = 4.0  # s from the start to the impact of a driver who does nothing
PARKED_GAP = 0.6  # m beside the passing car
EGO_LENGTH, EGO_WIDTH = 4.5, 1.8
TARGET = {"length": 4.023, "width": 1.712}
ADULT = {"length": 0.6, "width": 0.5}
BUMPERS = (EGO_LENGTH + TARGET["length"]) / 2  # between the centres when the bumpers touch
Y = -LANE / 2  # the right of two lanes
STRAIGHT = {"kind": "straight", "y_min": -LANE, "y_max": LANE}
CROSSING = {
    "kind": "crossing",
    "corners": [[LANE, LANE], [-LANE, LANE], [-LANE, -LANE], [LANE, -LANE]],
}


def scene(name, speed, obstacles, road=STRAIGHT, **ego):
    ego = {"x": 0, "y": Y, "speed": speed * KMH} | ego
    return {"name": name, "ego": ego, "road": road, "obstacles": obstacles}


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
        yield scene(f"cut-in gap {gap} m, {peak} m/s", 60, [TARGET | {"path": path}])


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


def files():
    """Each file's name and text."""
    for family in (stationary, slower, braking, crossing_car, crossing_adult, cut_in, calm):
        rounded = json.loads(json.dumps(list(family())), parse_float=lambda it: round(float(it), 4))
        yield f"{family.__name__}.jsonl", "".join(json.dumps(it) + "\n" for it in rounded)


if __name__ == "__main__":
    for name, text in files():
        Path(__file__).with_name(name).write_text(text)
