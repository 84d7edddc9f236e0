"""The walls that stand for an occupancy map, against Shapely's union of the cells themselves."""

import numpy as np
import pytest
import shapely
from occupancy_maps import cave, cells_area
from scipy import ndimage

from hj_safety import InputError, Scene
from hj_safety.io.maps import drawn_area, load_map, localised, road_of_grid, walls
from hj_safety.io.maps.occupancy import Occupancy
from hj_safety.model.frame import Frame
from hj_safety.model.polylines import encloses

ORIGIN = Frame(-3.0, 7.0, 0.6)


def noise(seed):
    return np.random.default_rng(seed).random((25, 30)) < 0.65


def edges_of(walled):
    half, x, y, yaw = walled.walls.edges.T
    ends = (x + 1j * y)[:, None] + (half * np.exp(1j * yaw))[:, None] * (-1, 1)
    return shapely.linestrings(np.stack([ends.real, ends.imag], -1))


def points_on(lines, spacing):
    return shapely.points(shapely.get_coordinates(shapely.segmentize(lines, spacing)))


def largest_piece(free):
    """Its cells, and the middle of one of them, in cells."""
    pieces = ndimage.label(free)[0]
    piece = pieces == np.bincount(pieces[free]).argmax()
    return piece, np.argwhere(piece)[piece.sum() // 2, ::-1] + 0.5


@pytest.mark.parametrize("free", [*map(cave, range(3)), *map(noise, range(3))])
@pytest.mark.parametrize("half_width", [0.0, 5.0])
def test_each_edge_and_its_wall_are_within_its_error(free, half_width):
    road = road_of_grid(Occupancy(free, 1.0, ORIGIN))
    piece, place = largest_piece(free)
    walled = load_map(road).road_around(*ORIGIN.to_parent(*place)[:2], 1e3, road, half_width)
    area, edges, errors = cells_area(piece, 1.0, ORIGIN), edges_of(walled), walled.walls.errors
    assert errors.max() <= (walls.STRAIGHTENING_ERROR if half_width else 0.0)

    along = shapely.line_interpolate_point(edges[:, None], np.linspace(0, 1, 9), normalized=True)
    assert (shapely.distance(along, area.boundary) <= errors[:, None] + 1e-9).all()
    on_walls = points_on(area.boundary, 0.34)
    point, edge = shapely.STRtree(edges).query(on_walls, "dwithin", 1.0)
    is_covered = shapely.distance(on_walls[point], edges[edge]) <= errors[edge] + 1e-9
    assert len(set(point[is_covered])) == len(on_walls)

    x, y = ORIGIN.to_parent(*np.random.default_rng(0).uniform(-2, len(free) + 7, (2, 400)))[:2]
    is_far = shapely.distance(shapely.points(x, y), area.boundary) > 2 * errors.max()
    is_inside = np.array([encloses(walled.walls.rings, *it) for it in zip(x, y, strict=True)])
    assert (is_inside == shapely.contains_xy(area, x, y))[is_far].all()


def test_walls_along_the_grid_lose_nothing_and_a_slanting_one_is_few_edges():
    free = np.ones((200, 300), bool)
    free[50, 50] = free[100:103, 100:160] = False
    rings = walls.straightened(walls.traced(free))
    assert (len(rings.corners), rings.errors.max()) == (12, 0)
    for slope in (0.05, 0.3, 0.62, 0.97, 1.0):
        exact = walls.traced(np.arange(300)[:, None] < slope * np.arange(300))
        assert len(walls.straightened(exact).corners) <= 8 + len(exact.corners) / 8


@pytest.mark.parametrize("seed", range(3))
def test_a_cut_is_the_map_within_reach_and_is_closed_beyond(seed):
    free = cave(seed, 700, specks=1e-3) | (np.arange(700) % 50 < 5)
    free[348:352] = True
    road = road_of_grid(Occupancy(free, 0.1, Frame(0.0, 0.0, 0.0)))
    whole, cut = (load_map(road).road_around(35, 35, it, road, 1.0) for it in (1e3, 6.0))
    assert len(cut.walls.edges) < len(whole.walls.edges) / 2
    places = np.random.default_rng(seed).uniform(29, 41, (200, 2))
    for x, y in places:
        assert encloses(cut.walls.rings, x, y) == encloses(whole.walls.rings, x, y)
    near, all_ = (shapely.multilinestrings(edges_of(it)) for it in (cut, whole))
    box = shapely.box(29, 29, 41, 41)
    assert (near & box).hausdorff_distance(all_ & box) < 1e-9
    assert not encloses(cut.walls.rings, 5.0, 35.0)
    assert shapely.LineString([(35, 35), (5, 35)]).intersects(near)


@pytest.mark.parametrize("free", [cave(0), noise(0)])
def test_the_drawn_area_is_the_cells(free):
    area = drawn_area(road_of_grid(Occupancy(free, 0.05, ORIGIN)), (-20, -20, 20, 20))
    assert area.is_valid
    assert area.symmetric_difference(cells_area(free, 0.05, ORIGIN)).area < 1e-9


def test_only_the_cars_own_piece_is_joined_to_it():
    free = noise(4)
    piece, place = largest_piece(free)
    grid = load_map(road_of_grid(Occupancy(free, 1.0, ORIGIN)))
    y, x = np.mgrid[-1:26, -1:31].reshape(2, -1) + 0.5
    joined = grid.are_joined(ORIGIN.to_parent(*place)[:2], ORIGIN.to_parent(x, y)[:2])
    assert (joined == np.pad(piece, 1).ravel()).all()


def test_a_small_body_gets_the_exact_walls():
    road = road_of_grid(Occupancy(cave(0), 0.05, Frame(0.0, 0.0, 0.0)))
    scene = Scene(ego={"x": 3, "y": 3, "speed": 0}, road=road, vehicle={"radius": 0.2})
    assert localised(scene).road.walls.errors.any()
    for change in (
        {"vehicle": scene.vehicle.model_copy(update={"radius": 0.07})},
        {"road": road.model_copy(update={"applies_to": "center"})},
    ):
        assert not localised(scene.model_copy(update=change)).road.walls.errors.any()


def test_a_map_of_noise_is_refused(monkeypatch):
    monkeypatch.setattr(walls, "MAX_CORNERS", 100)
    with pytest.raises(InputError, match="corners, more than the limit of 100"):
        road_of_grid(Occupancy(noise(9), 0.05, ORIGIN))
