"""A square grid of labelled points, refined where the labels differ.

1. The corners of 16 × 16 cells are labelled.
2. A cell whose rim has different labels is cut into four, down to 1/64 of each axis.
   Its neighbours share that rim, so a boundary that leaves the cell is followed.
3. On the rims of those smallest cells, each change of label is bisected down to one step.

Points are whole numbers of steps, so that rounding never makes two of one.
"""

from collections.abc import Callable, Iterable, Iterator
from itertools import groupby, pairwise, product
from typing import Generic, NamedTuple, TypeVar

STEPS = 4096  # along each axis
COARSE = STEPS // 16  # the side of the first cells
SMALLEST = STEPS // 64  # and of the smallest
MAX_POINTS = 10_000

Point = tuple[int, int]
Label = TypeVar("Label")

FIRST_POINTS: tuple[Point, ...] = tuple(
    (across, up) for across, up in product(range(0, STEPS + 1, COARSE), repeat=2)
)


class _Cell(NamedTuple):
    left: int
    bottom: int
    side: int

    def corners(self) -> list[Point]:
        """Anticlockwise."""
        left, bottom, side = self
        right, top = left + side, bottom + side
        return [(left, bottom), (right, bottom), (right, top), (left, top)]

    def centre(self) -> Point:
        return self.left + self.side // 2, self.bottom + self.side // 2

    def has_on_one_side(self, points: list[Point]) -> bool:
        return any(
            all(it[axis] == line for it in points)
            for axis, low in enumerate((self.left, self.bottom))
            for line in (low, low + self.side)
        )

    def quarters(self) -> list["_Cell"]:
        half = self.side // 2
        return [_Cell(*corner, half) for corner in _Cell(self.left, self.bottom, half).corners()]


class Grid(Generic[Label]):
    """`labels` has every point that was asked for, and none is asked for twice.

    `is_complete` is False if the refinement stopped, so as not to ask for over `max_points`.
    """

    def __init__(self, label_of: Callable[[Point], Label], max_points: int = MAX_POINTS) -> None:
        self.labels = {point: label_of(point) for point in FIRST_POINTS}
        self._cells = [_Cell(*point, COARSE) for point in FIRST_POINTS if max(point) < STEPS]
        # Whole rounds only, so that at the limit no part of the grid is favoured.
        while True:
            cells, wanted = self._next_round()
            self.is_complete = not wanted and cells == self._cells
            if self.is_complete or len(self.labels) + len(wanted) > max_points:
                break
            self.labels |= {point: label_of(point) for point in sorted(wanted)}
            self._cells = cells

    def boundary(self) -> set[Point]:
        """The points whose neighbour along a line of the grid has another label."""
        return {it for cell in self._cells for pair in self._changes(cell) for it in pair}

    def patches(self) -> Iterator[tuple[Label, list[Point]]]:
        """Polygons that do not overlap, each within one cell, and each with its label.

        Each joins an unbroken run of like points on a cell's rim. So it holds no other label,
        and the ground between two runs belongs to neither.
        """
        for cell in self._cells:
            rim = self._rim(cell)
            runs = [list(run) for _, run in groupby(rim, self.labels.get)]
            if len(runs) > 1 and self.labels[rim[0]] == self.labels[rim[-1]]:
                runs[0] = runs.pop() + runs[0]
            for run in runs:
                if len(run) < 3 or cell.has_on_one_side(run):
                    continue  # It encloses nothing.
                # To close it along a side would cover the other labels there.
                is_dented = len(runs) > 1 and cell.has_on_one_side([run[0], run[-1]])
                yield self.labels[run[0]], [*run, cell.centre()] if is_dented else run

    def spans(self, start: Point, end: Point) -> Iterator[tuple[Label, Point, Point]]:
        """The first and last point of each run of one label, along a whole line of first cells."""
        for label, run in groupby([*self._along(start, end), end], self.labels.__getitem__):
            points = list(run)
            yield label, points[0], points[-1]

    def _next_round(self) -> tuple[list[_Cell], set[Point]]:
        """The cells after one more round of refinement, and the new points that it needs."""
        cells: list[_Cell] = []
        wanted: set[Point] = set()
        for cell in self._cells:
            changes = self._changes(cell)
            if changes and cell.side > SMALLEST:
                cells += cell.quarters()
                wanted.update(it for quarter in cell.quarters() for it in quarter.corners())
            else:
                cells.append(cell)
                wanted.update(_middle(*pair) for pair in changes)
        return cells, wanted - self.labels.keys()

    def _changes(self, cell: _Cell) -> list[tuple[Point, Point]]:
        """The neighbours on its rim whose labels differ."""
        pairs = _round(self._rim(cell))
        return [(one, other) for one, other in pairs if self.labels[one] != self.labels[other]]

    def _rim(self, cell: _Cell) -> list[Point]:
        """All labelled points on it, in order."""
        return [it for start, end in _round(cell.corners()) for it in self._along(start, end)]

    def _along(self, start: Point, end: Point) -> list[Point]:
        """Without `end`. All points come from halving, so with no middle there are none between."""
        middle = _middle(start, end)
        if middle in (start, end) or middle not in self.labels:
            return [start]
        return self._along(start, middle) + self._along(middle, end)


def _middle(one: Point, other: Point) -> Point:
    return (one[0] + other[0]) // 2, (one[1] + other[1]) // 2


def _round(ring: list[Point]) -> Iterable[tuple[Point, Point]]:
    return pairwise([*ring, ring[0]])
