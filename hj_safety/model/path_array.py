"""A path that stays an array from its message to the kernels, and reads as a tuple of rows."""

from collections.abc import Iterator, Sequence
from itertools import chain, groupby
from typing import Any

import numpy as np

Row = tuple[float, float, float, float]  # t, x, y, yaw


class PathArray(Sequence[Row]):
    """`rows` are contiguous floats of shape (n, 4), and are never changed."""

    __slots__ = ("rows",)

    def __init__(self, rows: np.ndarray) -> None:
        self.rows = rows

    def __len__(self) -> int:
        return len(self.rows)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return PathArray(np.ascontiguousarray(self.rows[index]))
        return tuple(self.rows[index].tolist())

    def __iter__(self) -> Iterator[Row]:
        return zip(*self.rows.T.tolist(), strict=True)

    def __eq__(self, other: object) -> bool:
        if isinstance(other, PathArray):
            return np.array_equal(self.rows, other.rows)
        return tuple(self) == other

    def __hash__(self) -> int:
        return hash(tuple(self))

    def __repr__(self) -> str:
        return repr(tuple(self))


def shifted(path: Sequence[Row], dt: float, dx: float, dy: float) -> Sequence[Row]:
    """A path of the same type, with these added to each row."""
    if not isinstance(path, PathArray):
        return tuple((t + dt, x + dx, y + dy, yaw) for t, x, y, yaw in path)
    rows = path.rows.copy()
    for column, change in enumerate((dt, dx, dy)):
        if change:
            rows[:, column] += change
    return PathArray(rows)


def joined_rows(paths: Sequence[Sequence[Row]]) -> np.ndarray:
    """A new array of shape (n, 4), with the rows of one path after those of the other."""
    parts = [np.empty((0, 4))]
    for kind, run in groupby(paths, type):
        if kind is PathArray:
            parts += [it.rows for it in run]  # type: ignore[attr-defined]
        else:
            numbers = chain.from_iterable(chain.from_iterable(run))
            parts.append(np.fromiter(numbers, float).reshape(-1, 4))
    return np.concatenate(parts)
