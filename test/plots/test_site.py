"""The picture of a site shows each node's figure at that node's place."""

import math

import numpy as np
import pytest
from matplotlib import colormaps
from matplotlib.colors import to_rgba

from hj_safety.model.frame import Frame
from hj_safety.plots.site import ONE_WAY_COLOUR, STUCK_COLOUR, sites_figure
from hj_safety.tables.site.classes import SiteClass
from hj_safety.tables.site.table import SiteTable

ROOM = {"kind": "polygon", "outline": [(0, 0), (12, 0), (12, 4), (0, 4)]}


def room(name="room", **keys):
    """Nodes 1 m apart from (1, 1) to (11, 3).

    The car is stuck at x = 1, can only go to the right at x = 2, and is slow up to x = 6.
    """
    value = np.full((3, 11, 4, 5), 50, np.int8)
    value[:, 0], value[:, 1:6, :, 1], value[:, 1:6, :, 2:] = -50, 1, -128
    value[:, 1, 1:] = -50
    times = np.broadcast_to(np.arange(10, -1, -1, np.uint16)[:, None, None], value.shape)
    site = {"kind": "site", "name": "room", "road": ROOM, "top_speed": 4} | keys
    index = np.arange(33, dtype=np.int32).reshape(3, 11)
    tables = value.reshape(33, 4, 5), times.reshape(33, 4, 5)
    table = SiteTable(name, site, "", Frame(1, 1, 0), 1.0, 4.0, 0.0, 0.01, 0.5, index, *tables, 0.0)
    return SiteClass.model_validate(site), table


def colour_at(figure, ax, x, y):
    figure.canvas.draw()
    pixels = np.asarray(figure.canvas.buffer_rgba())[::-1]
    column, row = ax.transData.transform((x, y))
    return pytest.approx(pixels[int(row), int(column)] / 255, abs=0.02)


def test_speeds_and_walls_are_drawn_where_the_pose_puts_the_road():
    road = ROOM | {"pose": {"x": 100, "y": 20, "yaw": math.pi / 2}}
    figure = sites_figure([room(r"$\room$", road=road)])
    ax, bar = figure.axes
    assert colour_at(figure, ax, 98, 21) == to_rgba(STUCK_COLOUR)
    assert colour_at(figure, ax, 98, 22) == to_rgba(ONE_WAY_COLOUR)
    assert colour_at(figure, ax, 98, 24) == colormaps["viridis"](0.5)
    assert colour_at(figure, ax, 98, 30) == colormaps["viridis"](1.0)
    assert (bar.get_ylabel(), bar.get_ylim()) == ("speed (m/s)", (0, 4))
    walls = ax.patches[0].get_path().vertices
    assert (*walls.min(axis=0), *walls.max(axis=0)) == pytest.approx((96, 20, 100, 32))
    assert figure.texts[0].get_text().startswith(r"$\room$")


def test_a_target_adds_the_time_to_it():
    figure = sites_figure([room(target=[{"x": [10.5, None]}])])
    _, _, ax, bar = figure.axes
    assert (bar.get_ylabel(), bar.get_ylim()) == ("time (s)", (0, 5))
    assert colour_at(figure, ax, 3, 2) == colormaps["viridis_r"](0.8)
    assert ax.lines[0].get_xdata().min() == 10.5
