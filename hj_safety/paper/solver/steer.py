"""The part of the Hamiltonian that the driver chooses: the least of ω V_yaw + a V_speed.

Each control uses the difference on its own side (Godunov's flux), so there is no added
dissipation. The admissible controls are a box, cut by the friction circle if the car has one.
"""

import numpy as np
from numpy import uint64 as at

from hj_safety.jit import kernel
from hj_safety.model.vehicle import Vehicle
from hj_safety.paper.solver.grid import Grid
from hj_safety.paper.solver.layout import Layout
from hj_safety.paper.solver.schemes import FINITE_MATH, Array, Difference, eno2, f32, upwind, weno5

Six = tuple[f32, f32, f32, f32, f32, f32]
Offsets = tuple[int, int, int, int, int, int, int]


def control_rates(grid: Grid, vehicle: Vehicle) -> Array:
    """(speeds, 2, 6): the controls for braking and for accelerating, in cells a second.

    A row is the least and the most change of speed that can be best, the same for yaw, and the
    half-axes of the friction circle. The least is where the circle meets the other's limit.
    """
    speed = np.maximum(grid.speed.points, 1e-3)[:, None]
    along = np.array([vehicle.max_brake, vehicle.max_accel]) + 0 * speed
    turn = vehicle.max_yaw_rate + 0 * along
    if vehicle.min_turn_radius:
        turn = np.minimum(turn, grid.speed.points[:, None] / vehicle.min_turn_radius)
    if grip := vehicle.grip:
        along, turn = np.minimum(along, grip), np.minimum(turn, grip / speed)
        least_along = np.minimum(along, np.sqrt(np.maximum(grip**2 - (speed * turn) ** 2, 0)))
        least_turn = np.minimum(turn, np.sqrt(grip**2 - along**2) / speed)
        columns = [least_along, along, least_turn, turn, grip + 0 * along, grip / speed + 0 * along]
    else:
        columns = [along, along, turn, turn, 0 * along, 0 * along]
    per_speed, per_yaw = grid.speed.step, grid.yaw.step
    steps = [per_speed, per_speed, per_yaw, per_yaw, per_speed, per_yaw]
    return (np.stack(columns, -1) / steps).astype(f32)


@kernel()
def _neighbours(start: int, index: int, count: int, step: int, periodic: bool) -> Offsets:
    """Where the planes from 3 before to 3 after start, on an axis that wraps or else repeats."""

    def offset(shift: int) -> int:
        other = (index + shift) % count if periodic else min(max(index + shift, 0), count - 1)
        return start + (other - index) * step

    return offset(-3), offset(-2), offset(-1), start, offset(1), offset(2), offset(3)


@kernel(inline="always")
def _gains(difference: Difference, v: Array, i: int, planes: Offsets) -> tuple[f32, f32]:
    """How much the value falls over one cell down, and over one cell up. At least zero."""
    a, b, c = v[at(i + planes[0])], v[at(i + planes[1])], v[at(i + planes[2])]
    d, e = v[at(i + planes[3])], v[at(i + planes[4])]
    f, g = v[at(i + planes[5])], v[at(i + planes[6])]
    return max(-difference(f, e, d, c, b, a), f32(0)), max(-difference(b, c, d, e, f, g), f32(0))


@kernel(fastmath=FINITE_MATH, forceinline=True)
def _best_on_circle(speed_gain: f32, yaw_gain: f32, rates: Six) -> f32:
    """The support function of a box cut by an ellipse: the ellipse's best point, clamped."""
    least_along, along, least_turn, turn, along_axis, turn_axis = rates
    p, q = along_axis * speed_gain, turn_axis * yaw_gain
    scale = f32(1) / np.sqrt(p * p + q * q + f32(1e-20))
    accel = min(max(along_axis * p * scale, least_along), along)
    yaw_rate = min(max(turn_axis * q * scale, least_turn), turn)
    return speed_gain * accel + yaw_gain * yaw_rate


@kernel(inline="always")
def _steer_loop(
    difference: Difference, old: Array, new: Array, layout: Layout, yaws: Offsets, speeds: Offsets,
    braking: Six, driving: Six, keep: f32, dt: f32,
) -> None:  # fmt: skip
    has_circle = braking[4] > 0
    for i in range(layout.first, layout.end):
        right, left = _gains(difference, old, i, yaws)
        slower, faster = _gains(difference, old, i, speeds)
        turn = max(right, left)
        if has_circle:  # the compiler makes a loop for each case
            fall = max(
                _best_on_circle(slower, turn, braking), _best_on_circle(faster, turn, driving)
            )
        else:
            fall = max(slower * braking[1], faster * driving[1]) + turn * braking[3]
        new[at(i)] = keep * new[at(i)] + (f32(1) - keep) * (old[at(i + yaws[3])] - dt * fall)


@kernel(fastmath=FINITE_MATH)
def steer(
    old: Array, plane: int, new: Array, layout: Layout, rates: Array, keep: f32, dt: f32
) -> None:
    """new = keep new + (1 - keep) (an Euler step of that plane of `old`, which is flat)."""
    speed, yaw = divmod(plane, layout.yaws)
    start = plane * layout.size
    yaws = _neighbours(start, yaw, layout.yaws, layout.size, layout.periodic)
    speeds = _neighbours(start, speed, layout.speeds, layout.size * layout.yaws, False)
    b, d = rates[speed, 0], rates[speed, 1]
    braking, driving = (b[0], b[1], b[2], b[3], b[4], b[5]), (d[0], d[1], d[2], d[3], d[4], d[5])
    if layout.reach == 1:
        _steer_loop(upwind, old, new, layout, yaws, speeds, braking, driving, keep, dt)
    elif layout.reach == 2:
        _steer_loop(eno2, old, new, layout, yaws, speeds, braking, driving, keep, dt)
    else:
        _steer_loop(weno5, old, new, layout, yaws, speeds, braking, driving, keep, dt)
