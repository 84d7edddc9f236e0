"""One coarse step of either car, towards a wished acceleration and rate of turn.

The point car gets its wishes at once. The single-track car's pedals and steering move at their own
rates and lags, and its tyres follow the equations of `model/vehicles/single_track.py`. With
κ = δ / L, the side force F, and e = a h / g for the load that the pedals shift, those read

    F    = c g (l_r κ - e (κ - r / v) - β)                 β' = F / v - r
    k² r' = c g (l_f + e) (l_r - e) (κ - r / v) - e F

So the yaw rate r and the slip β are lags of first order, with the time constants
τ_r = v k² / (c g (l_f + e) (l_r - e)) and τ_β = v / (c g). They follow

    v κ - τ_r e F / k²      and      (l_r - e) κ + (e / v - τ_β) r

In a step, v and e are taken as constant, and those two as changing evenly. That has a closed form
at any stiffness, and leaves all at the step's end affine in the changes of κ and F.
"""

import math
from typing import NamedTuple

from hj_safety.escape.region.surroundings import Pose, Step, Surroundings
from hj_safety.escape.region.wide import Mask, Wide, spread, where
from hj_safety.jit import kernel
from hj_safety.model.body_motion import Placement
from hj_safety.model.motion import clip
from hj_safety.model.start import WIDEST_STEER
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.single_track import CRAWL, SLOWEST

# Hard braking at speed makes the car unstable. This limits how much of that one step may show.
_LEAST_LOOP = 0.3
_SKIDDING = 1.25  # times the grip; steering in coarse steps overshoots it where finer would not

Lane = tuple[Wide, Wide]  # the cosine and sine of the road's direction


class Handling(NamedTuple):
    """What a step needs of the car. Unlike a record's fields, these are read once for all steps.

    The point car has only the first seven.
    """

    single_track: bool
    half_length: float
    grip: float
    max_accel: float
    max_brake: float
    max_yaw_rate: float
    tightest: float  # the greatest curvature of its course
    front_axle: float
    rear_axle: float
    stiffness: float  # c g
    shift_per_accel: float  # h / g
    per_inertia: float  # 1 / k²
    lock: float  # the greatest κ
    steering: float  # the greatest rate of κ
    max_power: float
    max_jerk: float
    pedal_lag: float


class Chassis(NamedTuple):
    """What the single-track car has beside its pose. The point car has only the first two."""

    accel: Wide
    turn: Wide  # the rate of its course
    curvature: Wide  # κ, for which its wheels are set
    yaw_rate: Wide
    slip: Wide


class _Lag(NamedTuple):
    """What a lag of first order still lacks at a step's end."""

    of_error: Wide  # the share of what it lacked at the start
    of_ramp: Wide  # the share of what its input has evenly changed by


class _Tyres(NamedTuple):
    """The coefficients of both lags in one step."""

    speed: Wide
    stiffness: float  # c g
    rear: Wide  # l_r - e
    yaw_lag: _Lag
    slip_lag: _Lag
    yaw_steps: Wide  # τ_r, in steps
    yaw_per_force: Wide  # τ_r e / k²
    slip_per_yaw_rate: Wide  # e / v - τ_β
    force_per_yaw_input: Wide  # F at the end, for an even change in what r follows


class _Response(NamedTuple):
    yaw_rate: Wide
    mean_yaw_rate: Wide  # over the step
    slip: Wide
    force: Wide


@kernel(forceinline=True)
def handling_of(car: Car) -> Handling:
    wheelbase = car.front_axle + car.rear_axle
    return Handling(
        single_track=car.single_track > 0,
        half_length=car.half_length,
        grip=car.grip,
        max_accel=car.max_accel,
        max_brake=car.max_brake,
        max_yaw_rate=car.max_yaw_rate,
        tightest=1 / max(car.min_turn_radius, 1e-9),
        front_axle=car.front_axle,
        rear_axle=car.rear_axle,
        stiffness=car.cornering_stiffness * car.gravity,
        shift_per_accel=car.cg_height / car.gravity,
        per_inertia=1 / car.gyration_radius**2,
        lock=car.max_steer / wheelbase,
        steering=car.max_steer_rate / wheelbase,
        max_power=car.max_power,
        max_jerk=car.max_jerk,
        pedal_lag=car.pedal_lag,
    )


@kernel(forceinline=True)
def _lag(h: Wide) -> _Lag:
    """Over h time constants: e⁻ʰ and (1 - e⁻ʰ) / h, in forms that are right at 0 and at ∞."""
    h = min(h, 1e8)  # Its cube must fit a float32.
    rest = 1 + h * (1 / 2 + h * (1 / 6))
    of_error = 1 / (1 + h * rest)
    return _Lag(of_error, rest * of_error)


@kernel(forceinline=True)
def turned(cos: Wide, sin: Wide, angle: Wide) -> tuple[Wide, Wide]:
    """A direction, turned by an angle so small that series stand for its sine and cosine."""
    square = angle * angle
    by_cos = 1 - square * (1 / 2 - square * (1 / 24))
    by_sin = angle * (1 - square * (1 / 6 - square * (1 / 120)))
    return cos * by_cos - sin * by_sin, sin * by_cos + cos * by_sin


@kernel(forceinline=True)
def moved(pose: Pose, lane: Lane, accel: Wide, turn: Wide, duration: Wide) -> Pose:
    """After holding an acceleration and a rate of turn."""
    run = (pose.speed + 0.5 * accel * duration) * duration
    chord_cos, chord_sin = turned(pose.cos, pose.sin, 0.5 * turn * duration)
    cos, sin = turned(chord_cos, chord_sin, 0.5 * turn * duration)
    leftward = chord_sin * (pose.lane_cos + lane[0]) - chord_cos * (pose.lane_sin + lane[1])
    speed = pose.speed + accel * duration
    return Pose(
        x=pose.x + run * chord_cos,
        y=pose.y + run * chord_sin,
        cos=cos,
        sin=sin,
        speed=where(speed > 1e-4, speed, 0.0),
        lane_cos=lane[0],
        lane_sin=lane[1],
        sidestep=pose.sidestep + 0.5 * run * leftward,
    )


@kernel(forceinline=True)
def footprint_at(car: Handling, pose: Pose, chassis: Chassis) -> Placement:
    """The centre, and the cosine and sine of the yaw."""
    cos, sin = pose.cos, pose.sin
    if car.single_track:
        cos, sin = turned(cos, sin, -chassis.slip)
    return pose.x, pose.y, cos, sin


@kernel(forceinline=True)
def chassis_at(scene: Surroundings, speed: float, yaw_rate: float) -> Chassis:
    """At t = 0. What the scene leaves out is as in a steady turn at this speed."""
    car = scene.car
    accel, turn, curvature, slip = 0.0, yaw_rate, 0.0, 0.0
    if car.single_track:
        wheelbase, stiffness = car.front_axle + car.rear_axle, car.cornering_stiffness * car.gravity
        accel = scene.held_accel if speed > 0 else max(scene.held_accel, 0.0)
        steer, slip = scene.held_steer, scene.held_slip
        if math.isnan(steer):
            steer = (
                clip(wheelbase * yaw_rate / speed, -WIDEST_STEER, WIDEST_STEER) if speed else 0.0
            )
        curvature = steer / wheelbase
        rolling = car.rear_axle * curvature
        if speed < CRAWL:
            turn = yaw_rate = speed * curvature
            slip = rolling
        else:
            shift = accel * car.cg_height / car.gravity
            rolling -= shift * (curvature - yaw_rate / speed)
            if math.isnan(slip):
                slip = clip(rolling - speed * yaw_rate / stiffness, -1.0, 1.0)
            turn = stiffness * (rolling - slip) / speed
    return Chassis(spread(accel), spread(turn), spread(curvature), spread(yaw_rate), spread(slip))


@kernel(forceinline=True)
def speed_midway(pose: Pose, chassis: Chassis, step: Step) -> Wide:
    """If the acceleration stays. It is never 0, since the tyres' forces are divided by it."""
    return max(pose.speed + chassis.accel * (0.5 * step.duration), SLOWEST)


@kernel(forceinline=True)
def _grip_left(car: Handling, used: Wide) -> Wide:
    return math.sqrt(max(car.grip * car.grip - used * used, 0.0))


@kernel(forceinline=True)
def _moving_time(speed: Wide, accel: Wide, step: Step) -> Wide:
    """How much of a step passes before the car stands."""
    return where(speed + accel * step.duration < 0, -speed / accel, step.duration)


@kernel(forceinline=True)
def point_step(
    car: Handling, pose: Pose, chassis: Chassis, lane: Lane, accel: Wide, turn: Wide, step: Step
) -> tuple[Pose, Chassis]:
    """`turn` is within the limits at `speed_midway`, and gets the grip first."""
    spare = _grip_left(car, speed_midway(pose, chassis, step) * turn)
    accel = clip(accel, -spare, spare)
    duration = _moving_time(pose.speed, accel, step)
    tightest = (pose.speed + 0.5 * accel * duration) * car.tightest
    turn = clip(turn, -tightest, tightest)
    after = Chassis(accel, turn, chassis.curvature, chassis.yaw_rate, chassis.slip)
    return moved(pose, lane, accel, turn, duration), after


@kernel(forceinline=True)
def single_track_step(
    car: Handling, pose: Pose, chassis: Chassis, lane: Lane, accel: Wide, turn: Wide, step: Step
) -> tuple[Pose, Chassis]:
    """The wishes are for the step's end. Steering gets the grip first, as far as it can use it."""
    speed = speed_midway(pose, chassis, step)
    tyres = _tyres(car, chassis, speed, step)
    force_before = speed * chassis.turn
    held = _responded(tyres, chassis, 0.0, 0.0)
    # The force at the end is held.force + per_curvature · Δκ + per_force · ΔF.
    per_curvature = (
        speed * tyres.force_per_yaw_input + tyres.stiffness * tyres.rear * tyres.slip_lag.of_ramp
    )
    per_force = -tyres.yaw_per_force * tyres.force_per_yaw_input
    per_loop = 1 / max(1 - per_force, _LEAST_LOOP)
    held_force = force_before + (held.force - force_before) * per_loop
    force_gain = per_curvature * per_loop

    most = car.steering * step.duration
    most_left = min(most, max(car.lock - chassis.curvature, 0.0) * step.steer_share)
    most_right = min(most, max(car.lock + chassis.curvature, 0.0) * step.steer_share)
    weakest, strongest = held_force - force_gain * most_right, held_force + force_gain * most_left
    force = clip(speed * turn, weakest, strongest)
    final_accel, mean_accel = _pedals(car, speed, chassis.accel, accel, force, step)
    spare = _grip_left(car, final_accel)
    force = clip(clip(force, -spare, spare), weakest, strongest)

    change = (force - held_force) * (1 / force_gain)
    end = _responded(tyres, chassis, change, force - force_before)
    mean_turn = end.mean_yaw_rate + (end.slip - chassis.slip) * step.per_duration
    moving = _moving_time(pose.speed, mean_accel, step)
    moving = where((pose.speed > 0) | (mean_accel > 0), moving, 0.0)
    slip = chassis.slip + (end.slip - chassis.slip) * moving * step.per_duration
    after = Chassis(
        final_accel, force * (1 / speed), chassis.curvature + change, end.yaw_rate, slip
    )
    return moved(pose, lane, mean_accel, mean_turn, moving), after


@kernel(forceinline=True)
def _tyres(car: Handling, chassis: Chassis, speed: Wide, step: Step) -> _Tyres:
    per_speed, stiffness = 1 / speed, car.stiffness
    shift = chassis.accel * car.shift_per_accel
    per_inertia, rear = car.per_inertia, car.rear_axle - shift
    yaw_stiffness = (car.front_axle + shift) * rear * (stiffness * per_inertia)
    yaw_time = speed / yaw_stiffness
    yaw_lag = _lag(step.duration * yaw_stiffness * per_speed)
    slip_lag = _lag(step.duration * stiffness * per_speed)
    slip_per_yaw_rate = shift * per_speed - speed * (1 / stiffness)
    force_per_yaw_rate = speed + stiffness * slip_per_yaw_rate * slip_lag.of_ramp
    return _Tyres(
        speed=speed,
        stiffness=stiffness,
        rear=rear,
        yaw_lag=yaw_lag,
        slip_lag=slip_lag,
        yaw_steps=yaw_time * step.per_duration,
        yaw_per_force=yaw_time * shift * per_inertia,
        slip_per_yaw_rate=slip_per_yaw_rate,
        force_per_yaw_input=force_per_yaw_rate * (1 - yaw_lag.of_ramp),
    )


@kernel(forceinline=True)
def _responded(
    tyres: _Tyres, chassis: Chassis, more_curvature: Wide, more_force: Wide
) -> _Response:
    """At the end of a step in which κ and F change evenly by so much."""
    yaw_input = tyres.speed * (chassis.curvature - tyres.yaw_per_force * chassis.turn)
    yaw_ramp = tyres.speed * more_curvature - tyres.yaw_per_force * more_force
    yaw_rate = yaw_input + yaw_ramp - _lack(tyres.yaw_lag, yaw_input - chassis.yaw_rate, yaw_ramp)
    faster = yaw_rate - chassis.yaw_rate

    slip_input = tyres.rear * chassis.curvature + tyres.slip_per_yaw_rate * chassis.yaw_rate
    slip_ramp = tyres.rear * more_curvature + tyres.slip_per_yaw_rate * faster
    lack = _lack(tyres.slip_lag, slip_input - chassis.slip, slip_ramp)
    return _Response(
        yaw_rate=yaw_rate,
        mean_yaw_rate=yaw_input + 0.5 * yaw_ramp - tyres.yaw_steps * faster,
        slip=slip_input + slip_ramp - lack,
        force=tyres.speed * yaw_rate + tyres.stiffness * lack,
    )


@kernel(forceinline=True)
def _lack(lag: _Lag, error: Wide, ramp: Wide) -> Wide:
    return error * lag.of_error + ramp * lag.of_ramp


@kernel(forceinline=True)
def _pedals(
    car: Handling, speed: Wide, accel: Wide, wish: Wide, side_force: Wide, step: Step
) -> tuple[Wide, Wide]:
    """The acceleration at the step's end, and its mean over the step."""
    spare = _grip_left(car, side_force)
    wish = clip(min(wish, car.max_power * (1 / speed)), -spare, spare)
    most = car.max_jerk * step.duration
    most_up = min(most, max(car.max_accel - accel, 0.0) * step.pedal_share)
    most_down = min(most, max(car.max_brake + accel, 0.0) * step.pedal_share)
    change = clip(wish - accel, -most_down, most_up)
    ramp = min((abs(change) * (1 / car.max_jerk) + car.pedal_lag) * step.per_duration, 1.0)
    return accel + change, accel + change * (1 - 0.5 * ramp)


@kernel(forceinline=True)
def skids(car: Handling, pose: Pose, before: Chassis, after: Chassis) -> Mask:
    """Whether a step to `pose` has taken the side force farther beyond the grip.

    Steering that is too slow to catch the tail does that. The equations hold only within the grip.
    """
    turn = abs(after.turn)
    return (pose.speed * turn > _SKIDDING * car.grip) & (turn > abs(before.turn))


@kernel(forceinline=True)
def turn_response(car: Handling, speed: Wide) -> tuple[Wide, Wide]:
    """How fast the single-track car's rate of turn can change, in rad/s², and how late, in s.

    The second is the mean delay of the course behind the wheels, τ_r + τ_β - l_r / v.
    """
    lags = (1 + 1 / (car.per_inertia * car.front_axle * car.rear_axle)) / car.stiffness
    return speed * car.steering, max(speed * lags - car.rear_axle * (1 / speed), 0.0)
