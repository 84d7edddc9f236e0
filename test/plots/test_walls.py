"""What the pictures show of scans, occupancy maps and sites."""

import numpy as np
import pytest
import shapely
from matplotlib.colors import to_rgb

from hj_safety import Scene
from hj_safety.io.examples import find_example
from hj_safety.model.frame import Frame
from hj_safety.model.roads import MapRoad, StraightRoad
from hj_safety.plots.camera import FloorCamera
from hj_safety.plots.page import Page
from hj_safety.plots.safe_speeds import paint_safe_speeds
from hj_safety.plots.scan import draw_scan
from hj_safety.plots.scene import draw_road
from hj_safety.plots.view import View, view_of_course
from hj_safety.simulation.run import Run
from hj_safety.simulation.scanner import Scanner
from hj_safety.tables.site.table import SiteTable

SMALL = {"length": 0.58, "width": 0.31, "min_turn_radius": 0.75}
WORKSHOP = {"kind": "map", "file": str(find_example("small_car/workshop.yaml"))}


def colours_at(points, view, draw):
    page = Page(width=5, dpi=60)
    ax = page.ground(view)
    draw(ax)
    figure = page.finished()
    page.canvas.draw()
    columns, rows = ax.transData.transform(view.of(np.array(points))).astype(int).T
    return np.array(figure.canvas.buffer_rgba())[::-1][rows, columns, :3] / 255


def test_hits_lie_on_the_walls_and_the_ground_behind_the_car_is_not_seen():
    pose, view = (3.0, 0.2, 0.3), View((-10, -3, 15, 3))
    scan = Scanner(StraightRoad(y_min=-1, y_max=1), mount=0.1).scan(0.0, *pose)
    scene = Scene(ego={"x": 0, "y": 0, "speed": 0}, vehicle=SMALL, scan=scan)
    ax = Page().ground(view)
    draw_scan(ax, view, scene.scan, pose, scene.vehicle)
    heights = ax.lines[0].get_ydata()
    assert len(heights) == np.isfinite(scan["ranges"]).sum()
    assert np.abs(heights) == pytest.approx(1)
    seen = shapely.Polygon(ax.patches[0].get_xy())
    ahead, behind, beyond_the_wall = shapely.contains_xy(seen, [8, 1, 5], [0, 0, 1.2])
    assert (ahead, behind, beyond_the_wall) == (True, False, False)


def test_the_free_cells_of_a_map_are_lighter_than_the_others():
    view, road = View((-1, -1, 18, 10)), MapRoad(**WORKSHOP)
    points = [(4.5, 4.5), (12, 8.6), (12, 3.4), (16.5, 8.6)]
    lightness = colours_at(points, view, lambda ax: draw_road(ax, view, road)).mean(axis=1)
    assert (lightness > 0.9).tolist() == [True, True, False, False]


def test_a_sites_speeds_are_painted_where_its_road_is_placed():
    value = np.ones((2, 4, 2), np.int8)
    value[1] = -1
    numbers = {"cell": 1.0, "top_speed": 4.0, "pivot": 0.0, "value_unit": 0.1, "time_unit": 0.1}
    tables = {"index": np.array([[0, 1]], np.int32), "value": value, "min_time": 0 * value}
    table = SiteTable("it", {}, "", Frame(2, 0, 0), **numbers, **tables, error_bound=0.0)
    road = StraightRoad(y_min=-9, y_max=9, pose={"x": 1, "yaw": np.pi / 2})
    view, legend = View((-4, -1, 6, 5)), []

    def draw(ax):
        legend.extend(paint_safe_speeds(ax, view, table, road))
        draw_road(ax, view, road)

    keys = colours_at([(1, 2), (1, 3)], view, draw)
    named = {it.get_label(): to_rgb(it.get_facecolor()) for it in legend}
    assert keys == pytest.approx(
        np.array([named["safe up to 4 m/s"], named["no safe way in"]]), abs=0.01
    )


def test_a_car_among_walls_is_shown_upright_with_room_all_round():
    scene = Scene(ego={"x": 4, "y": 4, "yaw": 1.2, "speed": 0}, vehicle=SMALL, road=WORKSHOP)
    view = view_of_course(scene, np.array([[0.0, 4, 4, 1.2, 0]]))
    assert view.frame.yaw == 0
    assert view.ground.contains(shapely.Point(4, 4).buffer(2))


def test_a_small_floor_is_shown_whole_and_a_long_way_is_followed():
    def camera(road, end):
        scene = Scene(ego={"x": 4, "y": 4, "speed": 0}, vehicle=SMALL, road=road)
        return FloorCamera(Run(scene, np.array([[0.0, 4, 4, 0, 0], [10, end, 4, 0, 0]]), (), 1.0))

    assert camera(WORKSHOP, 5).view_at(3).ground.contains(shapely.box(0, 0, 17, 9.5))
    view = camera(None, 104).view_at(5)
    assert view.ground.centroid.coords[0] == pytest.approx((54, 4))
    assert view.width < 25
