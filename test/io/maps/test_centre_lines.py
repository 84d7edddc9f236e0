"""The lane graph: each lane's middle, direction, width and successors."""

from itertools import product

import numpy as np
import pytest
import shapely
from map_files import Osm, commonroad_lanelet

from hj_safety.io.maps import load_map

pytest.importorskip("pyproj", reason="needs the `map` extra")


@pytest.mark.parametrize(("left_way", "right_way"), list(product((1, -1), repeat=2)))
def test_a_lanelet_runs_the_way_that_puts_its_left_bound_on_the_left(saved, left_way, right_way):
    osm = Osm()
    osm.lanelet([(0, 2), (50, 2)][::left_way], [(0, -1), (50, -1)][::right_way])
    (lane,) = load_map(saved(osm.text())).centre_lines
    assert lane.line.tolist() == [[0, 0.5], [50, 0.5]]
    assert (lane.width, lane.successors) == (3, ())


def test_the_line_keeps_to_the_middle_of_a_bend_after_a_long_straight(saved):
    def bound(radius):
        arc = 10j - 1j * radius * np.exp(1j * np.linspace(0, np.pi, 40))
        return [(-100, 10 - radius), *((it.real, it.imag) for it in arc)]

    osm = Osm()
    osm.lanelet(bound(8), bound(12))
    (lane,) = load_map(saved(osm.text())).centre_lines
    assert shapely.LineString(lane.line).hausdorff_distance(shapely.LineString(bound(10))) < 0.05
    assert lane.width == pytest.approx(4, abs=0.02)


def test_a_ring_is_its_own_successor(saved):
    def ring(radius):
        points = radius * np.exp(1j * np.linspace(0, 2 * np.pi, 30, endpoint=False))
        return [(it.real, it.imag) for it in (*points, points[0])]

    osm = Osm()
    osm.lanelet(ring(10), ring(14)[::-1])
    (lane,) = load_map(saved(osm.text())).centre_lines
    assert shapely.LinearRing(lane.line).is_ccw
    assert lane.successors == (0,)


@pytest.mark.parametrize("two_way", [{"one_way": "no"}, {"one_way:vehicle": "false"}])
def test_successors_fork_and_follow_each_direction_of_a_two_way_lanelet(saved, two_way):
    osm = Osm()
    osm.strip(0, 10, **two_way)
    osm.lanelet([(20, -2), (10, -2)], [(20, 2), (10, 2)], **two_way)  # drawn westwards
    osm.lanelet([(10, 2), (20, 7)], [(10, -2), (20, 3)], **{"one_way:bicycle": "no"})
    osm.lanelet([(10, 2), (20, -3)], [(10, -2), (20, -7)], subtype="walkway")
    lanes = load_map(saved(osm.text())).centre_lines
    ends = [lane.line[[0, -1], 0].tolist() for lane in lanes]
    assert ends == [[0, 10], [20, 10], [10, 20], [10, 0], [10, 20]]
    assert [lane.successors for lane in lanes] == [(2, 4), (3,), (), (), ()]


def test_commonroad_states_its_links_and_its_two_way_lanes(saved):
    two_way = "<userBidirectional>vehicle</userBidirectional>"
    lanelets = [
        commonroad_lanelet(7, -2, 2, '<successor ref="8"/><successor ref="5"/>', start=0, end=10),
        commonroad_lanelet(5, -2, 2, "<laneletType>border</laneletType>", start=10, end=20),
        commonroad_lanelet(8, -2, 2, two_way, start=11, end=20),
        commonroad_lanelet(9, -2, 2, f'<predecessor ref="8"/>{two_way}', start=20, end=30),
        commonroad_lanelet(4, -2, 2, start=30, end=40),
    ]
    lanes = load_map(saved(f"<commonRoad>{''.join(lanelets)}</commonRoad>", "a.xml")).centre_lines
    assert [lane.successors for lane in lanes] == [(1,), (2,), (), (), (), (4,)]
    assert lanes[5].line.tolist() == [[30, 0], [20, 0]]
