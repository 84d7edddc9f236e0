"""How noisy a track's reports are: as its messages say, or else as it has shown."""

import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.monitor.tracking.belief import PLACE, TURN, VELOCITY, Belief, Measured
from hj_safety.monitor.tracking.box import box_against
from hj_safety.monitor.tracking.modes import (
    ERRORS_LAST,
    LASTING_SHARE,
    change_of_velocity,
)

# Deviations of PLACE, VELOCITY, TURN and SIZE, in m and m/s.
_LEAST_NOISE = np.array([0.03, 0.05, 0.03, 0.03])
_NOISE_BY_JITTER = np.array([0.5, 1.0, 0.3, 0.5])  # assumed at first, for 1 m/s of jitter
_MOST_GIVEN_NOISE = 3.0  # a message that gives more only says that it does not know
_HEAVY_TAIL = 8.0  # over the samples squared, adds to a place's variance while that is little known
_FEWEST_SAMPLES, _MOST_SAMPLES = 2, 20  # that the assumed noise is worth, at first and in the end
# By so much a squared normal residual's mean logarithm exceeds that of its variance.
# The turn has one dimension, and the others two.
_MEAN_LOG = np.log(2) - np.euler_gamma - np.log(4) * (np.arange(4) == TURN)


@kernel()
def assume_noise(it: Belief, parent: Belief, jitter: float) -> None:
    """That of the track in whose place it begins, or else what goes with the jitter."""
    it.samples = _FEWEST_SAMPLES
    for k in range(len(it.noise)):
        stated = 2 * math.log(max(jitter * _NOISE_BY_JITTER[k], _LEAST_NOISE[k]))
        it.noise[k] = parent.noise[k] if parent.samples else stated


@kernel(allocates=True)
def noise_of(it: Belief, report: Measured) -> np.ndarray:
    """The variances of a report: as its message gives them, or else as the track has shown."""
    noise = np.exp(it.noise)
    noise[PLACE] *= 1 + _HEAVY_TAIL / it.samples**2
    for state, given in ((PLACE, report.place_noise), (VELOCITY, report.velocity_noise)):
        if 0 < given <= _MOST_GIVEN_NOISE:
            noise[state] = given**2
    return np.maximum(noise, _LEAST_NOISE**2)


@kernel()
def learn_noise(it: Belief, report: Measured, dt: float) -> None:
    """From how each report's change differs from the one before.

    So a steady trend is no noise: a turn that nobody reports, or a velocity that is always wrong.
    One outlier hardly moves a mean of logarithms.
    """
    last, has_a_trend = it.last, it.samples > _FEWEST_SAMPLES
    yaw, size, lever = box_against(report, last.yaw + last.yaw_rate * dt, last.size)
    changes = (
        report.place - last.place - (last.velocity + report.velocity) / 2 * dt,
        report.velocity - last.velocity - change_of_velocity(last.velocity, last, dt),
        complex(lever * (report.yaw - yaw)),
        report.size - size,
    )
    # The variance of a first and of a second difference of errors, over that of one error.
    # Errors k lists apart correlate by c_k = LASTING_SHARE · fading^k.
    # So e1 - e0 has 2 - 2 c_1, and e2 - 2 e1 + e0 has 6 - 8 c_1 + 2 c_2.
    fading = math.exp(-dt / ERRORS_LAST)
    first = 2 - 2 * LASTING_SHARE * fading
    second = 6 - LASTING_SHARE * (8 - 2 * fading) * fading
    it.samples = min(it.samples + 1, _MOST_SAMPLES)
    for k in range(len(changes)):
        variance = abs(changes[k] - it.trend[k] * dt) ** 2 / (second if has_a_trend else first)
        if k == VELOCITY and report.place == last.place:  # All of such a velocity is error.
            variance = max(variance, abs(report.velocity) ** 2)
        shown = math.log(variance + 1e-300) - _MEAN_LOG[k]
        it.noise[k] += (max(shown, 2 * math.log(_LEAST_NOISE[k] / 2)) - it.noise[k]) / it.samples
        it.trend[k] = changes[k] / dt
