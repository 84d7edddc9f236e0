"""Makes a record's calls again on a new monitor, and gives a step for each recorded status."""

import json
import math
import os
from collections.abc import Collection, Iterator
from contextlib import suppress
from functools import lru_cache
from typing import Any

from hj_safety.errors import InputError
from hj_safety.evaluation.drive import GateStep, Step
from hj_safety.evaluation.records import calls
from hj_safety.evaluation.records.calls import CALLS, TOPICS, Call
from hj_safety.io.bags.decoding import Decoder
from hj_safety.io.bags.files import Raw
from hj_safety.io.bags.storage import Bag
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer, MessageMonitor, refused
from hj_safety.monitor.messages.freshness import Now
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.settings.parameters import Settings, settings_of

_MODES = ("stopping", "passing", "limiting", "escaping")  # in the order of their codes
_FIELDS = ("speed", "accel", "steer", "yaw_rate")


def is_a_record(bag: Bag) -> bool:
    return CALLS in bag.topics


class RecordReplay:
    """Take its `steps` once. `findings` and `gate` grow meanwhile. Raises InputError.

    `overrides` are parameters in place of the recorded ones, and `left_out` names inputs.
    """

    def __init__(self, bag: Bag, overrides: dict[str, Any], left_out: Collection[str]) -> None:
        self._bag, self._overrides, self._left_out = bag, overrides, left_out
        self._decoder = lru_cache(64)(Decoder)
        self.notes = bag.notes
        self.findings: list[str] = []
        self.gate: list[GateStep] = []
        self._elapsed = 0  # ns since the first status
        self._clock = -1  # ns, its last reading since then
        read = self._calls()
        self._intervention: Call | None = next((it for it, _ in read), None)
        first = next((it for it, _ in read if it.name == calls.PARAMETERS), None)
        statuses = bag.topics.get(TOPICS[calls.STATUS])
        if not (self._intervention and self._intervention.values and first and statuses):
            raise InputError(f"{bag.path}: lacks a record's cause, parameters or statuses")
        self.settings, self.length = self._settings_of(first), statuses.messages

    def steps(self, monitor: MessageMonitor) -> Iterator[Step]:
        answer = refused(0, "", "the record begins")
        count, differing = 0, []
        for call, raw in self._calls():
            self._keep_time(call)
            if call.name == calls.PARAMETERS:
                monitor.settings = self._settings_of(call)
            elif call.name == calls.CLEAR_BLIND_ZONE:
                monitor.inputs.clear_blind_zone()
            elif call.name == calls.ANSWER:
                answer = monitor.answer(call.now, float((call.values or {}).get("spare", 0.0)))
            elif raw and call.name in calls.INPUTS and call.name not in self._left_out:
                try:
                    monitor.receive(call.name, self._decoded(raw), call.now)
                except InputError as error:
                    monitor.inputs.refuse(call.name, str(error))
            elif raw and call.name == calls.GATE and self._clock >= 0:
                self.gate.append(self._gate_step(self._decoded(raw)))
            elif raw and call.name == calls.STATUS:
                step = self._step(monitor, answer, call, raw)
                count += 1
                differing += [step.time] * (step.action != step.keys["recorded_action"])
                yield step
        self._conclude(count, differing)

    def _calls(self) -> Iterator[tuple[Call, Raw | None]]:
        """Each with its message, if it brought one."""
        call, beginnings = None, 0
        for raw in self._bag.messages({CALLS, *TOPICS.values()}):
            if raw.topic.name != CALLS:
                if call and TOPICS.get(call.name) == raw.topic.name:
                    yield call, raw
                continue
            call = self._call_in(raw)
            beginnings += call.name == calls.INTERVENTION
            if beginnings > 1:
                raise InputError(f"{self._bag.path}: holds several records; name one of its files")
            if call.name not in TOPICS:
                yield call, None

    def _call_in(self, raw: Raw) -> Call:
        try:
            line = json.loads(self._decoded(raw).data)
            now = Now(int(line["clock"]), float(line["wall"]), bool(line["simulated"]))
            return Call(str(line["call"]), now, values=dict(line.get("values", ())))
        except (ValueError, TypeError, KeyError, AttributeError, OverflowError):
            raise InputError(f"{self._bag.path}: a message on {CALLS} is damaged") from None

    def _decoded(self, raw: Raw) -> Any:
        return self._decoder(raw.topic._replace(messages=0))(raw.data)

    def _settings_of(self, call: Call) -> Settings:
        """Where the node's own tables are not at hand, the default ones serve."""
        values = dict(call.values or {})
        if not os.path.isfile(str(values.get("tables"))):
            values["tables"] = ""
        return settings_of(values | self._overrides)

    def _keep_time(self, call: Call) -> None:
        if self._clock >= 0:
            self._elapsed += max(call.now.clock - self._clock, 0)
        if self._clock >= 0 or call.name == calls.STATUS:
            self._clock = call.now.clock

    def _step(self, monitor: MessageMonitor, answer: Answer, call: Call, raw: Raw) -> Step:
        status = self._decoded(raw)
        if answer.scene is not None and not status.input_valid:
            try:  # As in the node, an input may have gone stale during the check.
                monitor.inputs.require_still_fresh(monitor.inputs.perishable, call.now)
            except InputError as error:
                answer = refused(call.now.clock, monitor.frame, error)
        keys: dict[str, Any] = {"stamp": answer.stamp / SECOND, "recorded_action": None}
        with suppress(IndexError):
            keys["recorded_action"] = list(Action)[status.action].value
        if self.gate:
            keys["gate"] = {k: it for k, it in self.gate[-1]._asdict().items() if k != "time"}
        time, action = round(self._elapsed / SECOND, 6), answer.action.value
        step = Step(time, keys, answer.scene, answer.result, action, cause=answer.cause)
        return step._replace(logged=raw.logged, frame=answer.frame)

    def _gate_step(self, status: Any) -> GateStep:
        wanted, sent = (
            {key: value for key in _FIELDS if math.isfinite(value := getattr(it, key))}
            for it in (status.wanted, status.sent)
        )
        mode = _MODES[status.mode] if status.mode < len(_MODES) else "unknown"
        time = round(self._elapsed / SECOND, 6)
        return GateStep(time, status.acting, mode, status.cause, status.reason, wanted, sent)

    def _conclude(self, count: int, differing: list[float]) -> None:
        assert self._intervention is not None
        said = self._intervention.values or {}
        self.findings.append(f"recorded for {said.get('cause')}: {said.get('reason')}")
        if self.gate:
            changed = sum(it.acting and it.mode != "passing" for it in self.gate)
            self.findings.append(f"the gate changed {changed:,} of {len(self.gate):,} commands")
        if not differing:
            self.findings.append(f"all {count:,} actions are those that the node gave")
            return
        self.findings.append(
            f"{len(differing):,} of {count:,} actions differ from the node's, "
            f"the first at {differing[0]:.2f} s"
        )
