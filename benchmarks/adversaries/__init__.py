"""For each argument that a verdict rests on, a search for a case that beats its bound.

docs/method.md states the arguments.
"""

from adversaries import culling, dynamics, escapes, geometry, grid, proofs, traffic
from adversaries.search import Adversary

# With the number of cases in a run of effort 1, which takes a second or two.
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
    grid.grid_bound: 50,
}
ADVERSARIES = {adversary.__name__: (adversary, trials) for adversary, trials in _TRIALS.items()}
