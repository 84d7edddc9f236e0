"""A short run of each adversary, and of each again with its bound weakened, which it must see."""

from functools import partial

import pytest
from adversaries import ADVERSARIES, cases, commands, dynamics, escapes, geometry, proofs, traffic
from adversaries.search import maximise

import hj_safety
from hj_safety.escape.region import margins
from hj_safety.model import polylines, units, wedges
from hj_safety.paper.solver import bound
from hj_safety.verify import out_of_reach, scanned, tolerance, verdict

pytestmark = pytest.mark.long


@pytest.mark.parametrize("name", ADVERSARIES)
def test_the_bound_holds(name):
    adversary, trials = ADVERSARIES[name]
    found = maximise(adversary, trials)
    assert found.score <= 0, found.shares
    assert found.claims >= trials / 5


def result_changed(module, name, change):
    return module, name, lambda real: lambda *given, **keys: change(real(*given, **keys))


def scene_changed(module, name, change):
    """The product is told of another scene than the adversary measures."""
    return module, name, lambda real: lambda scene: real(change(scene))


def field_changed(module, name, place, field, factor):
    """A field of the records that a function fills in its argument at that place."""

    def weakened(real):
        def call(*given):
            result = real(*given)
            given[place][field] *= factor
            return result

        return call

    return module, name, weakened


def monitor_told(keys):
    """The monitor has other parameters than the adversary measures by."""

    def misled(real):
        return lambda checker, *parameters: real(checker, *parameters, keys)

    return hj_safety, "Monitor", misled


def vehicle_with(**factors):
    def change(scene):
        car = scene.vehicle
        keys = {key: getattr(car, key) and getattr(car, key) * by for key, by in factors.items()}
        return scene.model_copy(update={"vehicle": car.model_copy(update=keys)})

    return change


def bodies_with(field, factor):
    def change(it):
        getattr(it, "world", it).bodies[field] *= factor
        return it

    return change


def stop_unwatched(it):
    """Leaves out what the car cannot come near within the horizon."""
    bodies, horizon = it.world.bodies, it.blank["t"][it.horizon_index]
    return it._replace(world=it.world._replace(bodies=bodies[bodies["earliest"] <= horizon]))


def quicker_to_react(it):
    it.traffic.assumptions["reaction_time"] *= 0.3
    return it


def too_wide(core):
    return core._replace(box=(core.box[0], 1.02 * core.box[1], core.box[2]))


def quicker_to_act(car):
    """Whatever is known of its actuators, they are as quick as the default car's."""
    if car["single_track"]:
        car["max_jerk"], car["max_steer_rate"] = (
            max(car["max_jerk"], 30),
            max(car["max_steer_rate"], 0.4),
        )
        car["steer_lag"] = car["pedal_lag"] = 0
    return car


def far(strips):
    return strips * (1, 1.02, 1.02, 1, 1)


def strips_count_too(scene, problem, until):
    """The unseen, and the chords between hits, are taken to be solid."""
    problem.traffic.assumptions["counts_in_proof"] = True
    return problem


WEAK_CAR = vehicle_with(grip=0.85, max_brake=0.85)
WEAKENED = {
    "clearance": field_changed(cases, "drive_in_parts", 1, "corner_accel", 0.5),
    "sleep": result_changed(geometry, "time_to_close", lambda time: 1.01 * time),
    "reach": result_changed(out_of_reach, "range_of", lambda distance: 0.95 * distance),
    "thinning": result_changed(
        geometry, "polylines", lambda it: it._replace(shape_error=0.9 * it.shape_error)
    ),
    "tolerance": (
        tolerance,
        "with_edge_moved",
        lambda real: lambda it, by, reach: real(it, 1.1 * by, reach),
    ),
    "route": (geometry, "NEAR_ROUTE", lambda near: near + 8 * polylines.THINNING_ERROR),
    "yielding": result_changed(traffic, "prepare", quicker_to_react),
    "held_course": scene_changed(traffic, "prepare", vehicle_with(width=2.0, radius=2.0)),
    "certificate": result_changed(escapes, "prepare", bodies_with("uncertainty_rate", 0.5)),
    "ending": result_changed(escapes, "prepare", stop_unwatched),
    "limits": scene_changed(escapes, "prepare", vehicle_with(grip=1.03)),
    "lag": scene_changed(escapes, "prepare", vehicle_with(steer_lag=0.7, pedal_lag=0.7)),
    "reaction": scene_changed(escapes, "prepare", vehicle_with(reaction_time=1.2)),
    "integration": result_changed(dynamics, "integration_error", lambda error: error / 20),
    "envelope": field_changed(dynamics, "fill_envelope", 2, "slip", 0.9),
    "units": (units, "_factors", lambda real: lambda it, kind: real(it._replace(jerks=0), kind)),
    "kick": result_changed(proofs, "least_shortfall", lambda least: 0.999 * least),
    "relaxation": field_changed(proofs, "fill_strides", 1, "duration", 0.99),
    "keep_out": result_changed(proofs, "core_of", too_wide),
    "barrier": scene_changed(proofs, "build_world", vehicle_with(radius=1.5)),
    "fence": result_changed(proofs, "prepare", bodies_with("y", 0.99)),
    "proof_round_a_path": scene_changed(proofs, "prepare", WEAK_CAR),
    "proof_in_a_cage": scene_changed(proofs, "prepare", WEAK_CAR),
    "proof_at_its_edge": scene_changed(proofs, "prepare", WEAK_CAR),
    "seen_ground": (wedges, "THINNEST", lambda share: 2 * share),
    "scan_escape": result_changed(scanned, "border_of", lambda it: it._replace(hits=far(it.hits))),
    "scan_proof": (verdict, "for_a_proof", lambda real: strips_count_too),
    "grid_bound": result_changed(bound, "error_floor", lambda floor: 0),
    "late_feedback": monitor_told({"vehicle.min_turn_radius": 500.0}),
    "harder_than_braking": monitor_told(
        {"vehicle.max_brake": 3.0, "action.manoeuvres": "brake_only"}
    ),
    "harm_to_a_good_driver": monitor_told({"vehicle.width": 6.0, "verge": 5.0}),
    "held_for_good": monitor_told({"vehicle.width": 4.5}),
    "backs_into_someone": monitor_told({"vehicle.width": 1.2}),
    "robot_touches": (
        commands,
        "drive_robot",
        lambda real: partial(real, told={"base_link_offset": 0.0, "vehicle.max_brake": 6.0}),
    ),
    "touches_a_wall": monitor_told({"vehicle.max_brake": 9.0, "vehicle.grip": 12.0}),
    "hopeful_region": result_changed(margins, "car_of", quicker_to_act),
}


class Beaten(Exception):
    pass


@pytest.mark.parametrize("name", ADVERSARIES)
def test_a_weakened_bound_is_beaten(name, monkeypatch):
    (module, attribute, weakened), (adversary, trials) = WEAKENED[name], ADVERSARIES[name]
    monkeypatch.setattr(module, attribute, weakened(getattr(module, attribute)))

    def until_beaten(genes):
        if (score := adversary(genes)) > 0:
            raise Beaten
        return score

    with pytest.raises(Beaten):
        maximise(until_beaten, 10 * trials)
