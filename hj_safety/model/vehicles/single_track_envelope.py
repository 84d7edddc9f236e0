"""The envelope of the single-track (bicycle) model: what no steering or pedal input can exceed.

It says how slowly the side force builds up, and how far the body can point away from its course.
The symbols are those of `single_track.py`. Forces are per unit of mass, in m/s². Further,

    F = F_f + F_r          the side force
    C = C_f + C_r = c g    the cornering stiffness of both axles, which load transfer leaves alone
    u = δ - L r / v        the understeer angle: the front tyres' slip angle less the rear tyres'
    p = l_r δ / L - β      the dynamic slip: the slip angle of a car on rails, less the real one

In these the model reads, exactly (docs/proof.md derives each line):

    (1)  u' = δ' + (L M + δ a - (K + a) u) / v     M = h a F / (g k²),  K = L² C_f C_r / (C k²)
    (2)  r' = L C_f C_r u / (C k²) - M
    (3)  p' = l_r δ' / L + r + (S - C p) / v       S = c h a u / L
    (4)  F  = C p - S
    (5)  β' = (C_f u + (C l_r / v - v) r - C β) / v

Each line is a damped first-order system, an integral or a sum, and is driven only by the lines
above it and by M. So a bound on |F| gives bounds on |u|, |r|, |p| and again on |F|, one from
another. The first is assumed, and holds if the last comes out smaller.

At a *crawl*, below the speed SLOWEST, the model evaluates its tyres at SLOWEST. So v is that
constant in these lines. Line (1) then loses its terms δ a and a u, and its bound still holds.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.single_track import SLOWEST, axle_stiffness, forces

EnvelopeRow = Any  # one record of the type ENVELOPE

# How the side force is guessed. These are tuning: a guess counts only once it is confirmed.
_MOST_GUESSES = 12
_FIRST_GUESS_GROWTH = 1.1  # times the bound of the slice before
_FIRST_GUESS_STEERING = 0.1  # times the force of all tyres slipping by the slice's added steering
_NEXT_GUESS_GROWTH = 1.2  # times the bound that a failed guess led to


class _Slice(NamedTuple):
    """The time between two rows of the envelope, and the bounds that hold throughout it."""

    duration: float  # s
    slowest: float  # m/s
    fastest: float  # m/s
    brake: float  # m/s², on -a
    throttle: float  # m/s², on a
    accel: float  # m/s², on |a|
    grip: float  # m/s², on the length of (a, F); infinite while the limits need not hold


class _State(NamedTuple):
    """Bounds on the magnitudes of the lateral states at one time."""

    steer: float  # |δ|, rad
    understeer: float  # |u|, rad
    yaw_rate: float  # |r|, rad/s
    dynamic_slip: float  # |p|, rad
    slip: float  # |β|, rad
    side_force: float  # |F|, m/s²


class _Response(NamedTuple):
    """Bounds on magnitudes from lines (1) to (4). A `peak` holds throughout the slice."""

    confirmed: bool  # whether the side force that they assume is a true bound
    final_understeer: float  # |u|, rad
    peak_understeer: float  # |u|, rad
    peak_yaw_rate: float  # |r|, rad/s
    final_dynamic_slip: float  # |p|, rad
    peak_transfer_force: float  # |S|, m/s²
    peak_side_force: float  # |F|, m/s²


@kernel()
def fill_envelope(car: Car, start: Point, envelope: np.ndarray) -> bool:
    """Bound all motion from `start` at the envelope's times. False if no bound was found.

    The first row holds the start's speed. Then, for each slice of time in turn:

    1. Bound the longitudinal acceleration and the speed.
    2. Check that the understeer angle is damped, and bound the steering angle.
    3. Find a bound on the side force that confirms itself, with those on u, r and p.
    4. Bound the states at the end of the slice, from which the next one starts.
    5. Integrate to bounds on the yaw and the course, and write the row.
    """
    if max(abs(start.yaw_rate), car.top_yaw_rate) > car.max_yaw_rate:
        return False  # `_peak_yaw_rate` relies on that limit.
    state = _state_at_start(car, start)
    for index in range(1, len(envelope)):
        before = envelope[index - 1]
        row = envelope[index]

        span = _longitudinal_bounds(car, start, before, row.t)

        if _least_understeer_damping(car, span) <= 0:
            return False
        peak_steer = _peak_steer(car, start, state, span)

        response = _confirmed_response(car, state, span, peak_steer)
        if not response.confirmed:
            return False

        state = _state_at_end(car, state, span, peak_steer, response)

        row.brake = span.brake
        row.throttle = span.throttle
        row.slowest = span.slowest
        row.fastest = span.fastest
        row.lateral = response.peak_side_force
        row.total = _peak_total_accel(span, response)
        row.slip = state.slip
        row.yaw = before.yaw + response.peak_yaw_rate * span.duration
        peak_slip = _peak_slip(car, span, state.steer, response)
        row.course = _peak_course(start, before.course, row.yaw, peak_slip, span, response)
    return True


@kernel()
def _wheelbase(car: Car) -> float:
    """L, in m."""
    return car.front_axle + car.rear_axle


@kernel()
def _rear_share(car: Car) -> float:
    """l_r / L: the slip angle of a car on rails, for each radian of steering."""
    return car.rear_axle / _wheelbase(car)


@kernel()
def _total_stiffness(car: Car) -> float:
    """C, in m/s² a radian."""
    return car.cornering_stiffness * car.gravity


@kernel()
def _state_at_start(car: Car, start: Point) -> _State:
    """The magnitudes at the start, where they are known exactly."""
    steer_on_rails = _wheelbase(car) * start.yaw_rate / max(start.speed, SLOWEST)
    slip_and_yaw_rate = complex(start.slip, start.yaw_rate)
    side_force, _ = forces(car, start.speed, start.accel, start.steer, slip_and_yaw_rate)
    return _State(
        steer=abs(start.steer),
        understeer=abs(start.steer - steer_on_rails),
        yaw_rate=abs(start.yaw_rate),
        dynamic_slip=abs(_rear_share(car) * start.steer - start.slip),
        slip=abs(start.slip),
        side_force=abs(side_force),
    )


# Along the course


@kernel()
def _longitudinal_bounds(car: Car, start: Point, before: EnvelopeRow, end_time: float) -> _Slice:
    """The slice from the row `before` until `end_time`, with its speeds from v' = a."""
    duration = end_time - before.t
    limits_hold = before.t >= car.settled
    accel_change = car.max_jerk * (end_time - start.t)
    brake = _peak_brake(car, start, accel_change, limits_hold)
    slowest = max(before.slowest - brake * duration, 0.0)
    throttle = _peak_throttle(car, start, accel_change, limits_hold, slowest)
    return _Slice(
        duration=duration,
        slowest=slowest,
        fastest=before.fastest + throttle * duration,
        brake=brake,
        throttle=throttle,
        accel=max(brake, throttle),
        grip=car.grip if limits_hold else math.inf,
    )


@kernel()
def _peak_brake(car: Car, start: Point, accel_change: float, limits_hold: bool) -> float:
    """A bound on -a, in m/s². The jerk limit lets a differ from the start's by `accel_change`."""
    limit = min(car.max_brake, car.grip) if limits_hold else math.inf
    return clip(accel_change - start.accel, 0.0, limit)


@kernel()
def _peak_throttle(
    car: Car, start: Point, accel_change: float, limits_hold: bool, slowest: float
) -> float:
    """A bound on a, in m/s², from the limits on jerk, acceleration, grip and power (a v)."""
    if not limits_hold:
        # A car that starts beyond `max_accel` may stay there, but may go no farther.
        limit = max(car.max_accel, start.accel)
    elif slowest > 0:
        limit = min(car.max_accel, car.grip, car.max_power / slowest)
    else:
        limit = min(car.max_accel, car.grip)
    # A car that may have stopped has no deceleration to undo before it pulls away.
    initial_accel = start.accel if slowest > 0 else max(start.accel, 0.0)
    return clip(accel_change + initial_accel, 0.0, limit)


# Across the course: lines (1) to (4)


@kernel()
def _damped_bound(initial: float, push: float, drive: float, damping: float, span: _Slice) -> float:
    """A bound on x at the end of a slice, if x' ≤ push + (drive - damping · x) / v.

    x starts at `initial` or below, v is any speed of the slice, `push` and `drive` are at least 0,
    and `damping` is above 0. The larger of `initial` and the result holds throughout the slice.

    Above the balance, drive / damping, the bracket is negative, so the highest speed is the worst.
    At that speed the equation is linear: from the balance or above, its solution covers the share
    1 - exp(-z) of the way to its steady value in z time constants. That share lies between
    z / (1 + z) and min(z, 1), and whichever gives the higher bound is taken.

    Below the balance the lowest speed is the worst, and x rises no faster than at first.
    """
    balance = drive / damping
    fastest = max(span.fastest, SLOWEST)
    steady = balance + push * fastest / damping
    time_constants = damping * span.duration / fastest
    origin = max(initial, balance)
    rises = steady > origin
    share = min(time_constants, 1.0) if rises else time_constants / (1 + time_constants)
    bound = origin + (steady - origin) * share
    if initial < balance and span.slowest > SLOWEST:
        steepest = push + (drive - damping * initial) / span.slowest
        return min(bound, initial + steepest * span.duration)
    return bound


@kernel()
def _peak_steer(car: Car, start: Point, state: _State, span: _Slice) -> float:
    """A bound on |δ| throughout a slice, in rad, from the steering's rate limit and end stop."""
    end_stop = max(car.max_steer, abs(start.steer))
    return min(state.steer + car.max_steer_rate * span.duration, end_stop)


@kernel()
def _least_understeer_damping(car: Car, span: _Slice) -> float:
    """A lower bound on K + a of line (1), in m/s².

    C_f falls and C_r rises linearly with a. So their product is concave, and is least at full
    braking or at full throttle.
    """
    front_braking, rear_braking = axle_stiffness(car, -span.brake)
    front_driving, rear_driving = axle_stiffness(car, span.throttle)
    least_product = min(front_braking * rear_braking, front_driving * rear_driving)
    in_series = least_product / _total_stiffness(car)
    return _wheelbase(car) ** 2 * in_series / car.gyration_radius**2 - span.brake


@kernel()
def _peak_transfer_moment(car: Car, span: _Slice, side_force: float) -> float:
    """A bound on |M|, the yaw acceleration from load transfer in rad/s², if |F| ≤ `side_force`.

    Within the friction circle, |a F| ≤ (a² + F²) / 2 ≤ grip² / 2.
    """
    accel_times_force = min(span.accel * side_force, 0.5 * span.grip * span.grip)
    return accel_times_force * car.cg_height / car.gravity / car.gyration_radius**2


@kernel()
def _final_understeer(
    car: Car, state: _State, span: _Slice, peak_steer: float, transfer_moment: float
) -> float:
    """A bound on |u| at the end of a slice, in rad. By line (1),

    |u|' ≤ |δ'| + (L |M| + |δ| |a| - (K + a) |u|) / v.
    """
    drive = _wheelbase(car) * transfer_moment + peak_steer * span.accel
    damping = _least_understeer_damping(car, span)
    return _damped_bound(state.understeer, car.max_steer_rate, drive, damping, span)


@kernel()
def _peak_yaw_rate(
    car: Car,
    state: _State,
    span: _Slice,
    peak_steer: float,
    peak_understeer: float,
    transfer_moment: float,
) -> float:
    """A bound on |r| throughout a slice, in rad/s: the least of three.

    1. The integral of line (2). As C_f + C_r = C, the product C_f C_r is at most C² / 4.
    2. The car's own limit, which holds even before the car has `settled`.
    3. The definition of u, which gives r = v (δ - u) / L.
    """
    wheelbase = _wheelbase(car)
    from_tyres = 0.25 * wheelbase * _total_stiffness(car) * peak_understeer / car.gyration_radius**2
    by_integral = state.yaw_rate + (transfer_moment + from_tyres) * span.duration
    by_steering = max(span.fastest, SLOWEST) * (peak_steer + peak_understeer) / wheelbase
    return min(by_integral, car.max_yaw_rate, by_steering)


@kernel()
def _peak_transfer_force(car: Car, span: _Slice, peak_understeer: float) -> float:
    """A bound on |S| = c h |a| |u| / L, the side force that load transfer shifts, in m/s²."""
    return car.cornering_stiffness * car.cg_height * span.accel * peak_understeer / _wheelbase(car)


@kernel()
def _final_dynamic_slip(
    car: Car, state: _State, span: _Slice, peak_yaw_rate: float, transfer_force: float
) -> float:
    """A bound on |p| at the end of a slice, in rad. By line (3),

    |p|' ≤ l_r |δ'| / L + |r| + (|S| - C |p|) / v.
    """
    push = _rear_share(car) * car.max_steer_rate + peak_yaw_rate
    return _damped_bound(state.dynamic_slip, push, transfer_force, _total_stiffness(car), span)


@kernel()
def _peak_side_force(
    car: Car, span: _Slice, peak_dynamic_slip: float, transfer_force: float
) -> float:
    """A bound on |F| throughout a slice, in m/s²: C |p| + |S| by line (4), or the grip."""
    return min(_total_stiffness(car) * peak_dynamic_slip + transfer_force, span.grip)


@kernel()
def _response_to(
    car: Car, state: _State, span: _Slice, peak_steer: float, assumed_force: float
) -> _Response:
    """What lines (1) to (4) give in turn, for as long as |F| ≤ `assumed_force`.

    If they give a smaller |F|, the assumption holds throughout the slice. F is continuous and
    starts within line (4)'s bound, so to pass the assumed value it would first have to reach it,
    and until then the smaller bound holds. The grip needs no such confirmation.
    """
    transfer_moment = _peak_transfer_moment(car, span, assumed_force)
    final_understeer = _final_understeer(car, state, span, peak_steer, transfer_moment)
    peak_understeer = max(state.understeer, final_understeer)
    peak_yaw_rate = _peak_yaw_rate(car, state, span, peak_steer, peak_understeer, transfer_moment)
    transfer_force = _peak_transfer_force(car, span, peak_understeer)
    final_dynamic_slip = _final_dynamic_slip(car, state, span, peak_yaw_rate, transfer_force)
    peak_dynamic_slip = max(state.dynamic_slip, final_dynamic_slip)
    side_force = _peak_side_force(car, span, peak_dynamic_slip, transfer_force)
    return _Response(
        confirmed=side_force < assumed_force or assumed_force == span.grip,
        final_understeer=final_understeer,
        peak_understeer=peak_understeer,
        peak_yaw_rate=peak_yaw_rate,
        final_dynamic_slip=final_dynamic_slip,
        peak_transfer_force=transfer_force,
        peak_side_force=side_force,
    )


@kernel()
def _confirmed_response(car: Car, state: _State, span: _Slice, peak_steer: float) -> _Response:
    """The response to the first of some rising guesses of |F| that is confirmed, or to the last."""
    steered = _FIRST_GUESS_STEERING * _total_stiffness(car) * car.max_steer_rate * span.duration
    guess = min(_FIRST_GUESS_GROWTH * state.side_force + steered, span.grip)
    for _ in range(_MOST_GUESSES):
        response = _response_to(car, state, span, peak_steer, guess)
        if response.confirmed:
            break
        guess = min(_NEXT_GUESS_GROWTH * response.peak_side_force, span.grip)
    return response


# What follows from a confirmed response


@kernel()
def _state_at_end(
    car: Car, state: _State, span: _Slice, peak_steer: float, response: _Response
) -> _State:
    """The bounds at the end of a slice. Where two arguments bound a state, the tighter is kept."""
    steer = min(peak_steer, _steer_from_yaw_rate(car, span, response))
    dynamic_slip = min(response.final_dynamic_slip, _dynamic_slip_from_force(car, response))
    slip_by_definition = _rear_share(car) * steer + dynamic_slip  # β = l_r δ / L - p
    return _State(
        steer=steer,
        understeer=response.final_understeer,
        yaw_rate=response.peak_yaw_rate,
        dynamic_slip=dynamic_slip,
        slip=min(slip_by_definition, _final_slip(car, state, span, response)),
        side_force=response.peak_side_force,
    )


@kernel()
def _steer_from_yaw_rate(car: Car, span: _Slice, response: _Response) -> float:
    """A bound on |δ| at the end of a slice, in rad, from δ = u + L r / v; infinite at a crawl."""
    if span.slowest <= SLOWEST:
        return math.inf
    return response.final_understeer + _wheelbase(car) * response.peak_yaw_rate / span.slowest


@kernel()
def _dynamic_slip_from_force(car: Car, response: _Response) -> float:
    """A bound on |p| throughout a slice, in rad, from line (4) solved for p = (F + S) / C."""
    return (response.peak_side_force + response.peak_transfer_force) / _total_stiffness(car)


@kernel()
def _final_slip(car: Car, state: _State, span: _Slice, response: _Response) -> float:
    """A bound on |β| at the end of a slice, in rad; infinite at a crawl. By line (5),

    |β|' ≤ (C_f |u| + |C l_r / v - v| |r| - C |β|) / v.

    C_f is largest at full braking. C l_r / v - v falls as v rises, so its magnitude is largest
    at the lowest speed or at the highest.
    """
    if span.slowest <= SLOWEST:
        return math.inf
    stiffness = _total_stiffness(car)
    front_stiffness, _ = axle_stiffness(car, -span.brake)
    lever = stiffness * car.rear_axle
    yaw_rate_gain = max(lever / span.slowest - span.slowest, span.fastest - lever / span.fastest)
    yaw_rate = max(state.yaw_rate, response.peak_yaw_rate)
    drive = front_stiffness * response.peak_understeer + yaw_rate * yaw_rate_gain
    return _damped_bound(state.slip, 0.0, drive, stiffness, span)


@kernel()
def _peak_total_accel(span: _Slice, response: _Response) -> float:
    """A bound on the length of (a, F) throughout a slice, in m/s²."""
    return min(math.sqrt(span.accel**2 + response.peak_side_force**2), span.grip)


@kernel()
def _peak_slip(car: Car, span: _Slice, final_steer: float, response: _Response) -> float:
    """A bound on |β| throughout a slice, in rad, from β = l_r δ / L - p.

    Earlier in the slice, |δ| was more than at its end by at most what the rate limit allows.
    """
    steer = final_steer + car.max_steer_rate * span.duration
    return _rear_share(car) * steer + _dynamic_slip_from_force(car, response)


@kernel()
def _peak_course(
    start: Point,
    course_before: float,
    yaw_change: float,
    peak_slip: float,
    span: _Slice,
    response: _Response,
) -> float:
    """A bound on how far the course ψ + β has turned at any time up to a slice's end, in rad.

    It has turned by at most the yaw's change, the slip now and the slip at the start. It also
    turns at the rate F / v, which gives the tighter bound at speed, and no bound at a crawl.
    """
    by_yaw_and_slip = max(yaw_change + peak_slip + abs(start.slip), course_before)
    if span.slowest <= SLOWEST:
        return by_yaw_and_slip
    by_side_force = course_before + response.peak_side_force / span.slowest * span.duration
    return min(by_yaw_and_slip, by_side_force)
