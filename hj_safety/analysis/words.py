"""A finding in sentences, with whatever a reader must know to weigh it."""

from collections.abc import Iterator
from dataclasses import replace

from hj_safety.analysis.closed_loop import Run
from hj_safety.analysis.encounters import SOON
from hj_safety.analysis.ending import are_on_course
from hj_safety.analysis.finding import Finding
from hj_safety.analysis.lead_up import LeadUp
from hj_safety.control.ruling import in_words
from hj_safety.io.text.encoding import printable

_LAST_SECONDS = 2.0  # in which the recorded car is compared with the model
_NOISY = 0.25  # the share of those states that noise alone may take beyond it


def in_sentences(finding: Finding, lead_up: LeadUp, run: Run | str | None) -> Finding:
    """With its reason and its caveats. In place of a run, a text says why there is none."""
    answers = [_what_happened(finding, lead_up), _with_foresight(finding, lead_up)]
    caveats: list[str] = []
    if isinstance(run, Run):
        answers.append(_behind_the_shield(finding, run))
        caveats += _caveats_of_the_run(finding, run)
    elif run is not None:
        caveats.append(f"The shield could not be tried: {run.rstrip('.')}.")
    caveats += _caveats(lead_up)
    reason = printable(" ".join([*answers, *caveats]))
    return replace(finding, reason=reason, caveats=printable(" ".join(caveats)))


def _what_happened(it: Finding, lead_up: LeadUp) -> str:
    if it.collision:
        return f"The car and {it.other} collide at a closing speed of {it.impact_speed:.1f} m/s."
    if _is_cut_short(lead_up):
        return (
            f"The recording ends {it.distance:.2f} m before the car would touch {it.other}, "
            "so this may have been a collision."
        )
    return f"The car misses {it.other} by {it.distance:.2f} m."


def _is_cut_short(lead_up: LeadUp) -> bool:
    """Whether one of the two has no more rows, and they would soon touch if they carried on."""
    car, other = lead_up.car, lead_up.encounter.other
    ends_here = min(car.times[-1], other.times[-1]) <= lead_up.encounter.time + SOON
    return bool(ends_here) and are_on_course(car, other)


def _with_foresight(it: Finding, lead_up: LeadUp) -> str:
    if it.last_escape is None:
        examined = lead_up.encounter.time - lead_up.times[-1]
        said = f"no escape was found in the {examined:.1f} s before"
    elif it.last_brake is None:
        said = "no escape by braking alone was found"
        said += f", but another worked until {it.last_escape:.2f} s before"
    else:
        said = f"braking worked until {it.last_brake:.2f} s before"
        if it.last_escape < it.last_brake:
            said += f", and another escape until {it.last_escape:.2f} s before"
    if it.unavoidable_from is not None:
        said += f"; the collision is proven from {it.unavoidable_from:.2f} s before"
    return f"With the recorded future, {said}."


def _behind_the_shield(it: Finding, run: Run) -> str:
    if it.shield_from is None:
        return "Knowing only the past, the shield does not step in."
    if run.hit is not None:
        outcome = f"but the car hits {run.hit.other} at a closing speed of {run.hit.speed:.1f} m/s"
    else:
        outcome = "but the car leaves the road" if run.leaves_the_road else "and prevents it"
    when = f"{it.shield_from:.2f} s before" if it.shield_from else "at the contact"
    when = f"as soon as it is switched on, {when}" if run.acts_at_once else when
    return f"Knowing only the past, the shield steps in {when}, {outcome}."


def _caveats_of_the_run(it: Finding, run: Run) -> Iterator[str]:
    if run.acts_for and run.acts_for != it.other:
        yield f"It first steps in for {in_words(run.acts_for)}, which changes how the two meet."
    if run.run_into_by is not None:
        yield f"Then {run.run_into_by}, whose recording cannot brake, runs into it from behind."


def _caveats(lead_up: LeadUp) -> Iterator[str]:
    if lead_up.road is None:
        yield "There is no map, so escapes may use any ground."
    elif lead_up.ground.was_left:
        yield "The recorded car was at or over the road's edge."
    if lead_up.encounter.is_inferred:
        yield "No row shows the contact, but the blow does."
    if lead_up.is_other_knocked:
        yield "The blow changed the other's motion, so it is taken to go on as it did before."
    recent = lead_up.times[lead_up.times >= lead_up.times[0] - _LAST_SECONDS]
    states = [lead_up.state_at(float(time)) for time in recent[::2]]
    if any(it.ego.speed < 0 for it in states):
        yield "The car reverses, which is not modelled."
    elif sum(not it.is_faithful for it in states) > _NOISY * len(states):
        yield (
            "The recorded car skids or goes beyond the vehicle's limits; "
            "check its parameters, and the log for noise."
        )
