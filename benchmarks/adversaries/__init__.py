"""For each claim about a verdict, a command or a margin, a search for a case that beats its bound.

docs/method.md states the arguments.
"""

from adversaries import (
    commands,
    culling,
    dynamics,
    escapes,
    geometry,
    grid,
    proofs,
    region,
    scans,
    traffic,
    walls,
)
from adversaries.search import Adversary

# With the number of cases in a run of effort 1, which takes a few seconds.
_TRIALS: dict[Adversary, int] = {
    geometry.clearance: 300,
    geometry.sleep: 300,
    culling.reach: 60,
    geometry.thinning: 100,
    geometry.tolerance: 200,
    geometry.route: 300,
    traffic.yielding: 400,
    traffic.held_course: 300,
    escapes.certificate: 150,
    escapes.ending: 150,
    escapes.limits: 300,
    escapes.lag: 200,
    escapes.reaction: 100,
    dynamics.integration: 300,
    dynamics.envelope: 600,
    dynamics.units: 100,
    proofs.kick: 300,
    proofs.relaxation: 600,
    proofs.keep_out: 300,
    proofs.barrier: 150,
    proofs.fence: 60,
    proofs.proof_round_a_path: 100,
    proofs.proof_in_a_cage: 100,
    proofs.proof_at_its_edge: 20,
    scans.seen_ground: 200,
    scans.scan_escape: 100,
    scans.scan_proof: 60,
    grid.grid_bound: 50,
    commands.late_feedback: 20,
    commands.harder_than_braking: 20,
    commands.harm_to_a_good_driver: 20,
    commands.held_for_good: 10,
    commands.backs_into_someone: 20,
    commands.robot_touches: 20,
    walls.touches_a_wall: 15,
    region.hopeful_region: 300,
}
ADVERSARIES = {adversary.__name__: (adversary, trials) for adversary, trials in _TRIALS.items()}
