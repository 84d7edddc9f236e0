"""The safety node's diagnostics: a status for the verdict, the action, and any site."""

from typing import NamedTuple

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from hj_safety.io.text.encoding import printable
from hj_safety.model.result import Result, Verdict
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.inputs import Inputs
from hj_safety.monitor.messages.perception import CHANGED, LEFT_OUT
from hj_safety.ros.encoding import header_message

HEIGHTS_IGNORED = "Heights are not trusted: the objects and the odometry have different zeros."

_OF_THE_INSTANT = ("off_route", "out_of_reach")  # counts that have no total
_ACTION_LEVELS = {Action.NONE: DiagnosticStatus.OK, Action.WARN: DiagnosticStatus.WARN}


class SiteUse(NamedTuple):
    """Which site table is used, or why none is."""

    note: str
    is_amiss: bool = False  # whether there is one that was presumably meant to be used


def site_statuses(node_name: str, use: SiteUse | None) -> list[DiagnosticStatus]:
    """None for a car that has nothing to do with sites."""
    if use is None:
        return []
    level = DiagnosticStatus.WARN if use.is_amiss else DiagnosticStatus.OK
    name = f"{node_name}: site"
    return [DiagnosticStatus(level=level, name=name, message=use.note, hardware_id="none")]


def log_site(node: Node, use: SiteUse | None, before: SiteUse | None) -> None:
    """Only a change is logged."""
    if use is None or use == before:
        return
    if use.is_amiss:
        node.get_logger().warning(use.note)
    else:
        node.get_logger().info(use.note)


def encode_diagnostics(
    node_name: str, answer: Answer, inputs: Inputs | None, site: SiteUse | None, now: Now
) -> DiagnosticArray:
    """`inputs` is None while the node is not configured."""
    message = printable(answer.result.reason)
    if inputs is not None and inputs.counts["height_ignored"] and answer.scene is not None:
        message += f" {HEIGHTS_IGNORED}"
    verdict = DiagnosticStatus(
        level=_verdict_level(answer.result, inputs),
        name=f"{node_name}: collision avoidance",
        message=message,
        hardware_id="none",
        values=[KeyValue(key=key, value=it) for key, it in _values(answer, inputs, now).items()],
    )
    # For a stack that brakes on an error. The verdict's comes only once it is too late.
    action = DiagnosticStatus(
        level=_ACTION_LEVELS.get(answer.action, DiagnosticStatus.ERROR),
        name=f"{node_name}: action",
        message=f"{answer.action}: {message}",
        hardware_id="none",
    )
    # Clients of the first releases, which sent only the verdict's, may take it by its place.
    statuses = [verdict, action, *site_statuses(node_name, site)]
    return DiagnosticArray(header=header_message(now.clock, ""), status=statuses)


def _verdict_level(result: Result, inputs: Inputs | None) -> bytes:
    if result.verdict is Verdict.AVOIDABLE:
        guessed = inputs and (inputs.counts["enlarged"] or inputs.counts["height_ignored"])
        return DiagnosticStatus.WARN if guessed else DiagnosticStatus.OK
    is_undecided = result.verdict is Verdict.UNKNOWN and len(result.trajectory)
    return DiagnosticStatus.WARN if is_undecided else DiagnosticStatus.ERROR


def _values(answer: Answer, inputs: Inputs | None, now: Now) -> dict[str, str]:
    latest = inputs.latest if inputs else {}
    figures = {f"{name}_age": it and it.age(now) for name, it in latest.items()}
    for key in ("compute_ms", "time_to_react", "clearance", "margin"):
        figures[key] = getattr(answer.result, key)
    values = {"verdict": answer.result.verdict.value, "action": answer.action.value}
    values["cause"] = printable(answer.cause or "")
    values |= {key: "none" if it is None else f"{it:.3f}" for key, it in figures.items()}
    if inputs is not None:
        values |= {key: str(inputs.counts[key]) for key in (*LEFT_OUT, *CHANGED, *_OF_THE_INSTANT)}
        values |= {f"{it}_total": str(inputs.totals[it]) for it in (*LEFT_OUT, *CHANGED, "late")}
    return values
