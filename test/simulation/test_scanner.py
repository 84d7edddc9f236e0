"""The simulated scanner, against closed forms and Shapely's intersections."""

import numpy as np
import pytest
import shapely

from hj_safety.model.obstacle import Obstacle
from hj_safety.model.roads import PolygonRoad, StraightRoad
from hj_safety.simulation.scanner import BEAMS, RANGE, Scanner

CORRIDOR = StraightRoad(y_min=-1, y_max=2)


def bearings_of(scan):
    return scan["angle_min"] + scan["angle_increment"] * np.arange(len(scan["ranges"]))


def test_a_corridor_gives_its_closed_form_however_far_the_car_goes():
    scanner = Scanner(CORRIDOR, mount=0.2)
    for x in (0.0, 9.9, 25.0, -400.0):
        scan = scanner.scan(0.0, x, 0.1, 0.5)
        rise, eye = np.sin(bearings_of(scan) + 0.5), 0.1 + 0.2 * np.sin(0.5)
        exact = (np.where(rise > 0, 2, -1) - eye) / rise
        assert scan["ranges"] == pytest.approx(np.where(exact < RANGE, exact, np.inf))
    assert len(scan["ranges"]) == 1080
    assert np.degrees(bearings_of(scan)[[0, -1]]) == pytest.approx([-135, 135])


@pytest.mark.parametrize("seed", range(5))
def test_each_beam_ends_where_shapely_finds_it_first_blocked(seed):
    random = np.random.default_rng(seed)
    star = random.uniform(0.3, 14, 30) * np.exp(2j * np.pi * np.arange(30) / 30)
    outline = np.column_stack([star.real, star.imag])
    yaw, scanner = random.uniform(-4, 4), Scanner(PolygonRoad(outline=outline.tolist()))
    scan = scanner.scan(0.0, 0.0, 0.0, yaw)
    ends = RANGE * np.exp(1j * (bearings_of(scan) + yaw))
    beams = shapely.linestrings([[(0, 0), (it.real, it.imag)] for it in ends])
    hits = shapely.intersection(beams, shapely.LinearRing(outline))
    exact = np.nan_to_num(shapely.distance(shapely.Point(0, 0), hits), nan=np.inf)
    assert scan["ranges"] == pytest.approx(exact)


def test_an_obstacle_is_seen_where_it_is_then_and_hides_what_is_behind_it():
    coming = Obstacle(x=8, y=0, yaw=np.pi, length=1, width=1, speed=2)
    scanner = Scanner(None, [coming, Obstacle(x=5, y=0, radius=0.2)])
    ahead = [scanner.scan(t, 0, 0, 0)["ranges"][BEAMS // 2] for t in (0.0, 2.0)]
    assert ahead == pytest.approx([4.8, 3.5], abs=2e-3)
    assert np.isinf(scanner.scan(0.0, 0, 0, np.pi)["ranges"]).all()


def test_the_noise_has_its_size_and_follows_the_seed():
    def ranges(**noise):
        return Scanner(CORRIDOR, **noise).scan(0.0, 0, 0, 0)["ranges"]

    exact, noisy = ranges(), ranges(noise=0.02, seed=1)
    near = exact < RANGE - 1
    assert np.std(noisy[near] - exact[near]) == pytest.approx(0.02, rel=0.1)
    assert np.array_equal(noisy, ranges(noise=0.02, seed=1))
    assert not np.array_equal(noisy, ranges(noise=0.02, seed=2))
