"""A sweep as a short table for a person."""

from hj_safety.analysis.sweep.grid import COARSE, STEPS
from hj_safety.analysis.sweep.run import Sweep
from hj_safety.model.result import Verdict

_COLUMNS = (Verdict.UNAVOIDABLE, Verdict.UNKNOWN, Verdict.AVOIDABLE)
_ROWS = range(0, STEPS + 1, 2 * COARSE)

_Span = tuple[Verdict, int, int]  # with its first and its last step


def table_of(sweep: Sweep) -> list[str]:
    """Its lines. A row is a value of the first key, unless only the second's show a boundary."""
    crosses = [any(len(_spans(sweep, axis, it)) > 1 for it in _ROWS) for axis in (0, 1)]
    held = 1 if crosses == [False, True] else 0
    of_rows, of_cells = sweep.axes[held], sweep.axes[1 - held]
    rows = [[of_rows.label, *map(str, _COLUMNS)]]
    for step in _ROWS:
        cells: dict[Verdict, list[str]] = {it: [] for it in _COLUMNS}
        for verdict, first, last in _spans(sweep, held, step):
            cells[verdict].append(" to ".join(map(of_cells.shown, sorted({first, last}))))
        rows.append([of_rows.shown(step), *(", ".join(it) or "-" for it in cells.values())])
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  " + "   ".join(map(str.rjust, row, widths)) for row in rows]
    return [f"Each verdict's range of {of_cells.label}:", *lines]


def _spans(sweep: Sweep, held: int, step: int) -> list[_Span]:
    """Along the line on which the axis `held` is at that step."""
    line = ((0, step), (STEPS, step)) if held else ((step, 0), (step, STEPS))
    return [(it, first[1 - held], last[1 - held]) for it, first, last in sweep.grid.spans(*line)]
