"""The moves by which a site's sweeps drive the car from node to node.

A step is an arc together with a pedal. Each arc turns by a whole number of courses, so it ends on
a course of the grid. A curvature between two arcs is their mixture. The pedals are full braking,
none, and the point halfway round the friction circle. Slower is never less safe, so only the way
to a target has the throttle too.
"""

import math

import numpy as np

from hj_safety.tables.site.crawls import crawls_of
from hj_safety.tables.site.driving import Driving
from hj_safety.tables.site.speed_vector import SPEEDS
from hj_safety.tables.site.window import Arcs, Moves, Pedals


def moves_of(driving: Driving, time_unit: float = 1.0, to_target: bool = False) -> Moves:
    """Their durations are in counts of `time_unit` s."""
    pedals = _pedals(driving, time_unit, to_target)
    return Moves(arcs_of(driving), pedals, crawls_of(driving, time_unit, to_target))


def arcs_of(driving: Driving) -> Arcs:
    lefts = np.arange(1, _arcs_to_one_side(driving) + 1)
    turns, starts = np.r_[0, lefts, -lefts], np.arange(driving.courses)[:, None]
    done = np.r_[driving.checks(driving.step), 1.0]
    turned = turns[:, None] * done
    angles = turned * driving.course_cell
    chords = driving.step / driving.cell * done * np.sinc(angles / math.tau)
    points = np.round(
        chords * np.exp(1j * (starts[..., None] * driving.course_cell + angles / 2)), 9
    )

    column, right = np.divmod(points[..., -1:].real, 1)
    row, up = np.divmod(points[..., -1:].imag, 1)
    is_right, is_up = np.array([0, 1, 0, 1]), np.array([0, 0, 1, 1])
    weights = np.where(is_right, right, 1 - right) * np.where(is_up, up, 1 - up)
    return Arcs(
        ends=((starts + turns) % driving.courses).astype(np.int32),
        corners=driving.offsets(column + is_right, row + is_up),
        weights=weights.astype(np.float32),
        poses=driving.poses(points[..., :-1], starts[..., None] + turned[:, :-1]),
    )


def _arcs_to_one_side(driving: Driving) -> int:
    return max(math.ceil(driving.most_turn(driving.step) - 1e-9), 1)


def _pedals(driving: Driving, time_unit: float, to_target: bool) -> Pedals:
    accels = _accels(driving, to_target)
    shifts = np.round(2 * driving.step * np.array(accels) / driving.speed_cell, 9)
    shares, durations = [], []
    for accel, shift in zip(accels, shifts, strict=True):
        turn = driving.curvature(_mean_speeds(driving, shift), accel) * driving.step
        tighter = turn / driving.course_cell - np.arange(_arcs_to_one_side(driving))[:, None]
        shares.append(np.clip(tighter, 0, 1))
        durations.append(_durations(driving, accel, shift, to_target) / time_unit)
    whole, fractions = np.divmod(np.clip(shifts, -SPEEDS, SPEEDS), 1)
    retry = driving.step / np.maximum(driving.speeds, driving.speeds[1]) / time_unit
    floats = (np.array(it, np.float32) for it in (fractions, shares, durations, retry))
    return Pedals(whole.astype(np.int32), *floats)


def _accels(driving: Driving, to_target: bool) -> list[float]:
    """In m/s², with the hardest braking first."""
    hardest = [-driving.braking, driving.throttle] if to_target else [-driving.braking]
    accels = [*hardest, 0.0]
    if grip := driving.vehicle.grip:
        accels += [grip * math.sin(math.asin(it / grip) / 2) for it in hardest]
    if to_target:
        accels.append(min(driving.throttle, driving.power / driving.top_speed))
        # A car that gains many nodes of speed in a step must still be able to pick one.
        gentle = driving.speed_cell / (2 * driving.step)
        accels += [max(-gentle, -driving.braking), min(gentle, driving.throttle)]
    return list({round(it, 9): it for it in accels}.values())


def _mean_speeds(driving: Driving, shift: float) -> np.ndarray:
    """The root of the mean square along a step, for each speed at which it may end."""
    ends = np.arange(SPEEDS)
    starts = np.clip(ends - shift, 0, SPEEDS - 1)
    changing = abs(starts - ends) / abs(shift) if shift else 0.0  # the share of the step
    return np.sqrt(driving.speed_cell * (ends + changing * (starts - ends) / 2))


def _durations(driving: Driving, accel: float, shift: float, to_target: bool) -> np.ndarray:
    """In s, from each speed."""
    speeds, step, nodes = driving.speeds, driving.step, np.arange(SPEEDS)
    steady = np.r_[driving.from_rest_to_rest(step), step / speeds[1:]]
    if accel == 0:
        return steady
    unlimited = nodes + shift
    # The speed is interpolated as the times are, so that the steps add up to the exact time.
    changing = (np.interp(unlimited, nodes, speeds) - speeds) / accel
    if accel > 0:
        at_top_speed = np.maximum(unlimited - nodes[-1], 0) / shift * steady[-1]
        has_power = accel * speeds <= driving.power * (1 + 1e-9)
        return np.where(has_power, changing + at_top_speed, np.inf)
    # A target needs the whole step, so a car that would stop short of its end brakes later.
    at_first_speed = np.maximum(-unlimited, 0) / -shift * steady
    return changing + at_first_speed if to_target else changing
