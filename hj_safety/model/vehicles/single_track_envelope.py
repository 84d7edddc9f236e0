"""What no control of the single-track car can exceed.

With the side force F, C = C_f + C_r = c g, and the angles u = δ - L r / v and p = l_r δ / L - β,
the model reads

    u' = δ' + (L h a F / (g k²) + δ a - (K + a) u) / v,     K = L² C_f C_r / (C k²)
    r' = (L C_f C_r u / C - h a F / g) / k²
    p' = l_r δ' / L + r + (c h a u / L - C p) / v
    F  = C p - c h a u / L
    β' = (C_f u + (C l_r / v - v) r - C β) / v

Each line is stable or a plain integral, and is driven by the lines above it and by a F. So bounds
on the magnitudes follow one from another, given one on F, which is assumed and then confirmed. They
say how slowly the side force builds up, and how far the body can point away from its course.
"""

import math
from typing import Any

import numpy as np

from hj_safety.jit import kernel
from hj_safety.model.motion import Point, clip
from hj_safety.model.vehicles.car import Car
from hj_safety.model.vehicles.single_track import SLOWEST, axle_stiffness, forces

_GUESSES = 12


@kernel()
def _grown(x: float, push: float, drive: float, rate: float, now: Any, dt: float) -> float:
    """Bounds x after dt, if x' ≤ push + (drive - rate · x) / v at some speed v of the envelope."""
    level, fastest = drive / rate, max(now.fastest, SLOWEST)
    steady, decay = level + push * fastest / rate, rate * dt / fastest
    start = max(x, level)
    # 1 - exp(-decay) lies between these two.
    bound = start + (steady - start) * (min(decay, 1.0) if steady > start else decay / (1 + decay))
    if x < level and now.slowest > SLOWEST:
        return min(bound, x + (push + (drive - rate * x) / now.slowest) * dt)
    return bound


@kernel()
def _fill_pedal(car: Car, start: Point, before: Any, now: Any, grip: float) -> None:
    """`grip` is infinite while a car that starts beyond its limits may remain so."""
    dt, ramp = now.t - before.t, car.max_jerk * (now.t - start.t)
    now.brake = clip(ramp - start.accel, 0.0, min(car.max_brake, grip) if grip < math.inf else grip)
    now.slowest = max(before.slowest - now.brake * dt, 0.0)
    most = max(car.max_accel, start.accel)
    if grip < math.inf:
        most = min(car.max_accel, grip, car.max_power / max(now.slowest, SLOWEST))
    # A car that has stopped has no deceleration to undo.
    now.throttle = clip(ramp + (start.accel if now.slowest else max(start.accel, 0.0)), 0.0, most)
    now.fastest = before.fastest + now.throttle * dt


@kernel()
def fill_envelope(car: Car, start: Point, envelope: np.ndarray) -> bool:
    base, inertia = car.front_axle + car.rear_axle, car.gyration_radius**2
    rear, total = car.rear_axle / base, car.cornering_stiffness * car.gravity
    steer, rate, z = abs(start.steer), abs(start.yaw_rate), complex(start.slip, start.yaw_rate)
    if rate > car.max_yaw_rate:
        return False
    u = abs(start.steer - base * start.yaw_rate / max(start.speed, SLOWEST))
    p, slip = abs(rear * start.steer - start.slip), abs(start.slip)
    force = abs(forces(car, start.speed, start.accel, start.steer, z)[0])
    for k in range(1, len(envelope)):
        before, now = envelope[k - 1], envelope[k]
        dt, grip = now.t - before.t, math.inf if before.t < car.settled else car.grip
        _fill_pedal(car, start, before, now, grip)
        along = max(now.brake, now.throttle)
        braked, driven = axle_stiffness(car, -now.brake), axle_stiffness(car, now.throttle)
        weakest = min(braked[0] * braked[1], driven[0] * driven[1]) / total
        damping = base * base * weakest / inertia - now.brake
        if damping <= 0:
            return False
        steer = min(steer + car.max_steer_rate * dt, max(car.max_steer, abs(start.steer)))
        assumed = min(1.1 * force + 0.1 * total * car.max_steer_rate * dt, grip)
        for _ in range(_GUESSES):
            moment = min(along * assumed, 0.5 * grip * grip) * car.cg_height / car.gravity / inertia
            new_u = _grown(u, car.max_steer_rate, base * moment + steer * along, damping, now, dt)
            top_u = max(u, new_u)
            new_rate = rate + (moment + 0.25 * base * total * top_u / inertia) * dt
            new_rate = min(new_rate, car.max_yaw_rate)
            new_rate = min(new_rate, max(now.fastest, SLOWEST) * (steer + top_u) / base)
            shift = car.cornering_stiffness * car.cg_height * along * top_u / base
            new_p = _grown(p, rear * car.max_steer_rate + new_rate, shift, total, now, dt)
            force = min(total * max(p, new_p) + shift, grip)
            if force < assumed or assumed == grip:
                break
            assumed = min(1.2 * force, grip)
        else:
            return False
        slow, fast, arm = (
            max(now.slowest, SLOWEST),
            max(now.fastest, SLOWEST),
            total * car.rear_axle,
        )
        drive = braked[0] * top_u + max(rate, new_rate) * max(arm / slow - slow, fast - arm / fast)
        new_slip = _grown(slip, 0.0, drive, total, now, dt) if now.slowest > SLOWEST else math.inf
        u, rate, p = new_u, new_rate, min(new_p, (force + shift) / total)
        if now.slowest > SLOWEST:
            steer = min(steer, u + base * rate / now.slowest)
        now.lateral, now.total = force, min(math.sqrt(along * along + force * force), grip)
        now.yaw, slip = before.yaw + rate * dt, min(rear * steer + p, new_slip)
        # Within the stride, the slip may have been more than at its end.
        widest = rear * (steer + car.max_steer_rate * dt) + (force + shift) / total
        now.slip, now.course = slip, max(now.yaw + widest + abs(start.slip), before.course)
        if now.slowest > SLOWEST:
            now.course = min(now.course, before.course + force / now.slowest * dt)
    return True
