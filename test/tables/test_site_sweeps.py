"""The parts of a site's solver, against Shapely, SciPy and a slow twin."""

import math

import numpy as np
import pytest
import shapely
from scipy import ndimage
from site_classes import CAR, CELL, PIVOT, RADIUS, polygon, site_keys, solver_of

from hj_safety.model.outline import body_area
from hj_safety.tables import workers
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.lookup import LOWEST
from hj_safety.tables.site.moves import moves_of
from hj_safety.tables.site.raster import eroded
from hj_safety.tables.site.window import least_along

ROOM = shapely.Polygon([(0, 0), (3.2, 0.3), (2.8, 2.6), (0.2, 2.3)]) - shapely.box(2.2, 1, 2.3, 1.2)


@pytest.fixture(scope="module")
def solver():
    site = SiteClass(**site_keys(polygon(ROOM), top_speed=4.0, grid={"courses": 16}))
    with workers.threads(1) as solvers:
        solver = solver_of(site, solvers)
        solver.measure_clearances()
        yield solver


def test_the_clearance_is_that_of_the_footprint(solver):
    rows, columns = np.nonzero(solver.ground.index >= 0)
    random, apart = np.random.default_rng(0), 0
    for node, course in random.integers(0, (len(rows), 16), (300, 2)):
        pivot = columns[node] * CELL, rows[node] * CELL, course * math.tau / 16
        x, y, yaw = solver.ground.origin.to_parent(*pivot)
        body = body_area(
            solver.site.vehicle, x + PIVOT * math.cos(yaw), y + PIVOT * math.sin(yaw), yaw
        )
        stored = solver.clearance[node, course, 0] * solver.value_unit
        if ROOM.contains(body):
            apart += 1
            exact = min(body.distance(ROOM.boundary), CAR["width"])
            assert stored == pytest.approx(exact, abs=CELL / 6)
        else:
            assert stored < CELL / 6
    assert 100 < apart < 250


@pytest.mark.parametrize("radius", [0, 1.1, 2.0, 3.7, 30])
def test_erosion_is_scipys(radius):
    mask = np.random.default_rng(1).random((23, 27)) > 0.02
    nearest = ndimage.distance_transform_edt(mask)
    assert (eroded(mask, radius) == mask & (nearest >= radius)).all()


def test_each_crawl_can_be_driven_to_its_node(solver):
    driving = solver.driving
    crawls, side = moves_of(driving).crawls, solver.tiles[0].window.side
    done = np.r_[0, driving.checks(driving.longest_crawl * CELL), 1]
    drivable = np.argwhere(crawls.durations < math.inf)
    assert len(drivable) > 5 * driving.courses
    for course, crawl in drivable:
        row, column = np.subtract(
            divmod(crawls.offsets[course, crawl] + side // 2, side), (0, side // 2)
        )
        courses = np.r_[course, crawls.poses[course, crawl, :, 2], crawls.ends[course, crawl]]
        heading = np.polynomial.Polynomial.fit(done, np.unwrap(courses * driving.course_cell), 2)
        way = np.exp(1j * heading(np.linspace(0.0005, 0.9995, 1000))).mean()
        end = CELL * complex(column, row)
        assert abs(np.angle(way / end) * end) < 0.05 * CELL
        assert abs(heading.deriv()([0, 1])).max() / abs(end / way) < 1.02 / RADIUS


def test_the_value_is_that_of_plain_iteration(solver):
    """The twin updates all states at once and skips none, so it shows that no order matters."""
    ((window, *_),), (room,) = solver.tiles, solver.rooms
    arcs, pedals, crawls = moves_of(solver.driving)
    places, courses = window.places[:, None], np.arange(16)
    along_crawl = np.full((len(places), *crawls.ends.shape), LOWEST)
    for course, crawl in np.argwhere(crawls.durations < math.inf):
        along_crawl[:, course, crawl] = [
            least_along(window, room.at_node, it, crawls.poses, course, crawl)
            for it in window.places
        ]

    def at_the_end(value, arc):
        there = window.node_at[places[..., None] + arcs.corners[:, arc]]
        parts = arcs.weights[:, arc, :, None] * value[there, arcs.ends[:, arc, None]]
        total = parts[:, :, 0] + parts[:, :, 1] + parts[:, :, 2] + parts[:, :, 3]
        return np.minimum(total, room.along_arc[:, courses, arc, None])

    def updated(value):
        straight, *turned = (at_the_end(value, it) for it in range(arcs.ends.shape[1]))
        best = np.full_like(straight, LOWEST)
        for shift, fraction, shares in zip(*pedals[:3], strict=True):
            steered = straight
            for side in np.split(np.array(turned), 2):
                mixed = straight
                for share, tighter in zip(shares, side, strict=True):
                    mixed = (1 - share) * mixed + share * tighter
                    steered = np.maximum(steered, mixed)
            low, high = (steered.take(np.arange(16) + shift + it, -1, mode="clip") for it in (0, 1))
            best = np.maximum(best, np.rint((np.float32(1) - fraction) * low + fraction * high))
        crawled = value[window.node_at[places[..., None] + crawls.offsets], crawls.ends, 0]
        slow = np.maximum(np.minimum(crawled, along_crawl).max(axis=2), room.circling)
        best[..., 0] = np.maximum(best[..., 0], slow)
        return np.minimum(value[:-1], best)

    value = room.at_node[..., None].repeat(16, axis=2).astype(np.float32)
    while ((new := updated(value)) != value[:-1]).any():
        value[:-1] = new
    assert new.max() > 0
    assert (solver.value() == new).all()
