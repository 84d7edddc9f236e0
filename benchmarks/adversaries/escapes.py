"""Adversaries of the certificate as a whole, and of the time before the car can react."""

from typing import NamedTuple

import numpy as np

from adversaries import cases, shapes
from adversaries.reference import Motion, drive
from adversaries.search import NO_CLAIM, Genes
from adversaries.shapes import Data
from hj_safety.model.motion import copied
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.verify.certificate import Certificate, certify
from hj_safety.verify.problem import prepare
from hj_safety.verify.verdict import already_lost

_PARTS = 5
_ROUNDING = 1e-5


class _Attempt(NamedTuple):
    """`proposed` may react too soon. `real` does not, and goes on until the car stands."""

    car: Vehicle
    start: Ego
    keys: Data
    proposed: Motion
    real: Motion
    last: int  # the sample at the horizon

    def certified(self, things: Data) -> Certificate:
        problem = prepare(cases.scene_of(self.car, self.start, **self.keys, **things))
        proposal = copied(problem.blank)
        for key in ("long_control", "lat_control"):
            proposal[key] = getattr(self.proposed, key)[: len(proposal)]
        return certify(problem, proposal)


def attempt(genes: Genes, longest: float) -> _Attempt:
    car = cases.vehicle(genes, reaction=1.5)
    start = cases.ego(genes, car, 0.1)
    keys = {"horizon": genes.real("horizon", 0.3, longest)}
    keys["safety_margin"] = cases.size_of(car) * genes.real("margin", 0.06, 0.3)
    problem = prepare(cases.scene_of(car, start, **keys))
    planned = problem.blank["t"]
    times = np.append(planned, planned[-1] + 0.1 * np.arange(1, 300))
    wishes = np.full(len(times), -0.95 + 0j)
    wishes[: problem.horizon_index + 1] = cases.wishes(genes, times[: problem.horizon_index + 1])
    wishes[: problem.horizon_index + 1] *= genes.real("vigour", 0, 0.9)
    if genes.chance("runs on", 0.2):
        wishes[problem.horizon_index : len(planned)] = 0
    real = drive(car, start, times, wishes, _PARTS)
    proposed = real.at(slice(None, None, _PARTS))
    if genes.chance("too soon", 0.2):
        sooner = {"reaction_time": car.reaction_time * genes.real("sooner", 0, 1)}
        proposed = drive(car.model_copy(update=sooner), start, times, wishes)
    last = _PARTS * problem.horizon_index
    stands = max(np.flatnonzero(real.speed > 1e-9).max(initial=0), last) + 2
    return _Attempt(car, start, keys, proposed, real.at(slice(stands)), last)


def certificate(genes: Genes) -> float:
    """The clearance that is certified, or the safety margin, less what the car has; in m."""
    it = attempt(genes, 4.0)
    motion, margin = it.real.at(slice(it.last + 1)), it.keys["safety_margin"]
    things = cases.one_thing(genes, it.car, motion, margin * genes.scale("gap", 0.5, 100))
    escape = it.certified(things)
    if escape.fault is not None:
        return NO_CLAIM
    return max(escape.clearance, margin) - shapes.escape_gap(it.car, motion, things) - _ROUNDING


def ending(genes: Genes) -> float:
    """The safety margin less the room in the stop after a certified escape; in m.

    The road counts, and what stands, and what is not wholly behind the nose at the horizon.
    """
    it = attempt(genes, 1.0)
    stop, margin = it.real.at(slice(it.last, None)), it.keys["safety_margin"]
    if stop.speed[0] <= 1e-9:
        return NO_CLAIM
    early = stop.at(slice(2 + int(len(stop.t) * genes.scale("within", 0.01, 1))))
    things = cases.one_thing(genes, it.car, early, margin * genes.real("gap", -2, 2))
    if it.certified(things).fault is not None:
        return NO_CLAIM
    if "obstacles" in things:
        futures = shapes.futures(things["obstacles"][0])
        counted = (each for each in futures if _counts(it.car, stop, each))
        things = {
            "obstacles": [{k: v for k, v in each.items() if k != "paths"} for each in counted]
        }
    return margin - shapes.escape_gap(it.car, stop, things) - _ROUNDING


def _counts(car: Vehicle, stop: Motion, future: Data) -> bool:
    if not {"path", "speed", "uncertainty"} & set(future):
        return True
    (own, own_radius), (corners, radius) = shapes.shape_of(car), shapes.shape_of(future)
    seen = shapes.placed(corners, *shapes.poses(future, stop.t[:1])) - stop.place[0]
    return (seen * np.exp(-1j * stop.yaw[0])).real.max() + radius > own.real.max() + own_radius


def limits(genes: Genes) -> float:
    """The share by which a certified escape exceeds a limit at any instant, less the 1% allowed."""
    car = cases.vehicle(genes)
    start, horizon = cases.ego(genes, car), genes.real("horizon", 0.1, 1.5)
    problem = prepare(cases.scene_of(car, start, horizon=horizon))
    if problem.world.car["settled"]:
        return NO_CLAIM
    key = genes.pick("raised", ("grip", "max_yaw_rate", "max_brake", "max_accel", "max_power"))
    factor, times = genes.real("raised by", 1, 1.1), problem.blank["t"][: problem.horizon_index + 1]
    bolder = car.model_copy(update={key: getattr(car, key) and getattr(car, key) * factor})
    motion = drive(bolder, start, times, cases.wishes(genes, times, 4), 40)
    proposal = copied(problem.blank[: len(times)])
    proposal["long_control"], proposal["lat_control"] = (
        motion.long_control[::40],
        motion.lat_control[::40],
    )
    if certify(problem, proposal, must_end_safely=False).fault is not None:
        return NO_CLAIM
    motion = motion.at(motion.speed > 0)
    used = (
        np.hypot(motion.accel, motion.side) / (car.grip or np.inf),
        abs(motion.yaw_rate) / car.max_yaw_rate,
        np.maximum(-motion.accel / car.max_brake, motion.accel / car.max_accel),
        motion.accel * motion.speed / car.max_power * (car.model == "single_track"),
    )
    return max(it.max(initial=0) for it in used) - 1.01


def lag(genes: Genes) -> float:
    """The share by which the commands that drive a certified escape exceed their range, less 1%."""
    lags = {key: genes.real(key, 0, 0.5) for key in ("steer_lag", "pedal_lag")}
    car = cases.vehicle(genes, "single_track").model_copy(update=lags)
    start, horizon = cases.ego(genes, car, 0.0), genes.real("horizon", 0.1, 1.5)
    problem = prepare(cases.scene_of(car, start, horizon=horizon))
    times = problem.blank["t"][: problem.horizon_index + 1]
    wishes = genes.real("vigour", 0, 1) * cases.wishes(genes, times, 4)
    motion = drive(car, start, times, wishes, 40)
    proposal = copied(problem.blank[: len(times)])
    for key in ("long_control", "lat_control"):
        proposal[key] = getattr(motion, key)[::40]
    if certify(problem, proposal, must_end_safely=False).fault is not None:
        return NO_CLAIM
    rate, moves = np.diff(motion.t) ** -1, motion.speed[1:] > 0
    pedal = motion.accel[1:] + lags["pedal_lag"] * rate * np.diff(motion.accel)
    wheel = motion.steer[1:] + lags["steer_lag"] * rate * np.diff(motion.steer)
    moves &= motion.speed[::40].repeat(40)[40 : 40 + len(moves)] > 0  # Brakes need not hold a stop.
    used = -pedal / car.max_brake, pedal / car.max_accel, abs(wheel) / car.max_steer
    return float(np.max(used, where=moves, initial=0)) - 1.01


def reaction(genes: Genes) -> float:
    """The gap of a car that is said to collide before it can react; in m."""
    car = cases.vehicle(genes)
    car = car.model_copy(update={"reaction_time": genes.real("held", 0.02, 1.5)})
    start, horizon = cases.ego(genes, car), genes.real("horizon", 0.3, 3)
    times = np.linspace(0, min(car.reaction_time, horizon), 300)
    longer = np.linspace(0, genes.real("met by", 1, 1.3) * times[-1], 100)
    held = car.model_copy(update={"reaction_time": 10.0})
    gap = cases.size_of(car) * genes.real("gap", -0.5, 0.3) ** 3
    things = cases.one_thing(genes, car, drive(held, start, longer, 0j * longer), gap)
    scene = cases.scene_of(car, start, horizon=horizon, **things)
    if not already_lost(scene, prepare(scene)):
        return NO_CLAIM
    for obstacle in things.get("obstacles", ()):
        rows = [row[0] for it in shapes.futures(obstacle) for row in it.get("path", ())]
        times = np.union1d(times, np.clip(rows, 0, times[-1]))
    room = shapes.lucky_gap(car, drive(held, start, times, 0j * times), things)
    return room - _ROUNDING if room > 0 else -abs(gap) - _ROUNDING
