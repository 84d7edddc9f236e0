"""One pass over the planes: a Runge-Kutta stage, and what follows while a plane is in cache."""

from typing import Any, NamedTuple

from numba import int64
from numba.extending import intrinsic
from numpy import uint64 as at

from hj_safety.jit import kernel
from hj_safety.paper.solver.bodies import Bodies, stamp
from hj_safety.paper.solver.drift import drift
from hj_safety.paper.solver.layout import Layout
from hj_safety.paper.solver.level_sets import UNBOUNDED
from hj_safety.paper.solver.schemes import CFL, FINITE_MATH, Array, f32
from hj_safety.paper.solver.steer import steer


class System(NamedTuple):
    """What stays the same through a sweep."""

    layout: Layout
    stages: int
    yaws: Array  # (yaws,)
    drift_rates: Array  # (planes, 2)
    control_rates: Array  # (speeds, 2, 6)
    fixed: Array  # (yaws, size): g of the road and the obstacles that stand still
    moving: Bodies
    goal_x: Array  # (boxes, stride): the x term of each box in which a trajectory may end early
    goal_y: Array  # (boxes, rows)
    goal_plane: Array  # (boxes, planes): the greater of the yaw and speed terms


@kernel(fastmath=FINITE_MATH)
def fill_goal(goal: Array, system: System, plane: int) -> None:
    """φ of a union of boxes: the least, over the boxes, of the greatest of a box's terms."""
    layout = system.layout
    for i in range(layout.first, layout.end):
        goal[at(i)] = UNBOUNDED
    for box in range(len(system.goal_x)):
        x_terms = system.goal_x[box]
        for row in range(layout.rows):
            start = layout.first + row * layout.stride
            rest = max(system.goal_y[box, row], system.goal_plane[box, plane])
            for i in range(layout.stride):
                goal[at(start + i)] = min(goal[at(start + i)], max(x_terms[i], rest))


@kernel()
def _copy(old: Array, new: Array) -> None:
    for i in range(len(old)):
        new[i] = old[i]


@kernel(fastmath=FINITE_MATH)
def _carry(
    values: Array, plane: int, system: System, scratch: Array, time: float, span: float
) -> None:
    """Drift one plane back to `time` from `span` later, in as few steps as its own speed allows."""
    layout, yaw = system.layout, plane % system.layout.yaws
    x_rate, y_rate = system.drift_rates[plane, 0], system.drift_rates[plane, 1]
    steps = int(span * (abs(x_rate) + abs(y_rate)) / CFL * (1 - 1e-9)) + 1
    low, high, old, new, third = system.fixed[yaw], scratch[0], values, scratch[1], scratch[2]

    def euler(source: Array, target: Array, keep: float) -> None:
        dt = (1 - keep) * span / steps
        x_cells, y_cells = f32(dt * x_rate), f32(dt * y_rate)
        drift(source, target, low, high, layout, f32(keep), f32(1 - keep), x_cells, y_cells)

    for left in range(steps - 1, -1, -1):
        euler(old, new, 0.0)
        if system.stages == 1:
            old, new = new, old
        elif system.stages == 2:
            euler(new, old, 1 / 2)
        else:
            _copy(old, third)
            euler(new, third, 3 / 4)
            euler(third, old, 1 / 3)
        if left % 2 == 0:  # two steps move the plane by one cell at most
            stamp(old, layout, system.yaws[yaw], system.moving, time + span * left / steps)
    if system.stages == 1 and steps % 2:
        _copy(old, values)


@kernel(fastmath=FINITE_MATH)
def _note_arrivals(values: Array, arrival: Array, elapsed: f32, span: f32) -> None:
    """Interpolate when each value crosses zero. Until then a cell holds minus its last value."""
    for i in range(len(values)):
        value, note = values[i], arrival[i]
        crossing = elapsed - span * value / min(value + note, f32(-1e-20))
        arrival[i] = note if note >= 0 else -value if value > 0 else max(crossing, f32(0))


@intrinsic
def _take_next(_: Any, counter: Any) -> Any:
    """Returns counter[0] and raises it by one, atomically."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        data = context.make_array(counter)(context, builder, arguments[0]).data
        return builder.atomic_rmw("add", data, context.get_constant(int64, 1), "monotonic")

    return int64(counter), generate


@kernel(fastmath=FINITE_MATH)
def run_stage(
    system: System, taken: Array, scratch: Array, old: Array, new: Array, arrival: Array,
    keep: float, dt: float, coupled: bool, span: float, time: float, elapsed: float,
) -> None:  # fmt: skip
    """For each plane, new = keep new + (1 - keep) (an Euler step of `dt` from flat `old`).

    The step has the drift in it only if `coupled`. A positive `span` says that this stage ends a
    step, at the scene's `time`, `elapsed` after the sweep's start; if not coupled, the plane
    then drifts for that long. Threads share the count `taken`, and so the planes.
    """
    layout = system.layout
    for _ in range(len(new)):
        # The fastest planes cost most and go first, so that the threads finish together.
        plane = len(new) - 1 - _take_next(taken)  # type: ignore[call-arg]
        if plane < 0:
            break
        values, yaw = new[plane], plane % layout.yaws
        steer(old, plane, values, layout, system.control_rates, f32(keep), f32(dt))
        if coupled or span > 0:
            fill_goal(scratch[0], system, plane)
        if coupled:
            x_cells = f32((1 - keep) * dt * system.drift_rates[plane, 0])
            y_cells = f32((1 - keep) * dt * system.drift_rates[plane, 1])
            source = old[plane * layout.size : (plane + 1) * layout.size]
            low, high = system.fixed[yaw], scratch[0]
            drift(source, values, low, high, layout, f32(1), f32(0), x_cells, y_cells)
            if span > 0:
                stamp(values, layout, system.yaws[yaw], system.moving, time)
        elif span > 0:
            _carry(values, plane, system, scratch, time, span)
        if span > 0 and len(arrival):
            _note_arrivals(values, arrival[plane], f32(elapsed), f32(span))
