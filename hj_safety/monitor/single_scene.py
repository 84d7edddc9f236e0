"""The action for a scene as it is given, with nothing tracked, filtered or predicted."""

from hj_safety.model.scene import Scene
from hj_safety.monitor.action import Action, Latch
from hj_safety.monitor.supervisor import Status, name_of
from hj_safety.online.checker import Checker
from hj_safety.online.decision import Options


def status_of(
    checker: Checker, scene: Scene, policy: Latch, t: float = 0.0, fastest: bool = False
) -> Status:
    """At time t in s of the policy's drive. The cause is None if nothing in this scene is one."""
    decision = checker._decide(scene, Options(fastest))
    action, owner = policy.decide(decision.result, t), decision.cause
    cause = None
    if action is Action.STOP:
        cause = "input"
    elif action is not Action.NONE and owner >= 0:
        cause = name_of(scene, owner)
    return Status(action, decision.result, cause, scene)
