"""Calls every kernel of the online path, so that each is compiled or loaded before it is needed.

It reads no database, so the kernels can compile while the tables are still being solved.
"""

import math
from functools import cache

import numpy as np

from hj_safety.escape.region.margins import margins
from hj_safety.escape.steady import course_of
from hj_safety.escape.worst_case import worst_case_margin
from hj_safety.model.body_motion import pose_at
from hj_safety.model.frame import Frame
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online import states
from hj_safety.online.decision import Earlier, Options, decide, past_the_budget
from hj_safety.tables.classes import ScenarioClass
from hj_safety.tables.game.classes import GameClass, GameTable
from hj_safety.tables.game.lookup import Games, load_games
from hj_safety.tables.lookup import Library, build_library
from hj_safety.tables.site.lookup import placed
from hj_safety.tables.site.matching import Match
from hj_safety.tables.site.table import SiteTable
from hj_safety.tables.table import VALUE_UNIT, ClassTable
from hj_safety.verify import verdict
from hj_safety.verify.problem import prepare
from hj_safety.verify.yielding import encounter

_CAR = {"length": 4.5, "width": 1.8}
_ROAD = {"kind": "straight", "y_min": -1.75, "y_max": 5.25}
_POLYGON = {"kind": "polygon", "outline": [(-50, -2), (200, -2), (200, 6), (-50, 6)]}
_PATH = {"path": [(0, 90, 0, 0), (1, 99, 0, 0)]}
_BOTH_LANES = [_CAR | {"x": 20, "y": 0}, _CAR | {"x": 20, "y": 3.5}]
_BEHIND_AND_BESIDE = [_CAR | {"x": -9, "y": 0, "speed": 30}, _CAR | {"x": 0, "y": 2.5, "speed": 20}]


def _scene(speed: float = 20, y: float = 0, **keys: object) -> Scene:
    return Scene.model_validate({"ego": {"x": 0, "y": y, "speed": speed}} | keys)


@cache
def warm_up_escapes() -> None:
    """All that `decide` calls. The scenes that need a proof come last."""
    library, earlier = _blank_library(), None
    for scene in (
        _scene(road=_ROAD, obstacles=[_CAR | {"x": 24, "y": 0}]),
        _scene(road=_POLYGON, obstacles=[_CAR | {"x": 24, "y": 0}, _CAR | _PATH]),
        _scene(y=-1.15, road=_POLYGON, tolerance=0.1, safety_margin=0.1),
        _scene(y=-1.15, road=_POLYGON),
        _scene(road=_POLYGON, tolerance=0.1, safety_margin=2),
        _scene(15, road=_ROAD, obstacles=[_CAR | {"x": 96, "y": 0, "yaw": 3.14, "speed": 15}]),
        _scene(
            vehicle={"model": "single_track", "reaction_time": 0.1},
            obstacles=[{"x": 60, "y": 0, "outline": [(0, 0), (1, 1), (1, -1)]}],
            route=[(k, 0) for k in range(200)],
            traffic="yielding",
        ),
        _scene(road=_ROAD, obstacles=_BEHIND_AND_BESIDE),
        _scene(road=_ROAD, obstacles=_BOTH_LANES),
        _scene(road=_ROAD, obstacles=[_CAR | {"x": 29.55, "y": 0, "width": 12}]),
    ):
        course = earlier and course_of(earlier, ego_frame(scene), 0.0)
        options = Options(earlier=Earlier(*course) if course else None)
        earlier = decide(scene, library, options).result
    past_the_budget(scene, library, reserve=0)

    # Only rare scenes have a fallback that meets a follower, or a small body on the car.
    problem = prepare(scene)
    encounter(problem, 0, problem.blank)
    pose_at(problem.world.obstacles[0], problem.world.paths, 0.0)


def warm_up_proofs() -> None:
    """A part of `warm_up_escapes` that another process can compile meanwhile."""
    scene = _scene(road=_ROAD, obstacles=_BOTH_LANES)
    verdict.rule_out(scene, prepare(scene), until=1.5, suspect=0)


@cache
def warm_up_region() -> None:
    scene = _scene(road=_ROAD, obstacles=[_CAR | {"x": 24, "y": 0}])
    margins(scene, _blank_library(), states.completed(scene, np.zeros((1, 2))))


@cache
def warm_up_game() -> None:
    scene = _scene(road=_POLYGON, others={"max_brake": 8}, tolerance=0.1, safety_margin=2)
    worst_case_margin(scene, _blank_games())


@cache
def warm_up_site() -> None:
    """All that a database with a site adds to an answer and to `margin_at`."""
    from hj_safety.paper.site_target import answer_for_target

    library, table = _blank_library(), _blank_site()
    match = Match(table, placed(table, Frame(0.0, 0.0, 0.0)), "", "")
    blocked = _scene(road=_POLYGON, obstacles=[_CAR | {"x": 24, "y": 0}])
    for scene in (blocked, _scene(road=_POLYGON)):
        decide(scene, library, Options(), match)
    with_target = _scene(road=_POLYGON, target=[{"x": (5, None)}], horizon=1)
    answer_for_target(with_target, library, match.site)


def _blank_site() -> SiteTable:
    """One that covers every scene here, and rates each state as safe and as there."""
    index, shape = np.zeros((2, 2), np.int32), (1, 4, 2)
    value, min_time = np.full(shape, 100, np.int8), np.zeros(shape, np.uint8)
    corner, numbers = Frame(-500.0, -500.0, 0.0), (1000.0, 50.0, 0.0, 0.01, 0.1)
    return SiteTable("blank", {}, "", corner, *numbers, index, value, min_time, math.inf)


def _blank_library() -> Library:
    """One class that covers every gate here, and rates each as open by a metre."""
    grid = {"cells_before": 2, "speed_cells": 2, "heading_cells": 2, "offsets": {"cells": 2}}
    sweep = {"along": (-40, 40), "across": (-4, 4)}
    it = ScenarioClass.model_validate({"name": "blank", "obstacle_velocity": sweep, "grid": grid})
    value, time = np.full(it.shape, 1 / VALUE_UNIT, np.int16), np.ones(it.time_shape, np.uint8)
    return build_library([ClassTable(it.name, it.model_dump(), it.axes(), value, time, math.inf)])


def _blank_games() -> Games:
    bounds, grid = {"swerve": (0.02, 1), "abreast": (0.2, 2)}, {"wait_cells": 2, "aim_cells": 2}
    it = GameClass.model_validate({"kind": "game", "name": "blank", "bounds": bounds, "grid": grid})
    value = np.zeros(it.shape, np.int16)
    return load_games([GameTable(it.name, it.model_dump(), it.axes(), value, 0.0)])
