"""The filter of each track: reports go in, and an estimate comes out.

`modes.py` follows the place and the velocity, `box.py` the yaw and the size, and `noise.py` says
how far to trust a report. docs/monitor.md says where their figures come from.
"""

import cmath

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.vehicles.dynamics import GRAVITY
from hj_safety.monitor.tracking.belief import (
    BELIEF,
    ESTIMATE,
    FIT,
    MEASURED,
    MODES,
    PLACE,
    SIZE,
    TURN,
    VELOCITY,
    Belief,
    Estimate,
    Mode,
)
from hj_safety.monitor.tracking.box import along_its_axis, follow_box
from hj_safety.monitor.tracking.modes import begin_motion, follow_motion, over_modes
from hj_safety.monitor.tracking.noise import assume_noise, learn_noise, noise_of

_SURELY_STANDS = 0.75  # a probability; to take what moves for parked is the worse mistake
_LATELY = 0.5  # s over which a change of velocity is averaged
_CLEARLY = 2.0  # deviations


@kernel(allocates=True)
def begin_all(beliefs: np.ndarray, reports: np.ndarray, parents: np.ndarray, jitter: float) -> None:
    """Fill in zeroed beliefs, each from its first report. `jitter` is in m/s.

    `parents` has the belief of the track in whose place each appears, or zeros.
    """
    for k in range(len(beliefs)):
        it, report = beliefs[k], reports[k]
        it.last, it.yaw, it.size = report, report.yaw, report.size
        assume_noise(it, parents[k], jitter)
        noise = noise_of(it, report)
        it.turn_variance, it.size_variance = noise[TURN], noise[SIZE]
        begin_motion(it, report, parents[k], noise)


@kernel(allocates=True)
def follow_all(
    before: np.ndarray, beliefs: np.ndarray, reports: np.ndarray, gaps: np.ndarray, fits: np.ndarray
) -> None:
    """Take into each of `beliefs`, which copy `before`, a report that is `gaps` seconds later."""
    for k in range(len(beliefs)):
        it, report, dt = beliefs[k], reports[k], gaps[k]
        noise, (velocity, doubt) = noise_of(it, report), over_modes(it, VELOCITY, 0, MODES)
        if it.last.yaw_rate == 0 and _is_clear(it.lately.imag, doubt) and abs(velocity) > doubt:
            it.last.yaw_rate = it.lately.imag / abs(velocity)
        fits[k].place, fits[k].velocity = follow_motion(before[k], it, report, dt, noise)
        it.last.yaw_rate = before[k].last.yaw_rate
        fits[k].box = follow_box(it, report, dt, noise)
        after = over_modes(it, VELOCITY, 0, MODES)[0]
        change = (after - velocity) * cmath.rect(1.0, -cmath.phase(after + velocity))
        it.lately += (change - it.lately * dt) / max(_LATELY, dt)
        learn_noise(it, report, dt)
        it.last = report


@kernel()
def estimate_all(beliefs: np.ndarray, estimates: np.ndarray) -> None:
    """What surely stands is taken to stand. Else the modes that move count by their probability."""
    for k in range(len(beliefs)):
        it, estimate = beliefs[k], estimates[k]
        estimate.yaw, estimate.size = it.yaw, it.size
        stands = it.probability[Mode.STANDS.value] > _SURELY_STANDS
        first, end = (0, 1) if stands else (1, MODES)
        estimate.mode = first + np.argmax(it.probability[first:end])
        estimate.place, estimate.place_doubt = over_modes(it, PLACE, first, end)
        estimate.velocity, estimate.velocity_doubt = over_modes(it, VELOCITY, first, end)
        if it.last.has_wheels and not stands:
            estimate.velocity = along_its_axis(it, estimate)
        estimate.acceleration = 0j if stands else _acceleration(it, estimate)


@kernel()
def _acceleration(it: Belief, estimate: Estimate) -> complex:
    """As it is reported. With no report to believe, a slowing that stands out from the noise."""
    if it.last.acceleration != 0 and estimate.mode != Mode.MISREPORTS.value:
        return it.last.acceleration
    slowing = min(max(-it.lately.real, 0.0), GRAVITY)
    if not _is_clear(slowing, estimate.velocity_doubt) or estimate.velocity == 0:
        return 0j
    return -slowing * estimate.velocity / abs(estimate.velocity)


@kernel()
def _is_clear(acceleration: float, velocity_doubt: float) -> bool:
    return abs(acceleration) * _LATELY > _CLEARLY * velocity_doubt


def compile_kernels() -> None:
    beliefs, reports = np.zeros(0, BELIEF), np.zeros(0, MEASURED)
    begin_all(beliefs, reports, beliefs, 0.0)
    follow_all(beliefs, beliefs, reports, np.zeros(0), np.zeros(0, FIT))
    estimate_all(beliefs, np.zeros(0, ESTIMATE))
