"""Solves a site class: the clearances, the value, and then the minimal time.

The value of a state is the clearance that the car can keep from there for as long as it drives on,
however slowly. It has no horizon: a dead end is unsafe from its mouth if the car cannot turn in it.
It is cut off at the car's width, above zero and below. The *region* is where it is not negative.

The value errs mostly on the low side. A narrow passage loses about half a cell of its clearance.
A turn counts only if the whole of the tightest circle fits, or if moves from node to node can make
it, so a corridor may need a cell more than a U-turn does. A lane map is only its surface: the lanes
have no directions, and their open ends are walls.

`ground.py` chooses the nodes, `driving.py` states the car's model, `value_sweep.py` and
`time_sweep.py` state the equations, and `tiles.py` spreads them over the workers.
"""

import math
import time
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from hj_safety.errors import InputError
from hj_safety.tables.checkpoint import Checkpoint
from hj_safety.tables.progress import Advance, Reporter
from hj_safety.tables.site.classes import SITE_REVISION, SiteClass
from hj_safety.tables.site.clearance import (
    at_every_course,
    fill_along_arcs,
    fill_at_nodes,
    fill_circling,
    signed_distance,
    swept_by_circling,
)
from hj_safety.tables.site.driving import Driving
from hj_safety.tables.site.ground import Ground, footprint_of
from hj_safety.tables.site.lookup import LOWEST
from hj_safety.tables.site.moves import arcs_of, moves_of
from hj_safety.tables.site.speed_vector import SPEEDS
from hj_safety.tables.site.table import NEVER, SiteTable
from hj_safety.tables.site.target import in_target
from hj_safety.tables.site.tiles import (
    Equation,
    TimeEquation,
    ValueEquation,
    cut_out,
    settle,
    tiles_of,
)
from hj_safety.tables.site.window import HIGHEST, Room, Window
from hj_safety.tables.workers import Workers

SAVE_SECONDS = 20.0  # between checkpoints

# Each step's duration is rounded, so the shortest has this many counts while the times are solved.
_COUNTS_A_STEP = 64
# In straight stops from the top speed. Longer times are cut off, to keep the unit of the rest fine.
_LONGEST_STOP = 3
_NEVER_AT_TARGET = 2**23  # A float32 holds every count up to here.


class Surroundings(NamedTuple):
    """What a window's clearances are made from, all in pixels."""

    free: np.ndarray
    nodes: np.ndarray  # float32 rows (x, y), from the corner between the first four pixels
    discs: np.ndarray  # float32 (courses, discs, 3): the footprint
    sweeps: np.ndarray  # likewise: what it covers on the tightest circles
    counts: float  # of the clearance, in a pixel


class SiteSolver:
    def __init__(
        self,
        site: SiteClass,
        ground: Ground,
        workers: Workers,
        reporter: Reporter,
        checkpoint: Checkpoint | None = None,
    ) -> None:
        self.site, self.ground, self.workers = site, ground, workers
        self.reporter, self.checkpoint = reporter, checkpoint
        self.driving = Driving(
            site.vehicle, site.top_speed, site.cell, site.grid.courses, site.breadth
        )
        self.tiles = tiles_of(ground.index, self.driving.rim)
        self.value_unit = site.breadth / HIGHEST
        self.advance: Advance = lambda steps=1: None
        self.rooms: list[Room] = []
        self.clearance = np.empty((ground.index.max() + 1, site.grid.courses, 1), np.int8)

    def solve(self) -> SiteTable:
        """With no error bound yet. Raises InputError, with the cause alone."""
        site = self.site
        goal = in_target(site, self.ground, self.driving) if site.target else None
        stages = 3 if goal is None else 4
        self.advance = self.reporter.bar(f"Solving {site.name}", stages * len(self.tiles))
        self.measure_clearances()
        value = self.value()
        self._judge_region(value)
        min_time, unit = self.time_to_stop(value) if goal is None else self.time_to_target(goal)
        return SiteTable(
            name=site.name,
            definition=site.model_dump(mode="json"),
            road_digest=self.ground.road_digest,
            origin=self.ground.origin,
            cell=site.cell,
            top_speed=site.top_speed,
            pivot=site.pivot,
            value_unit=self.value_unit,
            time_unit=unit,
            index=self.ground.index,
            value=value,
            min_time=min_time,
            error_bound=math.inf,
        )

    def measure_clearances(self) -> None:
        rooms = {}
        for (number, *_), room in self.workers.run(measure_room, self._surroundings()):
            own = self.tiles[number].own
            rooms[number], self.clearance[own, :, 0] = room, room.at_node[: len(own)]
            self.advance()
        self.rooms = [rooms[it] for it in range(len(rooms))]

    def value(self) -> np.ndarray:
        equation = ValueEquation(moves_of(self.driving), rises=False)
        return self._settled("value", equation, self.clearance.repeat(SPEEDS, axis=2))

    def time_to_stop(self, value: np.ndarray) -> tuple[np.ndarray, float]:
        """The table, and its unit in s."""
        driving = self.driving
        straight_stop = driving.top_speed / driving.braking
        unit = min(driving.step / driving.top_speed, straight_stop) / _COUNTS_A_STEP
        longest = _LONGEST_STOP * straight_stop
        unit = max(unit, 2 * longest / NEVER)
        times = np.full(value.shape, NEVER, np.uint16)
        times -= value >= 0
        times[..., 0][value[..., 0] >= 0] = 0
        times = self._settled("time", TimeEquation(moves_of(driving, unit), NEVER), times)
        np.minimum(times, np.uint16(longest / unit), out=times, where=times != NEVER)
        return _narrowed(times, NEVER, unit, np.uint8)

    def time_to_target(self, goal: np.ndarray) -> tuple[np.ndarray, float]:
        """Likewise. The target may lie in a dead end, so the value has no part in this."""
        unit = self.driving.step / self.driving.top_speed / _COUNTS_A_STEP
        moves = moves_of(self.driving, unit, to_target=True)
        goal &= self.clearance >= 0
        if not goal.any():
            raise InputError("the car fits nowhere into the target; make its boxes larger")
        reach = np.where(goal, self.clearance, np.int8(LOWEST))
        reach = self._settled("reach", ValueEquation(moves, rises=True), reach)
        times = np.full(reach.shape, _NEVER_AT_TARGET, np.int32)
        times -= reach >= 0
        times[goal] = 0
        del reach
        times = self._settled("time", TimeEquation(moves, _NEVER_AT_TARGET), times)
        return _narrowed(times, _NEVER_AT_TARGET // 2, unit, np.uint16)

    def _judge_region(self, value: np.ndarray) -> None:
        """Say so if it is empty, or uses few of the speeds."""
        safe_speeds = np.count_nonzero(value.max(axis=0).max(axis=0) >= 0)
        nowhere = "the car can nowhere drive on, since there is no loop and no room to turn round"
        if not safe_speeds and not self.site.target:
            self.reporter.say(
                f"Site {self.site.name}: {nowhere}; check the road's scale, `start`, and the "
                "vehicle's size and min_turn_radius"
            )
        elif not safe_speeds:
            self.reporter.say(f"Site {self.site.name}: {nowhere}; only its times are of use")
        elif safe_speeds < SPEEDS // 2:
            self.reporter.say(
                f"Site {self.site.name}: the car is nowhere safe at "
                f"{self.driving.speeds[safe_speeds]:.3g} m/s, so a top_speed of that would give "
                "a much finer table"
            )

    def _settled(self, stage: str, equation: Equation, table: np.ndarray) -> np.ndarray:
        """From `table`, or from where an earlier run has left this stage."""
        checkpoint, saved_at, visits = self.checkpoint, time.monotonic(), 0
        if checkpoint:
            checkpoint.restore_stage(self.site, stage, table)

        def on_change() -> None:
            nonlocal saved_at, visits
            visits += 1
            self.advance(visits <= len(self.tiles))  # The first round is most of the work.
            if checkpoint and time.monotonic() - saved_at >= SAVE_SECONDS:
                checkpoint.save_stage(self.site, stage, table)
                saved_at = time.monotonic()

        settle(equation, self.tiles, self.rooms, table, self.workers, on_change)
        if checkpoint:
            checkpoint.save_stage(self.site, stage, table)
        return table

    def _surroundings(self) -> Iterator[tuple]:
        site, ground, poses = self.site, self.ground, arcs_of(self.driving).poses
        pixel, discs = ground.raster.cell, footprint_of(site) / ground.raster.cell
        sweeps = np.empty((0, 3))
        if (radius := self.driving.circle) < math.inf:
            sweeps = swept_by_circling(discs, radius / pixel)
        both = np.r_[discs, sweeps]
        margin = math.ceil((np.hypot(*both[:, :2].T) + both[:, 2]).max() + site.breadth / pixel) + 2
        discs, sweeps = (at_every_course(it, site.grid.courses) for it in (discs, sweeps))
        for number, (window, nodes, column, row) in enumerate(self.tiles):
            places = np.argsort(window.node_at, kind="stable")[: len(nodes) - 1]
            cells = column + places % window.side + 1j * (row + places // window.side)
            points = (ground.corner + site.cell * cells) / pixel
            points = np.c_[points.real, points.imag]
            first = np.floor(points.min(axis=0)).astype(int) - margin
            last = np.ceil(points.max(axis=0)).astype(int) + margin
            (left, low), (width, height) = first, last - first
            free = cut_out(ground.raster.free, left, low, width, height, beyond=False)
            points = (points - first - 1).astype(np.float32)
            around = Surroundings(free, points, discs, sweeps, pixel / self.value_unit)
            yield number, window, around, poses, SITE_REVISION


def measure_room(
    number: int, window: Window, around: Surroundings, poses: np.ndarray, revision: int
) -> Room:
    if revision != SITE_REVISION:
        raise InputError("a worker has another version of hj-safety; install the same on all")
    distance = signed_distance(around.free, farthest=sum(around.free.shape))
    at_node = np.full((len(around.nodes) + 1, len(poses)), LOWEST, np.int8)
    fill_at_nodes(distance, around.nodes, around.discs, around.counts, at_node)
    along_arc = np.empty((len(window.places), *poses.shape[:2]), np.int8)
    fill_along_arcs(window, at_node, poses, along_arc)
    circling = np.empty(along_arc.shape[:2], np.int8)
    fill_circling(distance, around.nodes, around.sweeps, around.counts, circling)
    return Room(at_node, along_arc, circling)


def _narrowed(
    times: np.ndarray, never: int, unit: float, kind: type[np.unsignedinteger]
) -> tuple[np.ndarray, float]:
    """In the finest unit in which that type holds every time below `never`, and that unit."""
    largest = np.iinfo(kind).max
    factor = max(math.ceil(times.max(initial=0, where=times < never) / (largest - 1)), 1)
    narrow = np.empty(times.shape, kind)
    for start in range(0, len(times), 1024):  # In parts, to need little memory beside the tables.
        part = times[start : start + 1024]
        # Rounded up, so that only the goal has no time left.
        narrow[start : start + 1024] = np.where(
            part < never, -(-part.astype(np.int32) // factor), largest
        )
    return narrow, unit * factor
