"""A small CommonRoad scenario, and the parts to write others from."""


def tags(**contents):
    return "".join(f"<{tag}>{text}</{tag}>" for tag, text in contents.items())


def point(x, y):
    return tags(point=tags(x=x, y=y))


def state(step, x, y, speed, **more):
    exact = {"orientation": 0, "time": step, "velocity": speed, **more}
    return tags(position=point(x, y), **{key: tags(exact=it) for key, it in exact.items()})


def lanelet(number, right, left):
    bounds = {"leftBound": left, "rightBound": right}
    sides = tags(**{tag: point(-10, y) + point(70, y) for tag, y in bounds.items()})
    return f'<lanelet id="{number}">{sides}{tags(laneletType="urban")}</lanelet>'


def road_user(tag, number, width, start, more=""):
    shape = tags(rectangle=tags(length=4.5, width=width))
    return f'<{tag} id="{number}">{tags(type="car", shape=shape, initialState=start)}{more}</{tag}>'


def scenario(wall_at=None):
    """Two lanes with a hairline between them, and a twin of the ego that drives at 20 m/s."""
    states = "".join(tags(state=state(step, 2 * step, 0, 20)) for step in range(1, 31))
    start = state(0, 0, 0, 20, yawRate=0, slipAngle=0)
    goal = tags(time=tags(intervalStart=0, intervalEnd=30))
    return (
        '<commonRoad timeStepSize="0.1" commonRoadVersion="2020a" author="" affiliation="" '
        'source="" benchmarkID="ZAM_Test-1_1_T-1" date="2026-01-01">'
        + tags(location=tags(geoNameId=-999, gpsLatitude=999, gpsLongitude=999), scenarioTags="")
        + lanelet(1, -1.75, 0.2)
        + lanelet(2, 0.22, 1.75)
        + (road_user("staticObstacle", 7, 3.5, state(0, wall_at, 0, 0)) if wall_at else "")
        + road_user("dynamicObstacle", 8, 1.8, start, tags(trajectory=states))
        + f'<planningProblem id="9">{tags(initialState=start, goalState=goal)}</planningProblem>'
        + "</commonRoad>"
    )
