"""The public face of the online path: a loaded database, and questions to it."""

import math
import time
from collections.abc import Iterable
from dataclasses import replace
from functools import lru_cache, partial
from pathlib import Path
from typing import Any
from weakref import WeakValueDictionary

import numpy as np
from numpy.typing import ArrayLike

from hj_safety.errors import InputError
from hj_safety.escape.region.margins import margins
from hj_safety.escape.steady import course_of
from hj_safety.escape.worst_case import worst_case_margin, worst_case_margins
from hj_safety.io.maps import localised
from hj_safety.model.result import Result
from hj_safety.model.scene import Scene
from hj_safety.model.start import not_modelled
from hj_safety.model.world import ego_frame
from hj_safety.online import states
from hj_safety.online.decision import Decision, Earlier, Options, decide
from hj_safety.online.on_site import has_the_edge_of_its_site, margins_on_site
from hj_safety.online.scan_faults import fault_of_the_scan
from hj_safety.online.warm_up import warm_up_escapes, warm_up_game, warm_up_region, warm_up_site
from hj_safety.paths import default_tables
from hj_safety.startup.compiling import compile_ahead
from hj_safety.startup.features import ANSWERS, GAME, REGION, SITE, Feature
from hj_safety.tables.database import load_database
from hj_safety.tables.game.lookup import load_games
from hj_safety.tables.lookup import build_library
from hj_safety.tables.site.matching import Sites
from hj_safety.verify import verdict

_Version = tuple[Path, int, int]  # of a database: its path, when it was written, and its size

_in_use: "WeakValueDictionary[_Version, Checker]" = WeakValueDictionary()


class Checker:
    """Answers scenes from one database. It keeps nothing between calls, so threads may share it.

    So a deep copy of it is itself. A pickle holds only `tables`, the database's path.
    """

    def __init__(self, tables: str | Path | None = None) -> None:
        """Load a database, by default `$HJ_SAFETY_TABLES` or the cached one, and the kernels.

        Raises InputError if it is missing or damaged; `hj_safety.generate()` makes the default.
        """
        path = Path(tables or default_tables())
        self.tables, version = path.absolute(), _version_of(path)
        database = load_database(path)
        self._solved = database.solved
        try:
            self._library = build_library(database.classes)
            self._games = load_games(database.games)
            self._sites = Sites(database.sites)
        except ValueError as error:
            cause = str(error).partition("\n")[0]
            raise InputError(f"{path}: has a class that cannot be used ({cause})") from None
        self._load_kernels()
        _in_use[version] = self

    def _load_kernels(self) -> None:
        """All that this database can need, so that no answer waits for the compiler."""
        compile_ahead(*self._for_answers(), REGION, *([GAME] if self._games else []))
        self._load_the_answers()
        warm_up_region()
        self._load_the_game()

    def _for_answers(self) -> tuple[Feature, ...]:
        return (*ANSWERS, SITE) if self._sites else ANSWERS

    def _load_the_answers(self) -> None:
        warm_up_escapes()
        if self._sites:
            warm_up_site()

    def _load_the_game(self) -> None:
        """Without a game class, its kernels are never called."""
        if self._games:
            compile_ahead(GAME)
            warm_up_game()

    def __copy__(self) -> "Checker":
        """The usual shallow copy, which `__reduce__` would otherwise replace."""
        twin = object.__new__(type(self))
        vars(twin).update(vars(self))
        return twin

    def _without_games(self) -> "Checker":
        """For one who never reads `worst_case_margin`, on which no verdict or command rests."""
        twin = self.__copy__()
        twin._games = load_games(())
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Checker":
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return shared_checker, (str(self.tables),)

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
        nothing is searched for, and only what the tables call hopeless is put to the proof.
        `previous` is the result of `elapsed` seconds ago, in the same frame: its escape is kept
        while it still certifies and is about as good, so that the output does not flip sides.
        """
        course = previous and course_of(previous, ego_frame(scene), elapsed)
        earlier = Earlier(*course) if course else None
        return self._decide(scene, Options(fastest, fallbacks, earlier)).result

    def _decide(self, scene: Scene, options: Options) -> Decision:
        """`check` with the options that only the monitor has."""
        began = time.perf_counter()
        match = self._sites.of(scene.road, scene.vehicle)
        to_target = self._sites.for_the_target(scene) if scene.target else None
        fault = fault_of_the_scan(scene)
        try:
            scene = localised(scene)
        except InputError as error:
            fault = f"No road: {error}."
        if fault:
            return Decision(verdict.refused(scene.name, fault))
        result = None
        if self._solved is not None:
            from hj_safety.paper.stored import answer_from_solved

            result = answer_from_solved(self._solved, scene)
        if result is None and to_target is not None:
            from hj_safety.paper.site_target import answer_for_target

            result = answer_for_target(scene, self._library, to_target.site)
        if result is None:
            decision = decide(scene, self._library, options, match)
        else:
            decision = Decision(result)
        result = decision.result
        if scene.others is not None and not decision.is_over_budget:
            margin, why_none = worst_case_margin(scene, self._games)
            reason = f"{result.reason} {why_none}".rstrip()
            result = replace(result, worst_case_margin=margin, reason=reason)
        spent = 1e3 * (time.perf_counter() - began)
        return decision._replace(result=replace(result, compute_ms=spent))

    def margin_at(self, scene: Scene, points: ArrayLike, worst_case: bool = False) -> np.ndarray:
        """An estimate of the best clearance in m, were the car in each state. Positive is safe.

        `points` has rows (x, y, yaw, speed) in the scene's frame, or rows (x, y) for the car's
        present speed and angle to the lane. A row that is not finite, or reverses, gives NaN.
        On a site it is the clearance that the car can keep for as long as it drives on.
        With `worst_case` it is `Result.worst_case_margin` at each state, and NaN for its None.
        Raises InputError for any other shape, and for more than a million rows.
        """
        rows = states.rows_of(points)
        result = np.full(len(rows), math.nan)
        usable = states.can_be_rated(scene, rows)
        if len(rows) and usable.all():  # To pick rows would cost as much as a site's lookup.
            result[:] = self._margins(scene, rows, worst_case)
        elif usable.any():
            result[usable] = self._margins(scene, rows[usable], worst_case)
        return result

    def _margins(self, scene: Scene, rows: np.ndarray, worst_case: bool) -> np.ndarray | float:
        """NaN for a scene that cannot be rated."""
        if fault_of_the_scan(scene):
            return math.nan
        if self._solved is not None and not worst_case:
            from hj_safety.paper.stored import margin_from_solved

            if (solved := margin_from_solved(self._solved, scene, rows)) is not None:
                return solved
        if scene.target or not_modelled(scene.ego, scene.vehicle):
            return math.nan
        match = self._sites.of(scene.road, scene.vehicle)
        if match.table is None or worst_case or not has_the_edge_of_its_site(scene):
            return self._without_site(scene, rows, worst_case)
        if rows.shape[1] == 2:
            try:
                rows = states.completed(localised(scene), rows)
            except InputError:
                return math.nan
        return margins_on_site(scene, match.site, rows, partial(self._without_site, scene))

    def _without_site(
        self, scene: Scene, rows: np.ndarray, worst_case: bool = False
    ) -> np.ndarray | float:
        try:
            scene = states.localised_for(scene, rows)
        except InputError:
            return math.nan
        rows = states.completed(scene, rows)
        if worst_case:
            return worst_case_margins(scene, self._games, rows)
        return margins(scene, self._library, rows)


class OnDemandChecker(Checker):
    """For a program that no car waits for. It loads the region and the game when first asked."""

    def __init__(self, tables: str | Path | None = None, also: Iterable[Feature] = ()) -> None:
        """`also` are compiled side by side with the answers, once the tables have proved sound."""
        self._also = tuple(also)
        super().__init__(tables)

    def _load_kernels(self) -> None:
        compile_ahead(*self._for_answers(), *self._also)
        self._load_the_answers()

    def _decide(self, scene: Scene, options: Options) -> Decision:
        if scene.others is not None:  # `compute_ms` must not count this.
            self._load_the_game()
        return super()._decide(scene, options)

    def _without_site(
        self, scene: Scene, rows: np.ndarray, worst_case: bool = False
    ) -> np.ndarray | float:
        if worst_case:
            self._load_the_game()
        else:
            compile_ahead(REGION)
        return super()._without_site(scene, rows, worst_case)


def shared_checker(tables: str | Path) -> Checker:
    """One that this process has already for that database as it is now, or else a new one.

    Raises InputError as `Checker` does.
    """
    version = _version_of(Path(tables))
    return _in_use.get(version) or _kept_checker(version)


@lru_cache(maxsize=1)
def _kept_checker(version: _Version) -> Checker:
    """A worker that is sent one task after another must not load the tables for each."""
    return Checker(version[0])


def _version_of(path: Path) -> _Version:
    try:
        written = path.stat()
    except (OSError, ValueError):  # Loading it names the fault.
        return path.absolute(), 0, 0
    return path.absolute(), written.st_mtime_ns, written.st_size
