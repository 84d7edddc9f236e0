"""Where an OpenDRIVE map's lanes lie, which are road, and how they follow each other."""

import math
import sys

import numpy as np
import pytest
import shapely
from opendrive_files import cubic, geometry, lane, link, opendrive, road, section, tag, width
from scipy.integrate import quad
from scipy.special import fresnel

from hj_safety import InputError, Scene, Verdict
from hj_safety.io.maps import drawn_area, load_map, localised
from hj_safety.io.text.extras import require_extra
from hj_safety.model.roads import MapRoad

pytest.importorskip("pyclothoids", reason="needs the `map` extra")

EXACT = 0.005  # m
ONE_LANE = section(lane(-1))


@pytest.fixture
def written(saved):
    return lambda *elements, header="", **keys: saved(
        opendrive(*elements, header=header), "map.xodr", **keys
    )


def is_road(place, x, y):
    return drawn_area(place, (x - 1, y - 1, x + 1, y + 1)).contains(shapely.Point(x, y))


def spans(place, x):
    """The stretches of y that are road at x."""
    cut = drawn_area(place, (x - 1, -50, x + 1, 50)) & shapely.LineString([(x, -50), (x, 50)])
    parts = shapely.get_parts(shapely.line_merge(cut))
    return sorted((round(it.bounds[1], 2), round(it.bounds[3], 2)) for it in parts)


def apart(bound, curve):
    """The farthest that a bound and a curve of points x + iy are from each other."""
    exact = shapely.linestrings(curve.real, curve.imag)
    return shapely.hausdorff_distance(shapely.linestrings(bound), exact)


def routes(place):
    """For the start of each direction of travel, the ends of those that follow it."""
    lines = load_map(place).centre_lines

    def at(point):
        return tuple(point.round(1).tolist())

    return {at(it.line[0]): {at(lines[on].line[-1]) for on in it.successors} for it in lines}


def curves():
    """Rows: the shape, its length, and its points and tangents in closed form."""
    p = np.linspace(0, 1, 1000)
    yield "<line/>", 50, 50 * p + 0j, np.ones_like(p)
    yield tag("arc", curvature=0), 50, 50 * p + 0j, np.ones_like(p)
    for radius in (10, -10):
        turn = np.exp(50j * p / radius)
        yield tag("arc", curvature=1 / radius), 50, 1j * radius * (1 - turn), turn
        spiral = tag("spiral", curvStart=1 / radius, curvEnd=1 / radius)
        yield spiral, 50, 1j * radius * (1 - turn), turn
    # A stretch of Euler's spiral, which passes through its point of inflection.
    rate, s = 0.002, 70 * p - 30
    scale = math.sqrt(math.pi / rate)
    sine, cosine = fresnel(s / scale)
    points, turn = scale * (cosine + 1j * sine), np.exp(0.5j * rate * s**2)
    spiral = tag("spiral", curvStart=-30 * rate, curvEnd=40 * rate)
    yield spiral, 70, (points - points[0]) / turn[0], turn / turn[0]
    # The parabola v = u² / 50, up to u = 40.
    length = 20 * math.hypot(1, 1.6) + 12.5 * math.asinh(1.6)
    yield cubic("poly3", 0, 0, 0.02), length, 40 * p + 32j * p**2, 40 + 64j * p
    points, tangents = 60 * p + 1j * (30 * p**2 - 20 * p**3), 60 + 60j * (p - p**2)
    length = quad(lambda it: abs(60 + 60j * (it - it**2)), 0, 1)[0]
    for p_range, unit in (("normalized", 1), ("arcLength", length)):
        u = {"aU": 0, "bU": 60 / unit, "cU": 0, "dU": 0}
        v = {"aV": 0, "bV": 0, "cV": 30 / unit**2, "dV": -20 / unit**3}
        yield tag("paramPoly3", **u, **v, pRange=p_range), length, points, tangents


@pytest.mark.parametrize(("shape", "length", "points", "tangents"), [*curves()], ids=range(10))
def test_each_kind_of_curve_matches_its_closed_form(written, shape, length, points, tangents):
    plan = geometry(shape, length, x=500_000, y=-20, hdg=2)
    (only,) = load_map(written(road(ONE_LANE, length=length, plan=plan))).lanes
    outer = points - 3j * tangents / abs(tangents)
    for bound, curve in ((only.left, points), (only.right, outer)):
        assert apart(bound, 500_000 - 20j + np.exp(2j) * curve) < EXACT


@pytest.mark.parametrize("seed", range(5))
def test_offsets_and_widths_add_up_along_a_bend(written, seed):
    chance = np.random.default_rng(seed)
    offset, first, second = chance.uniform(-1, 1, (3, 4)) / [1, 1e2, 1e4, 1e6]
    first[0] += 5
    second[0] += 5
    lanes = section(lane(1, width(*first), kind="median"), lane(2, width(*second)), s=20)
    plan = geometry(tag("arc", curvature=0.02))
    bend = road(cubic("laneOffset", *offset, s=10), lanes, plan=plan)
    (only,) = load_map(written(bend)).lanes
    s, value = np.linspace(20, 100, 1000), np.polynomial.polynomial.polyval
    inner = value(s - 10, offset) + value(s - 20, first)
    for bound, t in ((only.left, inner), (only.right, inner + value(s - 20, second))):
        assert apart(bound, 50j - 1j * (50 - t) * np.exp(s / 50 * 1j)) < EXACT


def test_sections_and_records_hold_from_their_own_starts(written):
    first = section(lane(1), lane(-1))
    second = section(lane(1), lane(-1, width(3), width(4, 0.1, at=10)), s=40)
    one_side = section(lane(1, width(5)), s=70, singleSide="true")
    place = written(road(first, second, one_side))
    expected = {39: (-3, 3), 49.9: (-3, 3), 50.1: (-4.01, 3), 80: (-7, 5)}
    assert {x: spans(place, x) for x in expected} == {x: [it] for x, it in expected.items()}


def test_a_border_is_measured_from_the_reference_line(written):
    def border(*coefficients):
        return cubic("border", *coefficients, sOffset=0)

    left = lane(1, width(2), border(9)), lane(2, border(6))
    place = written(road(section(*left, lane(-1, kind="median"), lane(-2, border(-5, -0.02)))))
    assert spans(place, 50) == [(-6, -3), (0, 6)]


@pytest.mark.parametrize(("level", "outer"), [("false", -3), ("true", -4.5)])
def test_a_banked_road_is_narrower_from_above(written, level, outer):
    bank = tag("lateralProfile", cubic("superelevation", math.pi / 3, s=0))
    lanes = section(lane(1), lane(-1), lane(-2, level=level))
    assert spans(written(road(lanes, profiles=bank)), 50) == [(outer, 1.5)]


def test_the_offset_shifts_the_map_and_then_turns_it(written, caplog):
    place = written(road(ONE_LANE), header=tag("offset", x=1000, y=-50, z=3, hdg=0))
    assert load_map(place).bounds == pytest.approx([1000, -53, 1100, -50])
    assert not caplog.text
    place = written(road(ONE_LANE), header=tag("offset", x=1000, y=-50, z=3, hdg=math.pi / 2))
    assert load_map(place).bounds == pytest.approx([50, 1000, 53, 1100])
    assert "x: 950.000, y: -1050.000" in caplog.text
    # With that pose, it lies where the standard's formula puts it.
    assert is_road(MapRoad(file=place.file, pose={"x": 950, "y": -1050}), 1001.5, -49)


@pytest.mark.parametrize(
    ("kind", "is_open", "has_traffic"),
    [
        *((it, True, True) for it in ("driving", "onRamp", "exit")),
        *((it, True, False) for it in ("shoulder", "stop", "parking")),
        *((it, False, False) for it in ("sidewalk", "biking", "border", "median", "none", "bus")),
        ("runway", False, False),
    ],
)
def test_only_lanes_for_cars_are_road(written, caplog, kind, is_open, has_traffic):
    place = written(road(section(lane(-1), lane(-2, kind=kind))))
    assert spans(place, 50) == [(-6 if is_open else -3, 0)]
    assert len(load_map(place).centre_lines) == 1 + has_traffic
    assert ("unknown type runway" in caplog.text) == (kind == "runway")


@pytest.mark.parametrize(
    ("rule", "user", "is_open"),
    [
        ("allow", "bus", False),
        ("allow", "passengerCar", True),
        ("deny", "passengerCar", False),
        ("deny", "truck", True),
    ],
)
def test_access_may_close_a_lane(written, rule, user, is_open):
    old = tag("access", sOffset=0, rule=rule, restriction=user)
    new = tag("access", tag("restriction", type=user), sOffset=0, rule=rule)
    place = written(road(section(lane(1, width(3), old), lane(-1), lane(-2, width(3), new))))
    assert spans(place, 50) == [(-6, 3) if is_open else (-3, 0)]


@pytest.mark.parametrize("kind", ["median", "shoulder"])
def test_a_median_stays_closed(written, kind):
    lanes = lane(2), lane(1, width(0.5), kind=kind), lane(-1), lane(-2, kind="shoulder")
    assert spans(written(road(section(*lanes))), 50) == [(-6, 0), (0.5, 3.5)]


def test_a_hairline_between_two_roads_is_no_wall(written, checker):
    place = written(road(), road(road_id=8, plan=geometry(x=100.05, y=0.02, hdg=0.001)))
    scene = Scene(ego={"x": 90, "y": -1.5, "speed": 20}, road=place)
    assert checker.check(scene).verdict is Verdict.AVOIDABLE
    scene = Scene(ego={"x": 190, "y": -1.5, "speed": 20}, road=place)
    assert checker.check(scene).verdict is Verdict.UNAVOIDABLE


@pytest.mark.parametrize(
    ("rule", "keys", "starts"),
    [
        ("RHT", {}, {(0, -1.5), (100, 1.5)}),
        ("LHT", {}, {(100, -1.5), (0, 1.5)}),
        ("RHT", {"direction": "reversed"}, {(100, -1.5), (100, 1.5)}),
        ("LHT", {"direction": "reversed"}, {(0, -1.5), (0, 1.5)}),
        ("RHT", {"direction": "both"}, {(0, -1.5), (100, -1.5), (100, 1.5)}),
        ("LHT", {"kind": "bidirectional"}, {(0, -1.5), (100, -1.5), (0, 1.5)}),
    ],
)
def test_the_direction_of_travel(written, rule, keys, starts):
    place = written(road(section(lane(1), lane(-1, **keys)), rule=rule))
    assert set(routes(place)) == starts
    assert all(it.signed_area() > 0 for it in load_map(place).lanes)


def test_links_lead_across_sections_and_into_a_road_that_points_the_other_way(written):
    # No two ends fit exactly, so only the links can join them.
    first = section(lane(1, width(4), after=1), lane(-1, width(4)))
    second = section(lane(1, after=-1), lane(-1, before=-1, after=1), s=50)
    ours = road(first, second, links=link("successor", "b", "end"))
    lanes = section(lane(1, width(4)), lane(-1, width(4)))
    place = written(ours, road(lanes, road_id="b", plan=geometry(x=200, hdg=math.pi)))
    assert routes(place) == {
        (0, -2): {(100, -1.5)},
        (50, -1.5): {(200, -2)},
        (100, -2): set(),
        (200, 2): {(50, 1.5)},
        (100, 1.5): {(0, 2)},
        (50, 2): set(),
    }


@pytest.mark.parametrize("to", ["connectingRoad", "linkedRoad"])
def test_a_junction_leads_only_where_it_says(written, to):
    def branch(road_id, curvature):
        plan = geometry(tag("arc", curvature=curvature), 10 * math.pi, x=100)
        return road(ONE_LANE, road_id=road_id, length=10 * math.pi, plan=plan)

    def connection(road_id):
        lanes = tag("laneLink", from_=-1, to=-1)
        return tag("connection", lanes, incomingRoad=7, contactPoint="start", **{to: road_id})

    junction = tag("junction", connection(1), connection(2), connection("absent"), id=9)
    incoming = road(ONE_LANE, links=link("successor", 9))
    place = written(junction, incoming, branch(1, 0.05), branch(2, -0.05), branch(3, 0))
    assert routes(place)[0, -1.5] == {(121.5, 20), (118.5, -20)}


def test_with_no_link_that_fits_a_lane_goes_on_in_the_one_at_its_end(written):
    ours = road(section(lane(-1, after=-1)), links=link("successor", "far", "start"))
    near = road(ONE_LANE, road_id="near", plan=geometry(x=100))
    far = road(ONE_LANE, road_id="far", plan=geometry(x=300))
    assert routes(written(ours, near, far, road(road_id=0, length=0)))[0, -1.5] == {(200, -1.5)}


def test_a_two_way_lane_goes_on_both_ways_and_a_short_lane_not_in_itself(written):
    first = section(lane(-1, kind="bidirectional", after=-1))
    second = section(lane(-1, width(4), kind="bidirectional", after=-1), s=50)
    no_length = section(lane(-1, after=-1), s=99.99)
    place = written(road(first, second, no_length, section(lane(-1, width(5)), s=99.99)))
    assert routes(place) == {
        (0, -1.5): {(100, -2)},
        (50, -2): {(100, -2.5)},
        (100, -2.5): set(),
        (100, -2): {(0, -1.5)},
        (50, -1.5): set(),
    }


def test_pieces_that_almost_join_leave_no_kink_in_an_edge(written):
    plan = geometry(length=45) + geometry(length=55, s=45, x=45, y=1e-4)
    (only,) = load_map(written(road(ONE_LANE, plan=plan))).lanes
    assert abs(np.angle(np.diff(only.left @ (1, 1j)))).max() < 1e-3


def overpass(height):
    """Road 7 climbs to cross road 8 at (100, 0)."""
    climb = cubic("elevation", 0, height / 80, s=0), cubic("elevation", height, s=80)
    below = road(road_id=8, length=200, plan=geometry(length=200, x=100, y=-100, hdg=math.pi / 2))
    return road(length=200, profiles=tag("elevationProfile", *climb)), below


def reaches(place, x, y, yaw):
    """Whether the car's road goes on beyond the crossing, to the east and to the north."""
    cut = localised(Scene(ego={"x": x, "y": y, "yaw": yaw, "speed": 25}, road=place)).road
    ground = shapely.Polygon(cut.outline, cut.holes)
    return tuple(shapely.contains_xy(ground, [130, 100], [0, 30]))


def test_a_bridge_opens_no_way_onto_the_road_below(written):
    place = written(*overpass(6))
    for x in (5, 101):  # from the foot of the ramp, and from over the other road
        assert reaches(place, x, -1.5, 0) == (True, False)
    for y in (-95, -1.5):
        assert reaches(place, 101, y, math.pi / 2) == (False, True)


def test_roads_at_one_height_cross(written):
    hill = tag("elevationProfile", cubic("elevation", 30, s=0))
    elsewhere = road(road_id=9, plan=geometry(y=500), profiles=hill)
    assert reaches(written(*overpass(0.1), elsewhere), 5, -1.5, 0) == (True, True)


def polynomial(**changes):
    keys = {it + axis: 0 for it in "abcd" for axis in "UV"} | {"bU": 100} | changes
    return geometry(tag("paramPoly3", **keys))


def banked(angle, *more):
    return road(profiles=tag("lateralProfile", cubic("superelevation", angle, s=0), *more))


BORDER = cubic("border", -3, sOffset=0)
BUS_GATE = tag("access", sOffset=50, rule="allow", restriction="bus")
REFUSED = {
    'has x="NaN"': road(plan=geometry(x="NaN")),
    'has a="3,5"': road(section(lane(-1, width("3,5")))),
    "has no curvature": road(plan=geometry("<arc/>")),
    "no line, arc, spiral": road(plan=geometry("<nurbs/>")),
    "turns by more than": road(plan=geometry(tag("spiral", curvStart=0, curvEnd=1e9))),
    r"polynomial of 1e\+30 m": road(plan=polynomial(dV=1e30)),
    r"polynomial of 1e\+04 m": road(plan=polynomial(pRange="arcLength")),
    "polynomial of 0 m": road(plan=polynomial(bU=0)),
    "polynomial of": road(plan=geometry(cubic("poly3", 0, 0, 0, 1e40))),
    "may be 0 to 1,000 km long": road(length=1e12),
    "is 100 m long, but": road(plan=geometry(length=50)),
    "jumps by 2 m at s = 50": road(plan=geometry(length=50) + geometry(length=50, s=50, x=52)),
    "should start at 50": road(plan=geometry(length=50) + geometry(length=40, s=60, x=60)),
    "out of range": road(plan=geometry(x=1e12)),
    "over 1000 m from": road(section(lane(-1, width(3, 0, 0, 1e9)))),
    "lane -1 has a width of -7 m": road(section(lane(-1, width(3, -0.1)))),
    "lane -1 has no <width>": road(section(lane(-1, "<roadMark/>"))),
    "not numbered from -1 to -2": road(section(lane(-1), lane(-3))),
    "limit of 100 lanes": road(section(*map(lane, range(1, 102)))),
    "5,000,000 points": road(section(*map(lane, range(1, 101))), length=1e6),
    "starts beyond its ends": road(ONE_LANE, section(lane(-1), s=150)),
    "<border> and a <laneOffset>": road(cubic("laneOffset", 1, s=0), section(lane(-1, BORDER))),
    "banked by 2 rad": banked(2),
    "has a <shape>": banked(0.5, cubic("shape", 1, s=0, t=0)),
    'unknown rule "middle"': road(rule="middle"),
    "for only a part": road(section(lane(-1, width(3), BUS_GATE))),
    "names another file": road(profiles=tag("include", file="more.xml")),
    "same id": road() + road(),
}


@pytest.mark.parametrize("cause", REFUSED)
def test_what_cannot_be_placed_is_refused_by_name(written, cause):
    with pytest.raises(InputError, match=f"map.xodr: road 7: .*{cause}"):
        load_map(written(REFUSED[cause]))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (opendrive(road())[:-40], "is not valid XML"),
        ('<!DOCTYPE a [<!ENTITY b "c">]><OpenDRIVE>&b;</OpenDRIVE>', "declares XML entities"),
        ("<OpenSCENARIO/>", "not <OpenDRIVE>"),
        (opendrive(road(section(lane(1, kind="sidewalk")))), "has no lane for cars"),
    ],
    ids=["cut off", "entity", "another format", "only a pavement"],
)
def test_a_file_that_is_no_map_is_refused(saved, text, cause):
    with pytest.raises(InputError, match=cause):
        load_map(saved(text, "map.xodr"))


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_as_windows_saves_it(saved, encoding):
    text = opendrive(road(name="Straße")).replace("><", ">\r\n<").encode(encoding)
    assert spans(saved(text, "MAP.XODR"), 50) == [(-3, 3)]


def test_a_file_in_the_standards_namespace(saved):
    namespace = "http://code.asam.net/simulation/standard/opendrive_schema"
    text = opendrive(road()).replace("<OpenDRIVE", f'<OpenDRIVE xmlns="{namespace}"')
    assert namespace in text
    assert spans(saved(text, "map.xodr"), 50) == [(-3, 3)]


def test_only_opendrive_needs_the_library_for_spirals(written, monkeypatch):
    """So an environment with the extra of an earlier release still reads its maps."""
    monkeypatch.setitem(sys.modules, "pyclothoids", None)
    require_extra("map", "a map")
    with pytest.raises(InputError, match="an OpenDRIVE map needs the `map` extra"):
        load_map(written(road()))


def test_an_origin_is_refused():
    with pytest.raises(ValueError, match="an OpenDRIVE map is in metres"):
        MapRoad(file="town.xodr", origin=(48.0, 11.0))


@pytest.mark.parametrize(
    ("name", "ego", "pavement"),
    [
        ("Town01.xodr", {"x": 92.4, "y": -30, "yaw": math.pi / 2}, (96.5, -30)),
        ("X-Intersection_NCAP.xodr", {"x": 240, "y": -1.75}, (240, -3.7)),
    ],
)
def test_a_car_before_a_public_junction_can_stop(shared, checker, name, ego, pavement):
    place = MapRoad(file=str(shared / "logs" / name))
    assert checker.check(Scene(ego=ego | {"speed": 14}, road=place)).verdict is Verdict.AVOIDABLE
    assert not is_road(place, *pavement)


def test_a_lane_may_lap_itself_but_not_without_end(written):
    def lapping(radius, laps):
        length = math.tau * radius * laps
        arc = geometry(tag("arc", curvature=1 / radius), length)
        return written(road(ONE_LANE, length=length, plan=arc))

    assert is_road(lapping(10, 2), 0, 21.5)
    with pytest.raises(InputError, match=r"outline at \(0, 0\) crosses itself too often"):
        load_map(lapping(300, 15))
