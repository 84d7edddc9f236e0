"""Adversaries of the vehicle models: their steps, their envelopes, and the change of units."""

import numpy as np

from adversaries import cases, shapes
from adversaries.geometry import least_gap
from adversaries.reference import ROLLING, Motion, drive
from adversaries.search import NO_CLAIM, Genes
from hj_safety.model.motion import columns
from hj_safety.model.vehicle import Ego, Vehicle
from hj_safety.model.vehicles.car import ENVELOPE
from hj_safety.model.vehicles.dispatch import fill_envelope
from hj_safety.model.world import World, build_world
from hj_safety.verify.certificate import PARTS, integration_error
from hj_safety.verify.problem import prepare, units_of

_BETWEEN = 4  # samples in each of the product's steps


def from_start(motion: Motion, yaw: float) -> Motion:
    """In a frame at the first sample, with that heading."""
    place = (motion.place - motion.place[0]) * np.exp(-1j * yaw)
    return motion._replace(place=place, yaw=motion.yaw - yaw)


def integration(genes: Genes) -> float:
    """How far a corner of the single-track car is from its chord, less its sag and error; in m."""
    car = cases.vehicle(genes, "single_track", reaction=3.0)
    start = cases.ego(genes, car, genes.real("unsettled", 0, 0.6))
    problem = prepare(cases.scene_of(car, start, horizon=genes.scale("horizon", 0.1, 4)))
    times = problem.blank["t"][: problem.horizon_index + 1]
    wishes = cases.wishes(genes, times, 4) * genes.real("vigour", 0, 1)
    motion = from_start(drive(car, start, times, wishes, PARTS * _BETWEEN), start.yaw)
    knots = motion.at(slice(None, None, PARTS * _BETWEEN))
    points, excess = cases.stepped(problem.world.car, problem.world.start, knots, PARTS)
    if excess > 1e-6:
        return NO_CLAIM
    corners, _ = shapes.shape_of(car)
    ends = shapes.placed(corners, points["x"] + 1j * points["y"], points["yaw"])
    chords = np.column_stack([np.interp(motion.t, points["t"], it) for it in ends.T])
    apart = abs(shapes.placed(corners, motion.place, motion.yaw) - chords).max(axis=1)
    apart = np.maximum(apart[:-1], apart[1:]).reshape(-1, _BETWEEN).max(axis=1)
    sag = points["corner_accel"][:-1] * np.diff(points["t"]) ** 2 / 8
    return (apart - sag).max() - integration_error(problem.world.car, points)


def bounded_motion(
    genes: Genes, car: Vehicle, start: Ego, times: np.ndarray
) -> tuple[np.ndarray, Motion] | None:
    """An envelope at the times, and a motion with `_BETWEEN` samples to each that it must bound.

    The motion's frame is along its first course, and it ends where it breaks a limit.
    """
    world, envelope = build_world(cases.scene_of(car, start)), np.zeros(len(times), ENVELOPE)
    envelope["t"] = times
    if not fill_envelope(world.car, world.start, envelope):
        return None
    fine = np.interp(
        np.arange(_BETWEEN * (len(times) - 1) + 1) / _BETWEEN, range(len(times)), times
    )
    motion = drive(car, start, fine, cases.wishes(genes, fine)).within_limits(world.car["settled"])
    # The yaw rate's limit holds even while a car settles.
    kept = np.logical_and.accumulate(abs(motion.yaw_rate) <= car.max_yaw_rate + 1e-9).sum()
    whole = (kept - 1) // _BETWEEN * _BETWEEN
    if whole <= 0:
        return None
    return envelope, from_start(motion.at(slice(whole + 1)), start.yaw + start.slip)


def envelope(genes: Genes) -> float:
    """The most by which a motion exceeds a field of its envelope, in that field's unit."""
    car = cases.vehicle(genes)
    start = cases.ego(genes, car, genes.real("unsettled", 0, 0.8))
    times = genes.scale("until", 0.1, 4) * np.linspace(0, 1, genes.pick("count", (40, 337))) ** 1.3
    if (found := bounded_motion(genes, car, start, times)) is None:
        return NO_CLAIM
    bounds, motion = found[0][1:], found[1]
    ends, count = motion.at(slice(_BETWEEN, None, _BETWEEN)), len(motion.t) // _BETWEEN

    def most(values: np.ndarray) -> np.ndarray:
        return values[:-1].reshape(-1, _BETWEEN).max(axis=1)

    accel, bounds = motion.accel * (motion.speed > 0), bounds[:count]
    turned = abs(np.diff(motion.yaw[::_BETWEEN]))
    over = np.array(
        [
            most(-accel) - bounds["brake"],
            most(accel) - bounds["throttle"],
            most(abs(motion.side)) - bounds["lateral"],
            most(np.hypot(accel, motion.side)) - bounds["total"],
            bounds["slowest"] - ends.speed,
            ends.speed - bounds["fastest"],
            np.maximum.accumulate(most(abs(motion.yaw + motion.slip))) - bounds["course"],
            turned - np.diff(bounds["yaw"], prepend=0),
            abs(ends.slip) - bounds["slip"],
        ]
    )
    # The reference does without tyre slip at a crawl, which costs it a little accuracy.
    over -= 2e-3 if car.model == "single_track" and motion.speed.min() < ROLLING else 1e-6
    # Some field is always nearly reached, so until one is beaten the search climbs only one.
    aim = genes.pick("field", over)[round(genes.real("instant", 0.1, 1) * (count - 1))]
    return over.max() if over.max() > 0 else aim


def units(genes: Genes) -> float:
    """How far a drive in the car's own units is from the same in SI, less 1 mm; in m."""
    car = cases.vehicle(genes)
    start, times = cases.ego(genes, car), 0.05 * np.arange(16)
    motion = drive(car, start, times, cases.wishes(genes, times))
    things = cases.one_thing(genes, car, motion, cases.size_of(car) * genes.real("gap", 0.1, 2))
    world = build_world(cases.scene_of(car, start, **things))
    own = units_of(world.car)
    points, excess = cases.stepped(world.car, world.start, motion, 2)
    given = own.scaled(points[::2].copy())
    arrays = {key: own.scaled(getattr(world, key)) for key in World._fields[2:-2]}
    scaled = world._replace(
        car=own.scaled_one(world.car), start=given[0], sight=world.sight / own.length, **arrays
    )
    knots = motion._replace(
        t=given["t"], long_control=given["long_control"], lat_control=given["lat_control"]
    )
    again, scaled_excess = cases.stepped(scaled.car, scaled.start, knots, 2)
    # The speed below which tyres are not evaluated is the same number in any units.
    if excess > 1e-6 or car.model == "single_track" and 0 < start.speed < 0.1:
        return NO_CLAIM
    apart = abs(columns(own.restored(again)) - columns(points))[:, 1:3].max()
    apart = max(apart, abs(own.length * least_gap(scaled, again) - least_gap(world, points)))
    return max(apart, scaled_excess) - 1e-3
