"""The pieces from which tests put scenes together, as plain data."""

CAR = {"length": 4.5, "width": 1.8}
ONE_LANE = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}
TWO_LANES = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}


def scene(speed, *obstacles, road=TWO_LANES, **more):
    ego = {"x": 0, "y": 0, "speed": speed}
    return {"ego": ego, "road": road, "obstacles": list(obstacles), **more}


def ahead(gap, **more):
    return {"x": gap + 4.5, "y": 0, **CAR, **more}
