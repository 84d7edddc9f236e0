"""From a log to its findings. docs/analysis-method.md follows the same order.

1. Find the collisions and near misses (`encounters.py`).
2. With the recorded future: find the last escapes, and the first proof (`last_moments.py`).
3. Knowing only the past: drive a collision again behind the shield (`closed_loop.py`).
"""

import math
from typing import Any

import numpy as np

from hj_safety.analysis.blows import velocity_before
from hj_safety.analysis.closed_loop import ClosedLoop, Run
from hj_safety.analysis.encounters import closing_speed, encounters_in
from hj_safety.analysis.finding import Finding
from hj_safety.analysis.foresight import Foresight
from hj_safety.analysis.last_moments import LastMoments, last_moments
from hj_safety.analysis.lead_up import LeadUp
from hj_safety.analysis.playbacks import playback_of
from hj_safety.analysis.words import in_sentences
from hj_safety.errors import InputError
from hj_safety.evaluation.log_frames import logged_vehicle, parameters_for
from hj_safety.io.examples import find_example
from hj_safety.io.logs.log import Log
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.online.checker import Checker
from hj_safety.startup.features import ANSWERS, MONITOR

FEATURES = (*ANSWERS, *MONITOR)
MAX_ENCOUNTERS = 1_000  # in one drive

# The recorded others do what they did, so nobody yields, and no worst case is asked for.
_AS_RECORDED = {"traffic": "as_predicted", "others": None}
# The log stands in for the sensors, and has its own road.
_NOT_FOR_A_LOG = ("road.", "require.", "record.")


def findings_in(
    log: Log, drive: str, checker: Checker, values: dict[str, Any], *, with_playback: bool
) -> list[Finding]:
    """In order of time. `values` are the node's parameters, as the user gave them.

    Raises InputError, which does not name the drive.
    """
    encounters = encounters_in(log)
    if len(encounters) > MAX_ENCOUNTERS:
        raise InputError(
            f"has {len(encounters):,} collisions and near misses, and the limit is "
            f"{MAX_ENCOUNTERS:,}; are its sizes in metres, and is the car listed only once?"
        )
    if not encounters:
        return []
    values = {key: it for key, it in values.items() if not key.startswith(_NOT_FOR_A_LOG)}
    asked = settings_of(values | {"vehicle.model": "single_track"}).scene
    vehicle = logged_vehicle(log.car, asked.vehicle)
    question = asked.model_copy(update=_AS_RECORDED | {"vehicle": vehicle})
    shield = read_parameters(find_example("shield.yaml", "config"))
    shield |= values | parameters_for(vehicle)
    collisions = [it for it in encounters if it.is_a_collision]
    lead_ups = (LeadUp(log, it, collisions, question) for it in encounters)
    return [_finding(log, it, drive, checker, shield, with_playback) for it in lead_ups]


def _finding(
    log: Log,
    lead_up: LeadUp,
    drive: str,
    checker: Checker,
    shield: dict[str, Any],
    with_playback: bool,
) -> Finding:
    encounter = lead_up.encounter
    time, other, is_a_collision = encounter.time, encounter.other, encounter.is_a_collision
    moments = last_moments(Foresight(lead_up, checker._library), lead_up.times, is_a_collision)
    run: Run | str | None = None
    if is_a_collision:
        try:
            run = ClosedLoop(lead_up, checker, shield).run(_must_act_at(lead_up, moments))
        except InputError as error:
            run = str(error)

    impact_speed = round(closing_speed(log.car, other, time), 3) if is_a_collision else None
    shielded = run if isinstance(run, Run) else None
    finding = Finding(
        drive=drive,
        time=round(time, 3),
        other=other.name,
        collision=is_a_collision,
        impact_speed=impact_speed,
        distance=round(encounter.distance, 3),
        speed=round(math.hypot(*velocity_before(log.car, time)), 3),
        last_brake=_before(time, _start_of(moments.braking)),
        last_escape=_before(time, _start_of(moments.escape)),
        unavoidable_from=_before(time, moments.proven_from),
        prevented=None if shielded is None else shielded.prevents,
        shield_from=_before(time, shielded.acts_at if shielded else None),
        shield_impact_speed=_impact_speed(shielded, impact_speed),
        playback=playback_of(log, lead_up, moments, shielded) if with_playback else None,
    )
    return in_sentences(finding, lead_up, run)


def _must_act_at(lead_up: LeadUp, moments: LastMoments) -> float:
    """When braking last worked, or else any escape. If none did, there is no time to lose."""
    escape = moments.escape if moments.braking is None else moments.braking
    return float(lead_up.times[-1] if escape is None else escape[0, 0])


def _start_of(escape: np.ndarray | None) -> float | None:
    return None if escape is None else float(escape[0, 0])


def _before(time: float, earlier: float | None) -> float | None:
    return None if earlier is None else round(max(time - earlier, 0.0), 3)


def _impact_speed(run: Run | None, recorded: float | None) -> float | None:
    if run is None:
        return None
    if run.acts_at is None:
        return recorded
    return None if run.hit is None else round(run.hit.speed, 3)
