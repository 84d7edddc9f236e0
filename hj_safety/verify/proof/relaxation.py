"""The easier car of the proof: a point mass whose acceleration lies in a convex set at each time.

The proof looks at the car at some *instants*, and a *stride* is the time from one to the next.
Over a stride of length T, any acceleration a(s) has the same effect as two *kicks*:

    early = 2 / T ∫ (1 - s / T) a(s) ds      position += T (velocity + T / 2 · early)
    late  = 2 / T ∫      s / T  a(s) ds      velocity += T / 2 · (early + late)

Each kick is a weighted mean of the acceleration, so it lies in the same mean of the sets that the
envelope gives. The point mass may choose its kicks freely there, and so has every motion of the
real car, with no error from the size of the step.

Its states are linear in its kicks. So, given *cuts* n · state ≥ bound and weights ≥ 0 for them,
one pass finds the motion with the least weighted shortfall. If even that falls short, no motion
keeps all the cuts (Farkas's lemma).

Everything is in the start frame.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import clip, record_type

SLICES = 6  # rows of the envelope in a stride; tuning, as more give tighter sets and take longer

# The centre's position in m and velocity in m/s. A *motion* is one of these for each instant.
STATE = record_type("x y vx vy")

# The condition (nx, ny) · position ≥ bound at an instant, or the same of the velocity. The bound
# is in m, so the normal of a cut on the velocity is in s.
CUT = np.dtype(
    [("instant", np.int64), ("on_velocity", np.int64), *record_type("nx ny bound").descr]
)
CutRecord = Any  # one record of the type CUT

# The accelerations, in m/s², with a length of at most `total`, an x from -`back` to `forward`,
# and a |y| of at most `aside`: a disc, cut by a box.
_ACCEL_SET = record_type("total back forward aside")
AccelSet = Any  # one record of that type, or an `_AccelLimits`

# The stride that ends at an instant. That of the first instant is all 0.
STRIDE = np.dtype(
    [
        ("early", _ACCEL_SET),  # the set of its early kick
        ("late", _ACCEL_SET),  # and of its late one
        ("duration", float),  # s
        # m; until its end, the centre is this near to where it would coast to
        ("from_coasting", float),
        ("run", float),  # m; until its end, the centre's path is at most this long
    ]
)

_KICKS = record_type("early_x early_y late_x late_y")  # of one stride, in m/s²


class _AccelLimits(NamedTuple):
    """The fields of `_ACCEL_SET` as a value, which a kernel can return."""

    total: float
    back: float
    forward: float
    aside: float


class PointMass(NamedTuple):
    """The easier car, with the working memory of `least_shortfall`. Each array is by instant."""

    speed: float  # m/s along x, at the start
    strides: np.ndarray  # STRIDE
    pulls: np.ndarray  # STATE: the weighted sum of the normals of the cuts at that instant
    kicks: np.ndarray  # _KICKS: those chosen for the stride that ends there; the first stay 0


def point_mass_of(speed: float, strides: np.ndarray) -> PointMass:
    """The point mass that starts at `speed`, in m/s, and has these strides."""
    count = len(strides)
    return PointMass(float(speed), strides, np.empty(count, STATE), np.zeros(count, _KICKS))


@kernel()
def fill_strides(envelope: np.ndarray, strides: np.ndarray) -> None:
    """Fill in strides, all 0 at first, from an envelope whose times divide each into SLICES.

    A kick's set is a weighted mean of the slices' sets. A slice's weight is the integral over it
    of the kick's linear weight, which is that weight at its middle times its share of the stride.

    `from_coasting` integrates the bound on the acceleration twice.
    `run` integrates the bound on the speed once.
    """
    velocity_change = 0.0
    from_coasting = 0.0
    run = 0.0
    for index in range(1, len(envelope)):
        before = envelope[index - 1]
        row = envelope[index]
        stride = strides[(index - 1) // SLICES + 1]

        limits = _limits_in_start_frame(row)
        middle = ((index - 1) % SLICES + 0.5) / SLICES  # as a share of the stride
        _add_to_mean(stride.early, 2 * (1 - middle) / SLICES, limits)
        _add_to_mean(stride.late, 2 * middle / SLICES, limits)

        duration = row.t - before.t
        from_coasting += (velocity_change + 0.5 * row.total * duration) * duration
        run += (before.fastest + 0.5 * row.throttle * duration) * duration
        velocity_change += row.total * duration
        stride.duration += duration
        stride.from_coasting = from_coasting
        stride.run = run


@kernel()
def _limits_in_start_frame(row: Any) -> _AccelLimits:
    """The set that holds the acceleration throughout one slice of an envelope.

    The envelope bounds a along the course and F across it. With the course at the angle χ,

        a_x = a cos χ - F sin χ        a_y = a sin χ + F cos χ

    Here |cos χ| ≤ 1 and |sin χ| ≤ min(|χ|, 1). While |χ| < 1 the cosine is positive, so braking
    pushes only back and the throttle only forward. Beyond that the car may have turned round.
    """
    sin_upper_bound = min(row.course, 1.0)
    along = max(row.brake, row.throttle)
    heads_forward = row.course < 1
    back = row.brake if heads_forward else along
    forward = row.throttle if heads_forward else along
    return _AccelLimits(
        total=row.total,
        back=back + row.lateral * sin_upper_bound,
        forward=forward + row.lateral * sin_upper_bound,
        aside=row.lateral + along * sin_upper_bound,
    )


@kernel()
def _add_to_mean(mean: AccelSet, weight: float, limits: AccelSet) -> None:
    """Add one term of a mean of sets, which lies in the mean disc and in the mean box."""
    mean.total += weight * limits.total
    mean.back += weight * limits.back
    mean.forward += weight * limits.forward
    mean.aside += weight * limits.aside


@kernel(forceinline=True)
def _farthest_accel(limits: AccelSet, dx: float, dy: float) -> tuple[float, float]:
    """The acceleration (x, y) of a set that goes farthest in the direction (dx, dy).

    That is the disc's farthest point, if the box holds it. Otherwise it lies on the side of the
    box that this point is beyond, as far along that side as the disc and the box allow.
    """
    length = math.sqrt(dx * dx + dy * dy)
    if length == 0:
        return 0.0, 0.0
    ax = dx * (limits.total / length)
    ay = dy * (limits.total / length)
    if not -limits.back <= ax <= limits.forward:
        ax = clip(ax, -limits.back, limits.forward)
        left_by_disc = math.sqrt(max(limits.total**2 - ax * ax, 0.0))
        ay = math.copysign(min(left_by_disc, limits.aside), dy)
    elif abs(ay) > limits.aside:
        ay = math.copysign(limits.aside, dy)
        left_by_disc = math.sqrt(max(limits.total**2 - ay * ay, 0.0))
        ax = math.copysign(left_by_disc, dx)
    return clip(ax, -limits.back, limits.forward), ay


@kernel(forceinline=True)
def shortfall(cut: CutRecord, motion: np.ndarray) -> float:
    """By how much a motion misses a cut, in m. It is at most 0 if the motion keeps the cut."""
    state = motion[cut.instant]
    if cut.on_velocity:
        return cut.bound - cut.nx * state.vx - cut.ny * state.vy
    return cut.bound - cut.nx * state.x - cut.ny * state.y


@kernel()
def least_shortfall(
    point_mass: PointMass, cuts: np.ndarray, weights: np.ndarray, motion: np.ndarray
) -> float:
    """The least weighted sum of shortfalls that any motion has. That motion is left in `motion`.

    Weights below 0 count as 0. So whatever they are, a positive result refutes the cuts.

    1. Sum the weighted normals at each instant. The shortfall falls as states move along them.
    2. Going back in time, choose each kick to move the later states as far that way as it can.
    3. Drive those kicks, and measure the shortfall.
    """
    last_pulled = _sum_pulls(cuts, weights, point_mass.pulls)
    _choose_kicks(point_mass, last_pulled)
    _drive_kicks(point_mass, motion)
    total = 0.0
    for row in range(len(cuts)):
        total += max(weights[row], 0.0) * shortfall(cuts[row], motion)
    return total


@kernel(forceinline=True)
def _sum_pulls(cuts: np.ndarray, weights: np.ndarray, pulls: np.ndarray) -> int:
    """Sum the weighted normals at each instant. Returns the last instant that has any, or 0."""
    for pull in pulls:
        pull.x = pull.y = pull.vx = pull.vy = 0.0
    last_pulled = 0
    for row in range(len(cuts)):
        cut = cuts[row]
        weight = weights[row]
        if weight > 0:
            last_pulled = max(last_pulled, cut.instant)
            pull = pulls[cut.instant]
            if cut.on_velocity:
                pull.vx += weight * cut.nx
                pull.vy += weight * cut.ny
            else:
                pull.x += weight * cut.nx
                pull.y += weight * cut.ny
    return last_pulled


@kernel(forceinline=True)
def _choose_kicks(point_mass: PointMass, last_pulled: int) -> None:
    """Choose the kicks that make the sum of pull · state over all instants the greatest.

    A `gain` is what that sum gains from a unit more of position or velocity at the present time
    (the costate). The sum is linear in each kick, so each is chosen alone, along the velocity's
    gain. Kicks after the last pull gain nothing, and are 0.
    """
    for kick in point_mass.kicks[last_pulled + 1 :]:
        kick.early_x = kick.early_y = kick.late_x = kick.late_y = 0.0
    gain_x = gain_y = gain_vx = gain_vy = 0.0
    for instant in range(last_pulled, 0, -1):
        pull = point_mass.pulls[instant]
        stride = point_mass.strides[instant]
        kick = point_mass.kicks[instant]
        gain_x += pull.x
        gain_y += pull.y
        gain_vx += pull.vx
        gain_vy += pull.vy
        kick.late_x, kick.late_y = _farthest_accel(stride.late, gain_vx, gain_vy)
        # Velocity that is there at the stride's beginning also moves the position at its end.
        gain_vx += stride.duration * gain_x
        gain_vy += stride.duration * gain_y
        kick.early_x, kick.early_y = _farthest_accel(stride.early, gain_vx, gain_vy)


@kernel(forceinline=True)
def _drive_kicks(point_mass: PointMass, motion: np.ndarray) -> None:
    """Fill in the motion that the chosen kicks give."""
    x = y = vy = 0.0
    vx = point_mass.speed
    for instant in range(len(motion)):
        kick = point_mass.kicks[instant]
        duration = point_mass.strides[instant].duration
        vx += 0.5 * duration * kick.early_x
        vy += 0.5 * duration * kick.early_y
        x += duration * vx
        y += duration * vy
        vx += 0.5 * duration * kick.late_x
        vy += 0.5 * duration * kick.late_y
        state = motion[instant]
        state.x, state.y = x, y
        state.vx, state.vy = vx, vy
