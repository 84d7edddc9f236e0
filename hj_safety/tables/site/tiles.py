"""Cuts a site into tiles, and brings a table to its fixed point on threads or on a cluster.

A task settles one tile, with the states of its rim held fixed. It carries all that it needs, so a
worker needs neither the map nor a shared disk. Where it changes a state that another tile depends
on, that tile gets a new task. The sweeps are monotone, so the order of the tasks changes no bit,
and any table on the way is as good a start as the first.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from hj_safety.tables.site.lookup import LOWEST
from hj_safety.tables.site.speed_vector import SPEEDS
from hj_safety.tables.site.table import ABSENT
from hj_safety.tables.site.time_sweep import sweep_time
from hj_safety.tables.site.value_sweep import sweep_value
from hj_safety.tables.site.window import TILE, Moves, Room, Window
from hj_safety.tables.workers import Workers


class Tile(NamedTuple):
    window: Window
    nodes: np.ndarray  # the site's number for each node of the window, and last ABSENT
    column: int  # of the window's first place, in the site's index
    row: int

    @property
    def own(self) -> np.ndarray:
        return self.nodes[: len(self.window.places)]


class ValueEquation(NamedTuple):
    moves: Moves
    rises: bool

    @property
    def absent(self) -> int:
        return LOWEST

    def sweep(self, window: Window, room: Room, table: np.ndarray, waiting: np.ndarray) -> int:
        ahead = np.empty((room.along_arc.shape[2], SPEEDS), np.float32)
        return sweep_value(window, self.moves, room, table, waiting, ahead, self.rises)


class TimeEquation(NamedTuple):
    moves: Moves
    absent: int  # the count that means never

    def sweep(self, window: Window, room: Room, table: np.ndarray, waiting: np.ndarray) -> int:
        ahead = np.empty((2 * room.along_arc.shape[2], SPEEDS), np.float32)
        return sweep_time(window, self.moves, room, table, waiting, ahead, float(self.absent))


Equation = ValueEquation | TimeEquation


def tiles_of(index: np.ndarray, rim: int) -> list[Tile]:
    """Those that have a node."""
    side, tiles = TILE + 2 * rim, []
    is_own = np.pad(np.ones((TILE, TILE), bool), rim).ravel()
    for row in range(0, index.shape[0], TILE):
        for column in range(0, index.shape[1], TILE):
            if index[row : row + TILE, column : column + TILE].max() == ABSENT:
                continue
            numbers = cut_out(index, column - rim, row - rim, side, side, ABSENT).ravel()
            places, in_rim = (np.flatnonzero((numbers != ABSENT) & it) for it in (is_own, ~is_own))
            taken = np.r_[places, in_rim]
            node_at = np.full(side * side, len(taken), np.int32)
            node_at[taken] = np.arange(len(taken))
            by_column = np.argsort(places % side, kind="stable")
            window = Window(node_at, places.astype(np.int32), by_column.astype(np.int32), side)
            tiles.append(Tile(window, np.r_[numbers[taken], ABSENT], column - rim, row - rim))
    return tiles


def cut_out(
    array: np.ndarray, column: int, row: int, width: int, height: int, beyond: int
) -> np.ndarray:
    """A rectangle of an array, which may reach past its borders."""
    cut = np.full((height, width), beyond, array.dtype)
    left, low = max(-column, 0), max(-row, 0)
    part = array[row + low : max(row + height, 0), column + left : max(column + width, 0)]
    cut[low : low + part.shape[0], left : left + part.shape[1]] = part
    return cut


def settle(
    equation: Equation,
    tiles: list[Tile],
    rooms: list[Room],
    table: np.ndarray,
    workers: Workers,
    on_change: Callable[[], None],
) -> None:
    """Iterate `table` in place. `on_change` is called whenever a tile has been taken into it."""
    waiting = np.ones((len(table) + 1, table.shape[1]), bool)  # The last row is that of ABSENT.

    def tasks(numbers: range) -> Iterator[tuple]:
        """Each is made only when a worker is nearly free, so it starts from the latest results."""
        for number in numbers:
            tile = tiles[number]
            if (due := waiting[tile.own]).any():
                waiting[tile.own] = False
                part = table[tile.nodes]
                part[-1] = equation.absent
                yield number, equation, tile.window, rooms[number], part, due

    numbers = range(len(tiles))
    while waiting[:-1].any():
        for (number, *_), (part, woken) in workers.run(settle_tile, tasks(numbers)):
            tile = tiles[number]
            table[tile.own] = part
            waiting[tile.nodes[len(part) :]] |= woken
            on_change()
        numbers = numbers[::-1]


def settle_tile(
    number: int, equation: Equation, window: Window, room: Room, part: np.ndarray, due: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The tile's own states, and which states of its rim must now be updated."""
    part = np.require(part, requirements="W")  # A cluster may hand over what cannot be written.
    waiting, own = np.zeros(part.shape[:2], bool), len(due)
    waiting[:own] = due
    while equation.sweep(window, room, part, waiting):
        pass
    return part[:own], waiting[own:]
