"""The online path's front door."""

import math
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from hj_safety.errors import InputError
from hj_safety.maps import localised
from hj_safety.model.motion import limits_of, yaw_rate_limit
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.world import ego_frame
from hj_safety.online.escapes import Escapes
from hj_safety.online.problem import STANDSTILL, prepare
from hj_safety.online.region import margins
from hj_safety.online.verdict import Decision, Options
from hj_safety.online.warm_up import WARM_UP
from hj_safety.paths import default_tables
from hj_safety.tables.database import load_database
from hj_safety.tables.lookup import build_library, classes_no_harder

_YAW_RATE_NOISE = 0.05  # rad/s


class Checker:
    """Answers scenes from one database. It keeps nothing between calls, so threads may share it."""

    def __init__(self, tables: str | Path | None = None) -> None:
        """Load a database, by default `$HJ_SAFETY_TABLES` or the cached one, and the kernels.

        Raises InputError if it is missing or damaged; `hj_safety.generate()` makes the default.
        """
        path = Path(tables or default_tables())
        database = load_database(path)
        self._solved = database.solved
        try:
            self._library = build_library(database.classes)
        except ValueError as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path}: has a class that cannot be used ({cause})") from None
        # Kernels compile, or load from the disk cache, when first called.
        result = None
        for scene in WARM_UP:
            result = self.check(scene, previous=result)

    def check(
        self,
        scene: Scene,
        *,
        fastest: bool = False,
        fallbacks: bool = True,
        previous: Result | None = None,
        elapsed: float = 0.0,
    ) -> Result:
        """Decide whether a collision is avoidable, and find the escape.

        `fastest` asks for the minimal-time escape instead of the calmest. Without `fallbacks`,
        nothing is searched for and only tables show `unavoidable`. `previous` is the result of
        `elapsed` seconds ago, in the same frame: its escape is kept while it still certifies and
        is about as good, so that the output does not flip between left and right.
        """
        began = time.perf_counter()
        try:
            scene = localised(scene)
        except InputError as error:
            return Result(name=scene.name, verdict=Verdict.UNKNOWN, reason=f"No road: {error}.")
        result = self._from_solved(scene)
        if result is None and (reason := _not_modelled(scene)):
            result = Result(name=scene.name, verdict=Verdict.UNKNOWN, reason=reason)
        if result is None:
            usable = classes_no_harder(self._library, scene.vehicle)
            options = Options(fastest, fallbacks, previous, float(elapsed))
            result = Decision(scene, self._library, usable, options).result()
        return replace(result, compute_ms=1e3 * (time.perf_counter() - began))

    def margin_at(self, scene: Scene, points: np.ndarray) -> np.ndarray:
        """The tables' margin in m, were the car at each row (x, y) with its present yaw and speed.

        Positive is the safe region, as far as the obstacles that now decide the scene go. It is an
        estimate for display, and NaN where no table applies.
        """
        points = np.asarray(points, dtype=float).reshape(-1, 2)
        try:
            scene = localised(scene)
        except InputError:
            return np.full(len(points), math.nan)
        if self._solved is not None:
            from hj_safety.online.solved import margin_from_solved

            if (solved := margin_from_solved(self._solved, scene, points)) is not None:
                return solved
        if _not_modelled(scene):
            return np.full(len(points), math.nan)
        x, y, _ = ego_frame(scene).to_local(points[:, 0], points[:, 1], 0.0)
        return margins(Escapes(prepare(scene), self._library, scene.safety_margin + 2.0), x, y)

    def _from_solved(self, scene: Scene) -> Result | None:
        if self._solved is None:
            return None
        from hj_safety.online.solved import answer_from_solved

        return answer_from_solved(self._solved, scene)


def _not_modelled(scene: Scene) -> str | None:
    ego, vehicle = scene.ego, scene.vehicle
    if scene.target is not None:
        return "The scene has a target, and these tables were not solved for it: use `solve`."
    if ego.speed < -STANDSTILL:
        return f"The car is reversing at {-ego.speed:.2f} m/s, and reversing is not modelled."
    most = yaw_rate_limit(limits_of(vehicle), max(ego.speed, 0.0))
    if vehicle.reaction_time > 0 and abs(ego.yaw_rate) > most + _YAW_RATE_NOISE:
        return f"The yaw rate to be held, {ego.yaw_rate:.2f} rad/s, is beyond the car's limits."
    return None
