"""The sentence that tells a person why a verdict was given."""

from hj_safety.escape.escapes import HOLDING, Escapes
from hj_safety.model.beams import Footprint, beams_of, hits_on_the_rim
from hj_safety.model.owners import Fixed, fixed_of
from hj_safety.model.roads import WalledRoad
from hj_safety.model.scene import Scene
from hj_safety.verify import verdict

OVER_BUDGET = "The scene takes more work than the budget of one answer."
NOTHING_EXAMINED = f"{OVER_BUDGET} The fallback brakes in the lane, and was not tested for contact."
NO_LATER_ESCAPE = "The budget of one answer ran out before a later escape was found."


def in_the_way(scene: Scene, escapes: Escapes) -> int:
    """The owner of a scan's hazard that the held course meets first, or else of the threat."""
    threat = escapes.owner(escapes.threat)
    if scene.scan is None:
        return threat
    contact = escapes.first_contact
    if contact is None and threat == verdict.NOBODY:  # It may be in the way of the stop alone.
        contact = verdict.first_contact(escapes.real, escapes.units.restored(escapes.held))
    is_scanned = contact and fixed_of(scene, contact.owner) in (Fixed.SCAN, Fixed.UNSEEN)
    return contact.owner if contact and is_scanned else threat


def why_already_lost(scene: Scene, escapes: Escapes, proof: verdict.Proof) -> verdict.Proof:
    """An occupancy map's user thinks in cells, and may not expect an unknown one to be a wall."""
    is_off = proof.owner == Fixed.ROAD.owner_in(scene) and escapes.real.world.hazards["gap"][-1] < 0
    if is_off and isinstance(scene.road, WalledRoad):
        reason = "The car is already on a cell that is not free: occupied, unknown or off the map."
        return proof._replace(reason=reason)
    return proof


def why_avoidable(scene: Scene, threat: int, manoeuvre: str) -> str:
    """`threat` is the owner of what the held course would meet, or NOBODY."""
    what = "stays clear" if threat == verdict.NOBODY else f"avoids {verdict.name_of(scene, threat)}"
    if manoeuvre == HOLDING and scene.speed_plan is not None:
        manoeuvre = "keeping to its lane and its planned speed"
    return f"The car {what} by {manoeuvre}."


def why_braking_fails(scene: Scene, threat: int) -> verdict.Undecided:
    name = verdict.name_of(scene, threat)
    reason = f"Braking does not avoid {name}. A swerve would, but only braking is allowed."
    return verdict.Undecided(reason, threat)


def why_undecided(scene: Scene, escapes: Escapes, found: float) -> verdict.Undecided:
    """The reason for `unknown`. `found` is the best clearance that was found, in m."""
    if touching := _why_touching(scene):
        return touching
    near = escapes.gap < escapes.needed
    threat = in_the_way(scene, escapes)
    owner = escapes.owner(escapes.nearest) if near or threat == verdict.NOBODY else threat
    name = verdict.name_of(scene, owner)
    is_roadside = owner == len(scene.obstacles)
    if near and is_roadside and not escapes.real.traffic.assumptions["counts_in_proof"][-1]:
        reason = "A side of the car is over the road's edge, or the car is on a median."
    elif near:
        doubtful = fixed_of(scene, owner) is None and scene.obstacles[owner].uncertainty
        what = "uncertainty and safety margin" if doubtful else "safety margin"
        reason = f"The car is already within the {what} of {name}."
    elif found > 0 and scene.safety_margin > 0:
        reason = f"No escape was found that keeps the safety margin from {name}."
    else:
        what = f"from {name}"
        if threat == verdict.NOBODY and (scene.scan is None or is_roadside):
            what, owner = "that stays on the road", verdict.NOBODY
        reason = f"No escape {what} was found, and none could be ruled out."
        if escapes.real.world.car["settled"]:
            reason += " The car starts beyond its limits: do the keys of `ego` fit its motion?"
    return verdict.Undecided(reason, owner)


def _why_touching(scene: Scene) -> verdict.Undecided | None:
    """A scanner cannot tell the car's own wheel from what the car touches, but its user can."""
    if scene.scan is None:
        return None
    footprint = Footprint.of(scene.vehicle)
    points = hits_on_the_rim(beams_of(scene.scan, footprint), footprint)
    if not len(points):
        return None
    place = points[len(points) // 2]
    reason = (
        f"The car may touch {Fixed.SCAN.label} at x = {place.real:.2f} m, y = {place.imag:.2f} m "
        "from its centre. If that is the car itself, such as a wheel, set those ranges to NaN, "
        "or give the node a box round it in `filter.self`."
    )
    return verdict.Undecided(reason, Fixed.SCAN.owner_in(scene))
