"""The easier car of the proof: a point mass, whose acceleration lies in a convex set at each step.

Its states are linear in its accelerations. So, given *cuts* n · state ≥ bound and weights ≥ 0 for
them, one pass finds the motion with the least weighted shortfall. If even that falls short, no
motion keeps all the cuts (Farkas's lemma).

The state after a step depends only on two means of the acceleration in it, weighted linearly
towards either end. So one kick at each end of the step, from the same mean of the sets, reaches
every state that a control in continuous time does.

The frame is at the car's start, with x along its course.
"""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip, record_type

# At the instant k: (nx, ny) · position ≥ bound, or the same of the velocity.
CUT = record_type("k on_velocity nx ny bound")
Cut = Any  # one record of the type CUT
STATE = record_type("x y vx vy")

# Accelerations in a disc of radius `total`, and in a box.
_KICK = record_type("total back forward aside")
# The step before an instant, with the sets of its two kicks. `reach` bounds how far the centre then
# is from where it would coast to, and `run` its path.
STRIDE = np.dtype([("early", _KICK), ("late", _KICK), *record_type("dt reach run").descr])
SLICES = 6  # records of an envelope in a stride


@kernel()
def fill_strides(envelope: np.ndarray, strides: np.ndarray) -> None:
    """The envelope's times divide each stride evenly. The strides are all 0 at first."""
    drift = reach = run = 0.0
    for index in range(1, len(envelope)):
        limits, before, stride = envelope[index], envelope[index - 1], strides[-(-index // SLICES)]
        dt, sin = limits.t - before.t, min(limits.course, 1.0)
        along, late = max(limits.brake, limits.throttle), ((index - 1) % SLICES + 0.5) / SLICES
        brake, throttle = (limits.brake, limits.throttle) if sin < 1 else (along, along)
        for kick, weight in ((stride.early, 2 * (1 - late)), (stride.late, 2 * late)):
            kick.total += weight / SLICES * limits.total
            kick.aside += weight / SLICES * (limits.lateral + along * sin)
            kick.back += weight / SLICES * (brake + limits.lateral * sin)
            kick.forward += weight / SLICES * (throttle + limits.lateral * sin)
        reach += (drift + 0.5 * limits.total * dt) * dt
        run += (before.fastest + 0.5 * limits.throttle * dt) * dt
        drift += limits.total * dt
        stride.dt, stride.reach, stride.run = stride.dt + dt, reach, run


@kernel()
def _hardest(kick: Any, dx: float, dy: float) -> tuple[float, float]:
    """The acceleration of a kick that goes farthest in the direction (dx, dy)."""
    length = math.sqrt(dx * dx + dy * dy)
    if length == 0:
        return 0.0, 0.0
    ax, ay = dx * (kick.total / length), dy * (kick.total / length)
    if not -kick.back <= ax <= kick.forward:
        ax = clip(ax, -kick.back, kick.forward)
        ay = math.copysign(min(math.sqrt(max(kick.total**2 - ax * ax, 0.0)), kick.aside), dy)
    elif abs(ay) > kick.aside:
        ay = math.copysign(kick.aside, dy)
        ax = math.copysign(math.sqrt(max(kick.total**2 - ay * ay, 0.0)), dx)
    return clip(ax, -kick.back, kick.forward), ay


@kernel()
def shortfall(cut: Cut, motion: np.ndarray) -> float:
    state = motion[int(cut.k)]
    if cut.on_velocity:
        return cut.bound - cut.nx * state.vx - cut.ny * state.vy
    return cut.bound - cut.nx * state.x - cut.ny * state.y


@kernel()
def least_shortfall(
    strides: np.ndarray, speed: float, cuts: np.ndarray, weights: np.ndarray, motion: np.ndarray
) -> float:
    """The least weighted shortfall of any motion; that motion is left in `motion`.

    Weights below 0 count as 0, so whatever they are, a positive result refutes the cuts.
    """
    # Until the last loop, `motion` holds the weights of the states, and then the two kicks.
    for state in motion:
        state.x = state.y = state.vx = state.vy = 0.0
    last = 0
    for row in range(len(cuts)):
        cut, weight = cuts[row], weights[row]
        if weight > 0:
            state, last = motion[int(cut.k)], max(last, int(cut.k))
            if cut.on_velocity:
                state.vx, state.vy = state.vx + weight * cut.nx, state.vy + weight * cut.ny
            else:
                state.x, state.y = state.x + weight * cut.nx, state.y + weight * cut.ny
    x = y = vx = vy = 0.0
    for k in range(last, 0, -1):
        state, stride = motion[k], strides[k]
        x, y, vx, vy = x + state.x, y + state.y, vx + state.vx, vy + state.vy
        state.vx, state.vy = _hardest(stride.late, vx, vy)
        vx, vy = vx + stride.dt * x, vy + stride.dt * y
        state.x, state.y = _hardest(stride.early, vx, vy)
    x, y, vx, vy = 0.0, 0.0, speed, 0.0
    for k in range(len(motion)):
        state, dt = motion[k], strides[k].dt
        vx, vy = vx + 0.5 * dt * state.x, vy + 0.5 * dt * state.y
        x, y = x + dt * vx, y + dt * vy
        vx, vy = vx + 0.5 * dt * state.vx, vy + 0.5 * dt * state.vy
        state.x, state.y, state.vx, state.vy = x, y, vx, vy
    total = 0.0
    for row in range(len(cuts)):
        total += max(weights[row], 0.0) * shortfall(cuts[row], motion)
    return total
