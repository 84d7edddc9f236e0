"""A track's place and velocity, in an interacting multiple model filter.

Each mode has its own Kalman filter, and is weighed by how well it foresaw the reports (Blom and
Bar-Shalom, 1988). Perception's errors last for some lists, so they are states too.
Both axes share a covariance.
"""

import cmath
import math

import numpy as np

from hj_safety.jit import kernel
from hj_safety.monitor.tracking.belief import (
    MODES,
    PLACE,
    VELOCITY,
    Belief,
    Measured,
    Mode,
)

ERRORS_LAST = 0.3  # s in which an error of perception fades by 1 / e
LASTING_SHARE = 0.8  # of an error's variance. The rest is new in each list.

# By mode, the variance in m²/s² that its velocity gains in a second, beyond its reported rates.
# For a manoeuvre, that is 0.6 m/s in a list of 0.1 s: hard braking that nobody reports.
_AGILITY = np.array([0.0, 0.1, 4.0, 4.0])
_RATES_ERR = 0.06  # s; times a reported acceleration squared, the same for its being 0.25 s late
_CHANGES_A_SECOND = np.array(  # from the row's mode to the column's
    [
        [0.0, 0.05, 0.05, 0.02],
        [1.0, 0.0, 0.4, 0.02],
        [2.0, 1.0, 0.0, 0.05],
        [0.0, 0.0, 1.5, 0.0],  # Its vague velocity would blur that of the two sharp modes.
    ]
)
_AT_FIRST = np.array([0.45, 0.35, 0.15, 0.05])  # each mode's probability for a new track
_INHERITED = 0.95  # the probability that a track in the place of another is the same object
_ANY_VELOCITY = 15.0  # m/s, the deviation of a velocity about which nothing is known
# By mode, the same for a new vehicle, and for what may be a person. Slow cruises are common.
_SPREAD_AT_FIRST = np.array(
    [[0.0, 4.0, _ANY_VELOCITY, _ANY_VELOCITY], [0.0, 1.4, 1.4, _ANY_VELOCITY]]
)
_STALE = 0.5  # the probability that a wrong velocity is the last list's, or 0 in the first
_ANY_PLACE = 100.0  # m, the deviation of a place before its first report
_ERROR = 2  # from the state PLACE or VELOCITY to that of its error


@kernel(allocates=True)
def begin_motion(it: Belief, report: Measured, parent: Belief, noise: np.ndarray) -> None:
    """`parent` is the belief of the track in whose place it appears, or zeros."""
    for mode in range(MODES):
        mean, covariance = it.mean[mode], it.covariance[mode]
        mean[PLACE], covariance[PLACE, PLACE] = report.place, _ANY_PLACE**2
        if mode != Mode.STANDS.value:
            mean[VELOCITY] = report.velocity
            covariance[VELOCITY, VELOCITY] = _SPREAD_AT_FIRST[int(report.may_walk), mode] ** 2
        for state in (PLACE, VELOCITY):
            covariance[state + _ERROR, state + _ERROR] = LASTING_SHARE * noise[state]
        it.probability[mode] = _AT_FIRST[mode]
    if parent.samples:
        _inherit(it, parent)
    _weigh(it, report, 0j, 0.0, noise)


@kernel(allocates=True)
def follow_motion(
    before: Belief, it: Belief, report: Measured, dt: float, noise: np.ndarray
) -> tuple[float, float]:
    """`it` is a copy of `before`. Returns the fit of the place and of the velocity."""
    _mix(before, it, dt)
    for mode in range(MODES):
        _advance(it.mean[mode], it.covariance[mode], mode, it.last, dt, noise)
    return _weigh(it, report, it.last.velocity, dt, noise)


@kernel()
def _inherit(it: Belief, parent: Belief) -> None:
    """It most likely goes on as that did."""
    velocity, doubt = over_modes(parent, VELOCITY, Mode.CRUISES.value, MODES)
    it.mean[Mode.CRUISES.value, VELOCITY] = velocity
    it.covariance[Mode.CRUISES.value, VELOCITY, VELOCITY] = doubt**2 + _AGILITY[Mode.CRUISES.value]
    stands = parent.probability[Mode.STANDS.value]
    for mode in range(MODES):
        it.probability[mode] *= 1 - _INHERITED
    it.probability[Mode.STANDS.value] += _INHERITED * stands
    it.probability[Mode.CRUISES.value] += _INHERITED * (1 - stands)


@kernel(allocates=True)
def _mix(before: Belief, it: Belief, dt: float) -> None:
    """Each mode starts from all that may have changed into it.

    `joint[old, new]` is the probability that it was in the one mode and is now in the other.
    A mixture's covariance is the mean of its parts', plus the spread of their means.
    That spread is halved, since the two axes share it.
    """
    joint = np.empty((MODES, MODES))
    for old in range(MODES):
        rate = _CHANGES_A_SECOND[old].sum()
        stays = math.exp(-rate * dt)
        for new in range(MODES):
            share = stays if new == old else (1 - stays) * _CHANGES_A_SECOND[old, new] / rate
            joint[old, new] = before.probability[old] * share + 1e-300
        if old != Mode.STANDS.value:  # Only what is all but at rest can come to stand.
            variance = before.covariance[old, VELOCITY, VELOCITY] + _AGILITY[Mode.CRUISES.value]
            # A velocity of 0 is exp(-|v|² / 2σ²) times as likely as the estimate v.
            too_fast = 1 - math.exp(-(abs(before.mean[old, VELOCITY]) ** 2) / (2 * variance))
            joint[old, old] += too_fast * joint[old, Mode.STANDS.value]
            joint[old, Mode.STANDS.value] *= 1 - too_fast + 1e-12
    for new in range(MODES):
        it.probability[new] = joint[:, new].sum()
        mean, covariance = it.mean[new], it.covariance[new]
        covariance[:] = 0.0
        for old in range(MODES):
            share = joint[old, new] / it.probability[new]
            for i in range(len(mean)):
                mean[i] += share * (before.mean[old, i] - before.mean[new, i])
        for old in range(MODES):
            share = joint[old, new] / it.probability[new]
            for i in range(len(mean)):
                for j in range(len(mean)):
                    a, b = before.mean[old, i] - mean[i], before.mean[old, j] - mean[j]
                    apart = (a * b.conjugate()).real / 2
                    covariance[i, j] += share * (before.covariance[old, i, j] + apart)


@kernel()
def _advance(
    mean: np.ndarray, cov: np.ndarray, mode: int, last: Measured, dt: float, noise: np.ndarray
) -> None:
    """The Kalman filter's prediction."""
    if mode == Mode.STANDS.value:
        mean[VELOCITY], cov[VELOCITY, :], cov[:, VELOCITY] = 0j, 0.0, 0.0
    else:
        change = change_of_velocity(mean[VELOCITY], last, dt)
        mean[PLACE] += (mean[VELOCITY] + change / 2) * dt
        mean[VELOCITY] += change
    for k in range(len(mean)):
        cov[PLACE, k] += dt * cov[VELOCITY, k]
    for k in range(len(mean)):
        cov[k, PLACE] += dt * cov[k, VELOCITY]
    rates = abs(last.acceleration) ** 2 + abs(last.yaw_rate * mean[VELOCITY]) ** 2
    gained = (_AGILITY[mode] + _RATES_ERR * rates * (mode != Mode.STANDS.value)) * dt
    # White noise in the acceleration, integrated once for the velocity and twice for the place.
    cov[PLACE, PLACE] += gained * dt**2 / 3
    cov[PLACE, VELOCITY] += gained * dt / 2
    cov[VELOCITY, PLACE] += gained * dt / 2
    cov[VELOCITY, VELOCITY] += gained

    # An error fades, and gains just what keeps its variance steady (Gauss-Markov).
    kept = math.exp(-dt / ERRORS_LAST)
    for state in (PLACE, VELOCITY):
        error = state + _ERROR
        mean[error] *= kept
        for k in range(len(mean)):
            cov[error, k] *= kept
            cov[k, error] *= kept
        cov[error, error] += (1 - kept**2) * LASTING_SHARE * noise[state]


@kernel(allocates=True)
def _weigh(
    it: Belief, report: Measured, stale: complex, dt: float, noise: np.ndarray
) -> tuple[float, float]:
    """Correct each mode by the place and then the velocity. Returns the fit of each."""
    fits = np.empty(2)
    for state, value in ((PLACE, report.place), (VELOCITY, report.velocity)):
        for mode in range(MODES):
            if state == VELOCITY and mode == Mode.MISREPORTS.value:
                # No sharper than a cruise, or every steady report would seem stale.
                spread = noise[state] + _AGILITY[Mode.CRUISES.value] * dt
                if_stale = _STALE * math.exp(_log_density(value - stale, spread))
                if_wild = (1 - _STALE) * math.exp(_log_density(value - stale, _ANY_VELOCITY**2))
                fit = math.log(if_stale + if_wild + 1e-300)
            else:
                fresh = (1 - LASTING_SHARE) * noise[state]
                fit = _correct(it.mean[mode], it.covariance[mode], state, value, fresh)
            it.probability[mode] = math.log(it.probability[mode] + 1e-300) + fit
        best, total = it.probability.max(), 0.0
        for fit in it.probability:
            total += math.exp(fit - best)
        fits[state] = best + math.log(total)
        for mode in range(MODES):
            it.probability[mode] = math.exp(it.probability[mode] - fits[state])
    return fits[PLACE], fits[VELOCITY]


@kernel()
def _correct(mean: np.ndarray, cov: np.ndarray, state: int, value: complex, fresh: float) -> float:
    """The Kalman filter's update. Returns the logarithm of the report's density.

    The report is one state, plus its lasting error, plus new noise of the variance `fresh`.
    """
    error = state + _ERROR
    with_report = (  # each state's covariance with it
        cov[0, state] + cov[0, error],
        cov[1, state] + cov[1, error],
        cov[2, state] + cov[2, error],
        cov[3, state] + cov[3, error],
    )
    variance = with_report[state] + with_report[error] + fresh
    innovation = value - mean[state] - mean[error]
    for i in range(len(mean)):
        mean[i] += with_report[i] / variance * innovation
        for j in range(len(mean)):
            cov[i, j] -= with_report[i] * with_report[j] / variance
    return _log_density(innovation, variance)


@kernel()
def _log_density(innovation: complex, variance: float) -> float:
    """Of a normal distribution in the plane."""
    return -(abs(innovation) ** 2) / (2 * variance) - math.log(math.tau * variance)


@kernel()
def change_of_velocity(velocity: complex, report: Measured, dt: float) -> complex:
    """By the reported rates. Braking ends at rest."""
    turned = velocity * cmath.rect(1.0, report.yaw_rate * dt)
    after = turned + report.acceleration * dt
    return -velocity if (after * turned.conjugate()).real < 0 else after - velocity


@kernel()
def over_modes(it: Belief, state: int, first: int, end: int) -> tuple[complex, float]:
    """The mean and the deviation of one state."""
    total, origin = it.probability[first:end].sum() + 1e-300, it.mean[first, state]
    mean, variance = 0j, 0.0
    for mode in range(first, end):
        mean += it.probability[mode] / total * (it.mean[mode, state] - origin)
    for mode in range(first, end):
        apart = abs(it.mean[mode, state] - origin - mean) ** 2 / 2
        variance += it.probability[mode] / total * (it.covariance[mode, state, state] + apart)
    return origin + mean, math.sqrt(max(variance, 0.0))
