"""Checks a scene all over the ranges of two of its numbers."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

from hj_safety.analysis.sweep.axes import Axis, parse_axes
from hj_safety.analysis.sweep.grid import FIRST_POINTS, Grid, Point
from hj_safety.analysis.sweep.keys import with_number
from hj_safety.errors import InputError
from hj_safety.io.scenes import parse_scene
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.verify.verdict import refused

# Of a result. The one is long, and the other would make two runs differ.
_NOT_PRINTED = ("trajectory", "compute_ms")


class VariedScene:
    """A scene with two numbers left open."""

    def __init__(self, written: dict[str, Any], vary: Sequence[str]) -> None:
        """`written` is a scene's plain data, and `vary` has KEY=LOW:HIGH twice.

        Raises InputError, also if the scene is valid at none of the grid's first points.
        """
        scene = parse_scene(written)
        self.name, self.axes, self._written = scene.name, parse_axes(vary, scene), written
        if not any(isinstance(self.at(it), Scene) for it in FIRST_POINTS):
            first = FIRST_POINTS[0]
            raise InputError(
                f"the scene is invalid at every point tried, such as at {self.in_words(first)}: "
                f"{self.at(first)}"
            )

    def at(self, point: Point) -> Scene | InputError:
        """The scene that a file with these two values would give, or why it would be refused."""
        written = self._written
        for axis, step in zip(self.axes, point, strict=True):
            written = with_number(written, axis.place, axis.value(step))
        try:
            return parse_scene(written)
        except InputError as error:
            return error

    def values(self, point: Point) -> dict[str, float]:
        return {axis.key: axis.value(step) for axis, step in zip(self.axes, point, strict=True)}

    def in_words(self, point: Point) -> str:
        return " and ".join(f"{key} = {value:g}" for key, value in self.values(point).items())


@dataclass(frozen=True)
class Sweep:
    """`results` has every point of `grid`. At those in `invalid`, there was no scene to check."""

    varied: VariedScene
    grid: Grid[Verdict]
    results: dict[Point, Result]
    invalid: set[Point]

    @property
    def axes(self) -> tuple[Axis, Axis]:
        return self.varied.axes

    def to_dicts(self) -> Iterator[dict[str, Any]]:
        """The objects that `--json` prints, in order of the first value and then the second."""
        boundary = self.grid.boundary()
        for point, result in sorted(self.results.items()):
            answer = {key: it for key, it in result.to_dict().items() if key not in _NOT_PRINTED}
            marks = {"boundary": point in boundary, "valid": point not in self.invalid}
            yield {**self.varied.values(point), "verdict": answer["verdict"], **marks, **answer}

    def notes(self) -> list[str]:
        """What a reader must know before trusting the table or the picture."""
        notes = []
        if self.invalid:
            first = min(self.invalid)
            notes.append(
                f"{len(self.invalid):,} points are unknown because the scene is invalid there, "
                f"such as at {self.varied.in_words(first)}: {self.results[first].reason}"
            )
        if set(self.grid.labels.values()) == {Verdict.UNKNOWN}:
            first = min(self.results.keys() - self.invalid)
            notes.append(
                f"every point is unknown, such as at {self.varied.in_words(first)}: "
                f"{self.results[first].reason}"
            )
        if not self.grid.is_complete:
            notes.append(
                f"the verdicts change too often, so the sweep ended after {len(self.results):,} "
                "points with a coarser boundary; narrow the ranges"
            )
        return notes


def run_sweep(varied: VariedScene, check: Callable[[Scene], Result]) -> Sweep:
    """`check` is a Checker's."""
    results: dict[Point, Result] = {}
    invalid: set[Point] = set()

    def verdict_at(point: Point) -> Verdict:
        scene = varied.at(point)
        if isinstance(scene, InputError):
            invalid.add(point)
            results[point] = refused(varied.name, str(scene))
        else:
            results[point] = check(scene)
        return results[point].verdict

    return Sweep(varied, Grid(verdict_at), results, invalid)
