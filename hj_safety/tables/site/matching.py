"""Finds the site that was solved for a scene's road and car. No other is ever used."""

import hashlib
import math
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from hj_safety.errors import InputError
from hj_safety.io.maps import load_map, road_digest
from hj_safety.io.text.encoding import printable
from hj_safety.model.frame import Frame
from hj_safety.model.roads import MapRoad, Pose, Road
from hj_safety.model.scene import Scene, TargetBox
from hj_safety.model.vehicle import ACTUATOR_KEYS, Vehicle
from hj_safety.tables.site.lookup import NO_SITE, Site, placed
from hj_safety.tables.site.table import SiteTable

_TIMING = ("reaction_time", *ACTUATOR_KEYS)  # Whoever reads the table drives through these first.
_SAME = 1e-6  # the share by which a number may change on its way through a float32
_MOST_NAMED = 3  # of the keys that differ


class Match(NamedTuple):
    table: SiteTable | None
    site: Site  # in the frame of the scene, or NO_SITE
    key: str  # for `Sites.by_key`; empty without a table
    note: str  # says which site is used, or why none is


def _none(note: str) -> Match:
    return Match(None, NO_SITE, "", note)


_NO_SITES = _none("the database has no site")


class Sites:
    """The sites of one database. Threads may share it."""

    def __init__(self, tables: Iterable[SiteTable]) -> None:
        """Raises ValueError if a site's vehicle is not one."""
        self.tables = tuple(tables)
        self._vehicles = {
            it: Vehicle.model_validate(it.definition.get("vehicle") or {}) for it in self.tables
        }
        self._by_key = {_key_of(it, self._vehicles[it]): it for it in self.tables}
        self._matched = lru_cache(16)(self._match)
        self._latest: tuple[Road | None, object, str] = None, None, ""

    def __deepcopy__(self, memo: dict[int, object]) -> "Sites":
        return self

    def __reduce__(self) -> tuple[object, ...]:
        return Sites, (self.tables,)

    def __bool__(self) -> bool:
        return bool(self.tables)

    def of(self, road: Road | None, vehicle: Vehicle) -> Match:
        """`road` is as it was given, not a cut of it. A site with no target comes first."""
        return self._all_of(road, vehicle)[0]

    def for_the_target(self, scene: Scene) -> Match | None:
        """The site that was solved for the scene's road, car and target."""
        matches = self._all_of(scene.road, scene.vehicle)
        return next(
            (it for it in matches if it.table and _is_for_the_target(it.table, scene)), None
        )

    def _all_of(self, road: Road | None, vehicle: Vehicle) -> tuple[Match, ...]:
        """Each site that fits, or else one match with no table."""
        if not self.tables:
            return (_NO_SITES,)
        if road is None:
            return (_none("no site is used: there is no road"),)
        try:
            digest = self._digest_of(road)
        except InputError:
            return (_none("no site is used: the map cannot be read"),)
        pose = Frame(road.pose.x, road.pose.y, road.pose.yaw)
        return self._matched(digest, pose, road.applies_to, vehicle)

    def by_key(self, key: str, road_frame: Frame) -> Site:
        """`road_frame` is the road's own frame, in that of the states to be looked up."""
        table = self._by_key.get(key)
        return NO_SITE if table is None else placed(table, road_frame)

    def _digest_of(self, road: Road) -> str:
        """A long polygon is slow to digest, and a drive asks about one road again and again."""
        loaded = load_map(road) if isinstance(road, MapRoad) else None
        known, known_map, digest = self._latest
        if loaded is not known_map or (loaded is None and road is not known and road != known):
            digest = road_digest(road)
            self._latest = road, loaded, digest
        return digest

    def _match(
        self, digest: str, pose: Frame, applies_to: str, vehicle: Vehicle
    ) -> tuple[Match, ...]:
        here = {key: it for key, it in self._by_key.items() if it.road_digest == digest}
        if not here:
            names = ", ".join(_name_of(it) for it in self.tables[:_MOST_NAMED])
            return (_none(f"no site is used: the road is not that of {names}"),)
        faults = {key: self._differences(it, applies_to, vehicle) for key, it in here.items()}
        fitting = [key for key in here if not faults[key]]
        if not fitting:
            key = min(here, key=lambda it: len(faults[it]))
            named = "; ".join(faults[key][:_MOST_NAMED])
            more = len(faults[key]) - _MOST_NAMED
            rest = f"; and {more} more" if more > 0 else ""
            return (_none(f"no site is used: {_name_of(here[key])} has {named}{rest}"),)
        fitting.sort(key=lambda it: has_target(here[it]))
        return tuple(
            Match(here[it], placed(here[it], pose), it, f"the site {_name_of(here[it])} is used")
            for it in fitting
        )

    def _differences(self, table: SiteTable, applies_to: str, vehicle: Vehicle) -> list[str]:
        """Each as the site's value, and then the scene's."""
        own, given = (_keys_of(it) for it in (self._vehicles[table], vehicle))
        own["road.applies_to"] = _applies_to(table)
        given["road.applies_to"] = applies_to
        return [
            f"{key} {_shown(own[key])}, not {_shown(given[key])}"
            for key in own
            if key in given and not _is_same(own[key], given[key])
        ]


def has_target(table: SiteTable) -> bool:
    """Whether its minimal time is that to a target, and not to a stop."""
    return bool(table.definition.get("target"))


def _is_for_the_target(table: SiteTable, scene: Scene) -> bool:
    """A target is given in the frame that places the road, so the pose must be the same too."""
    if not (has_target(table) and scene.target and scene.road):
        return False
    pose = Pose.model_validate(table.definition["road"].get("pose") or {})
    boxes = {TargetBox.model_validate(it) for it in table.definition["target"]}
    return boxes == set(scene.target) and pose == scene.road.pose


def _key_of(table: SiteTable, vehicle: Vehicle) -> str:
    """The gate has a database of its own, where a site of that name may be for another car."""
    keys = _keys_of(vehicle) | {"road.applies_to": _applies_to(table)}
    shown = repr(sorted((key, _shown(it)) for key, it in keys.items()))
    car_digest = hashlib.sha256(shown.encode()).hexdigest()
    return f"{table.name}@{table.road_digest[:12]}-{car_digest[:12]}"


def _applies_to(table: SiteTable) -> str:
    return str(table.definition["road"].get("applies_to", "footprint"))


def _keys_of(vehicle: Vehicle) -> dict[str, object]:
    """Those that shape a table. A disc has no length or width."""
    unused = (*_TIMING, "length", "width") if vehicle.radius else _TIMING
    keys = {"model": vehicle.model} | vehicle.model_dump()
    return {f"vehicle.{key}": it for key, it in keys.items() if key not in unused}


def _is_same(one: object, other: object) -> bool:
    if isinstance(one, float | int) and isinstance(other, float | int):
        return math.isclose(one, other, rel_tol=_SAME)
    return one == other


def _shown(value: object) -> str:
    return f"{value:.7g}" if isinstance(value, float) else str(value).lower()


def _name_of(table: SiteTable) -> str:
    return f"'{printable(table.name)}'"
