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
    mean_velocity,
)

# Deviations of PLACE, VELOCITY, TURN and SIZE, in m and m/s.
_LEAST_NOISE = np.array([0.03, 0.05, 0.03, 0.03])
_NOISE_BY_JITTER = np.array([0.5, 1.0, 0.3, 0.5])  # assumed at first, for 1 m/s of jitter
_MOST_GIVEN_NOISE = 3.0  # a message that gives more only says that it does not know
_FEWEST_SAMPLES, _MOST_SAMPLES = 2, 20  # that the assumed noise is worth, at first and in the end
# By so much a squared normal residual's mean logarithm exceeds that of its variance.
# The turn has one dimension, and the others two.
_MEAN_LOG = np.log(2) - np.euler_gamma - np.log(4) * (np.arange(4) == TURN)


@kernel()
def assume_noise(it: Belief, jitter: float) -> None:
    it.samples = _FEWEST_SAMPLES
    for k in range(len(it.noise)):
        it.noise[k] = 2 * math.log(max(jitter * _NOISE_BY_JITTER[k], _LEAST_NOISE[k]))


@kernel(allocates=True)
def noise_of(it: Belief, report: Measured) -> np.ndarray:
    """The variances of a report: as its message gives them, or else as the track has shown."""
    noise = np.exp(it.noise)
    for state, given in ((PLACE, report.place_noise), (VELOCITY, report.velocity_noise)):
        if 0 < given <= _MOST_GIVEN_NOISE:
            noise[state] = given**2
    return np.maximum(noise, _LEAST_NOISE**2)


@kernel()
def learn_noise(before: Belief, it: Belief, report: Measured, dt: float) -> None:
    """From how each report differs from the last. One outlier hardly moves a mean of logarithms."""
    last, velocity = before.last, mean_velocity(it)
    change = change_of_velocity(last.velocity, last, dt)
    yaw, size, lever = box_against(report, last.yaw + last.yaw_rate * dt, last.size)
    residuals = (
        abs(report.place - last.place - (velocity - change / 2) * dt),
        abs(report.velocity - last.velocity - change),
        abs(lever * (report.yaw - yaw)),
        abs(report.size - size),
    )
    share = 2 * (1 - LASTING_SHARE * math.exp(-dt / ERRORS_LAST))  # of the variance, in those
    it.samples = min(it.samples + 1, _MOST_SAMPLES)
    for k in range(len(residuals)):
        shown = math.log(residuals[k] ** 2 / share + 1e-300) - _MEAN_LOG[k]
        it.noise[k] += (max(shown, 2 * math.log(_LEAST_NOISE[k] / 2)) - it.noise[k]) / it.samples
