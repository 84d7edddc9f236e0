"""The refinement, on shapes whose boundary is known."""

import math
from collections import Counter

import numpy as np
import pytest
import shapely

from hj_safety.analysis.sweep.grid import COARSE, FIRST_POINTS, SMALLEST, STEPS, Grid


def area_of(grid, label):
    return shapely.union_all([shapely.Polygon(ring) for it, ring in grid.patches() if it == label])


def test_one_label_needs_only_the_first_points():
    grid = Grid(lambda point: "same")
    assert list(grid.labels) == list(FIRST_POINTS)
    assert grid.is_complete
    assert not grid.boundary()
    assert area_of(grid, "same").area == STEPS**2


@pytest.mark.parametrize("seed", range(3))
def test_both_rims_of_a_thin_ring_are_found_to_one_step(seed):
    random = np.random.default_rng(seed)
    centre, radius = random.uniform(0, STEPS, 2).tolist(), random.uniform(600, 1200)
    asked = Counter()

    def label_of(point):
        asked[point] += 1
        beyond = math.dist(point, centre) - radius
        return "in" if beyond < 0 else "ring" if beyond < 10 else "out"

    grid = Grid(label_of)
    assert grid.is_complete
    assert set(asked.values()) == {1}
    for label, rim in (("in", radius), ("out", radius + 10)):
        found = [it for it in grid.boundary() if grid.labels[it] == label]
        assert len(found) > radius / SMALLEST
        assert max(abs(math.dist(it, centre) - rim) for it in found) <= 1
    # A chord across a smallest cell strays from this circle by under two steps.
    disc = shapely.Point(centre).buffer(radius, 256) & shapely.box(0, 0, STEPS, STEPS)
    assert disc.buffer(0.1).contains(area_of(grid, "in"))
    assert area_of(grid, "in").buffer(3).contains(disc)
    assert area_of(grid, "out").distance(shapely.Point(centre)) > radius + 8


def test_a_strip_is_followed_between_the_first_points():
    grid = Grid(lambda point: abs(point[1] - point[0] / 3.3) < 50)
    assert sum(grid.labels[it] for it in FIRST_POINTS) < 10
    assert area_of(grid, True).geom_type == "Polygon"
    assert area_of(grid, True).bounds[::2] == (0, STEPS)


def test_an_island_between_the_first_points_is_missed_as_the_manual_says():
    grid = Grid(lambda point: math.dist(point, (COARSE / 2, COARSE / 2)) < COARSE / 2)
    assert set(grid.labels.values()) == {False}


@pytest.mark.parametrize("seed", range(3))
def test_noise_stops_at_the_limit_and_no_patch_touches_another_label(seed):
    random = np.random.default_rng(seed)
    grid = Grid(lambda point: int(random.choice(3, p=(0.5, 0.25, 0.25))), max_points=2000)
    assert not grid.is_complete
    assert len(FIRST_POINTS) < len(grid.labels) <= 2000
    for label in range(3):
        others = shapely.MultiPoint([point for point, it in grid.labels.items() if it != label])
        assert not area_of(grid, label).is_empty
        assert not area_of(grid, label).intersects(others)
        assert (area_of(grid, label) & area_of(grid, (label + 1) % 3)).area == 0


def test_spans_give_each_run_along_a_line():
    grid = Grid(lambda point: 1000 <= point[1] <= 2001)
    spans = [(it, first[1], last[1]) for it, first, last in grid.spans((512, 0), (512, STEPS))]
    assert spans == [(False, 0, 999), (True, 1000, 2001), (False, 2002, STEPS)]
