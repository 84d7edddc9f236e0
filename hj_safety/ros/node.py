"""The lifecycle node."""

import gc
import math
import time
import traceback
from array import array
from collections.abc import Sequence
from contextlib import nullcontext, suppress
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rcl_interfaces.srv import SetParameters, SetParametersAtomically
from rclpy.callback_groups import MutuallyExclusiveCallbackGroup, ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.model.result import Verdict
from hj_safety.monitor.action import Action, Latch
from hj_safety.monitor.message_monitor import Answer, refused
from hj_safety.monitor.messages.geometry import SECOND
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import Settings, settings_of
from hj_safety.monitor.settings.summary import summary_of
from hj_safety.monitor.single_scene import status_of
from hj_safety.ros.background import Background
from hj_safety.ros.clock import now_of
from hj_safety.ros.decoding import decode_scene
from hj_safety.ros.diagnostics import HEIGHTS_IGNORED
from hj_safety.ros.encoding import encode_escape, encode_status
from hj_safety.ros.map_holder import MapHolder
from hj_safety.ros.margin_service import MarginService
from hj_safety.ros.outputs import Outputs
from hj_safety.ros.parameters import declare
from hj_safety.ros.subscriptions import PublishedRoad, SubscribedMonitor
from hj_safety.srv import CheckAvoidance

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE
_OBJECTS_PER_COLLECTION = 50_000  # Python's 700 would walk a large list many times as it is read.


class SafetyNode(LifecycleNode):
    """The service and the diagnostics answer in every state, so that a fault can be read there.

    The executor's thread alone touches the node's state. What may be slow, a service's scene or a
    new map, is awaited from a background thread.
    """

    def __init__(self, arguments: Sequence[str]) -> None:
        """`arguments` are those that ROS was started with. Raises InputError."""
        super().__init__("hj_safety")
        self._settings = settings_of(declare(self, SPECS, arguments))
        self._monitor: SubscribedMonitor | None = None
        self._active = False
        self._failure: str | None = None  # why the last configure failed
        self._logged: tuple[Verdict, bool, Action] | None = None
        self._published_road = PublishedRoad()  # kept from cleanup to configure
        self._reported_at = time.monotonic()
        self._waited_for_input = False
        self._outputs = Outputs(self, self._cause)
        self._maps = MapHolder()
        self._background = Background(self)
        self._parameter_group = MutuallyExclusiveCallbackGroup()
        # On a steady clock, or a silent /clock would silence the node too.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self.create_timer(1 / self._settings.rate, self._report_first, clock=steady)
        self.create_service(
            CheckAvoidance,
            "~/check_avoidance",
            self._serve,
            callback_group=ReentrantCallbackGroup(),
        )
        self.create_service(Trigger, "~/clear_blind_zone", self._clear_blind_zone)
        self._margin_service = MarginService(self, self._active_monitor, self._cause)
        self.add_on_set_parameters_callback(self._vet_parameters)
        for service in self.services:
            if service.srv_type in (SetParameters, SetParametersAtomically):
                self._load_maps_ahead_of(service)
        self._survive_impossible_transitions()
        if self._settings.autostart and self.trigger_configure() == SUCCESS:
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._maps.load(self._settings)
            self._monitor, self._failure = SubscribedMonitor(self, self._settings), None
        except Exception as error:
            self._maps.keep_only(None)
            self._failure = f"cannot configure: {self._cause(error)}"
            self.get_logger().error(self._failure)
            return FAILURE
        for line in summary_of(self._settings):
            self.get_logger().info(line)
        self._record_parameters()
        if any(self._published_road):
            # Its publisher may never send it again, and the parameters' road may be open ground.
            self._monitor.keep_road(self._published_road)
            topic = "grid" if self._published_road.grid else "road"
            self.get_logger().info(f"road: the one that came on ~/input/{topic} stays in force")
        self._timer.timer_period_ns = round(SECOND / self._settings.rate)
        # A full collection would else walk all of numba's objects, and stall a status or two.
        gc.collect()
        gc.freeze()
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        return SUCCESS

    def on_activate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self._active = True
        self.get_logger().info("active")
        return SUCCESS

    def on_deactivate(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.withdraw()
        return SUCCESS

    def on_cleanup(self, state: LifecycleState) -> TransitionCallbackReturn:
        if self._monitor is not None:
            self._published_road = self._monitor.published_road()
            self._monitor.close()
        self._maps.keep_only(None)
        self._monitor = self._failure = None
        gc.unfreeze()
        gc.collect()
        return SUCCESS

    def on_shutdown(self, state: LifecycleState) -> TransitionCallbackReturn:
        self.withdraw()
        return self.on_cleanup(state)

    on_error = on_shutdown

    def withdraw(self) -> None:
        """Fall silent, with `unknown` and not `avoidable` as the last word."""
        if self._active:
            self._outputs.publish(refusal := self._refusal("the node is not active"))
            self._guide(refusal)
        self._active = False

    def destroy_node(self) -> None:
        """The record of an intervention that is under way is saved first."""
        if self._monitor is not None:
            self._monitor.close()
        super().destroy_node()

    def _survive_impossible_transitions(self) -> None:
        """rclpy raises out of the executor if a client asks, by id, for one that is not open."""
        service = next(it for it in self.services if it.srv_type is ChangeState)
        change_state = service.callback

        def guarded(request: Any, response: Any) -> Any:
            try:
                return change_state(request, response)
            except rclpy_implementation.RCLError:
                return ChangeState.Response(success=False)

        service.callback = guarded

    def _load_maps_ahead_of(self, service: Any) -> None:
        """Make a service that sets parameters read their map in the background, then apply them."""
        set_parameters = service.callback

        async def prepared(request: Any, response: Any) -> Any:
            if self._monitor is not None:
                with suppress(Exception):  # `_vet_parameters` meets it again, and gives the cause.
                    changes = [Parameter.from_parameter_msg(it) for it in request.parameters]
                    settings = self._settings_with(changes)
                    await self._background.run(lambda: self._maps.load(settings))
            response = set_parameters(request, response)
            self._apply_parameters()
            return response

        service.callback = prepared
        # One request at a time, but beside the timer and the subscriptions.
        service.callback_group = self._parameter_group
        self._parameter_group.add_entity(service)

    def _settings_with(self, changes: list[Parameter]) -> Settings:
        return settings_of(self._values() | {change.name: change.value for change in changes})

    def _values(self) -> dict[str, Any]:
        values = {name: self.get_parameter(name).value for name in SPECS}
        return {name: list(it) if isinstance(it, array) else it for name, it in values.items()}

    def _record_parameters(self) -> None:
        if self._monitor and self._monitor.recorder:
            with suppress(InputError):  # The vehicle's description has gone, and nothing changed.
                self._monitor.recorder.note_parameters(self._values())

    def _vet_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            settings = self._settings_with(changes)
            if self._monitor is not None:
                self._maps.load(settings)
        except Exception as error:
            return SetParametersResult(successful=False, reason=self._cause(error))
        return SetParametersResult(successful=True)

    def _apply_parameters(self) -> None:
        before = summary_of(self._settings)
        # If the vehicle's description has gone, every change was refused, and the settings stay.
        with suppress(InputError):
            self._settings = self._settings_with([])
        if self._monitor is None:
            self._maps.keep_only(None)
            return
        self._monitor.settings = self._settings
        self._record_parameters()
        self._maps.keep_only(self._settings)
        for line in summary_of(self._settings):
            if line not in before:
                self.get_logger().info(line)

    def _refusal(self, cause: str) -> Answer:
        return refused(now_of(self).clock, self._monitor.frame if self._monitor else "", cause)

    def _cause(self, error: Exception) -> str:
        if isinstance(error, InputError):
            return printable(error)
        self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10.0)
        return f"internal error: {error!r}"

    def _active_monitor(self) -> SubscribedMonitor:
        if self._monitor is None or not self._active:
            raise InputError(self._failure or "the node is not active")
        return self._monitor

    async def _serve(
        self, request: CheckAvoidance.Request, response: CheckAvoidance.Response
    ) -> CheckAvoidance.Response:
        """Whatever goes wrong, the answer is `unknown` and the node lives on."""
        began = time.monotonic()
        try:
            if request.use_latest:
                answer = await self._answer_latest(request.fastest)
            else:
                answer = await self._answer_scene(request)
        except Exception as error:
            answer = self._refusal(self._cause(error))
        response.trajectory = encode_escape(answer)
        response.status = encode_status(answer, 1e3 * (time.monotonic() - began))
        if not request.use_latest:
            response.status.header = response.trajectory.header = request.scene.header
        return response

    def _clear_blind_zone(self, _: Trigger.Request, response: Trigger.Response) -> Trigger.Response:
        try:
            cleared = self._active_monitor().clear_blind_zone()
        except InputError as error:
            response.message = self._cause(error)
        else:
            response.success, response.message = True, f"objects cleared: {cleared}"
            self.get_logger().info(f"blind zone: {response.message}")
        return response

    async def _answer_scene(self, request: CheckAvoidance.Request) -> Answer:
        checker, settings = self._active_monitor().checker, self._settings

        def check() -> Answer:
            scene = decode_scene(request.scene, settings.scene)
            status = status_of(checker, scene, Latch(settings.action), fastest=request.fastest)
            return Answer(0, "", status.result, scene, status.action, status.cause)

        return await self._background.run(check)

    async def _answer_latest(self, fastest: bool) -> Answer:
        monitor = self._active_monitor()
        answer = monitor.answer(now_of(self))
        scene, perishable = answer.scene, monitor.inputs.perishable
        if scene is None:
            return answer
        if fastest:
            result = await self._background.run(lambda: monitor.checker.check(scene, fastest=True))
            answer = answer._replace(result=result)
        monitor.inputs.require_still_fresh(perishable, now_of(self))
        return answer

    def _latest_answer(self, spare: float) -> Answer:
        """Whatever goes wrong, the answer is `unknown` and the node lives on."""
        try:
            monitor = self._active_monitor()
            answer = monitor.answer(now_of(self), spare)
            if answer.scene is not None:
                # Its input was fresh when the check began, but the check may have been held up.
                monitor.inputs.require_still_fresh(monitor.inputs.perishable, now_of(self))
        except Exception as error:
            return self._refusal(self._cause(error))
        return answer

    def _report_first(self) -> None:
        recorder = self._monitor and self._monitor.recorder
        with self._outputs.drawing_paused(), recorder.paused() if recorder else nullcontext():
            self._report()

    def _report(self) -> None:
        silent_for = time.monotonic() - self._reported_at
        was_held_up = silent_for > 2 * self._timer.timer_period_ns / SECOND
        drawn_range = self._outputs.drawn_range()
        answer = self._latest_answer(drawn_range)
        # The executor serves its timer first. After a stall, fresh input may be waiting behind it.
        if answer.scene is None and was_held_up and not self._waited_for_input:
            self._waited_for_input = True
            return
        self._waited_for_input = False
        self._reported_at = time.monotonic()

        monitor, now = self._monitor, now_of(self)
        response_ms = monitor.response_ms() if monitor else math.nan
        if self._active or self._failure:
            odometry = monitor.inputs.latest["odometry"] if monitor else None
            z = odometry.message.pose.pose.position.z if odometry else 0.0
            self._outputs.publish(answer, self._settings.base_link_offset, z, response_ms)
        # In a pause the gate is told nothing, or the first commands after it would meet a refusal.
        is_paused = bool(answer.scene is None and monitor and monitor.inputs.clock_stands(now))
        if self._active and not is_paused:
            self._guide(answer)
        inputs, site = (monitor.inputs, monitor.site_use) if monitor else (None, None)
        self._outputs.diagnose(answer, inputs, site, now)
        if monitor is None or not self._active:
            return
        if monitor.recorder:
            monitor.recorder.note_status(answer, response_ms, now, is_paused)
        self._log(answer, monitor)
        self._outputs.draw(answer, monitor.checker, drawn_range)

    def _guide(self, answer: Answer) -> None:
        """If this goes wrong, the gate is told to stop and the node lives on."""
        guide = self._active_monitor().guide
        try:
            self._outputs.guide(answer, self._settings, guide)
        except Exception as error:
            self._outputs.guide(self._refusal(self._cause(error)), self._settings, guide)

    def _log(self, answer: Answer, monitor: SubscribedMonitor) -> None:
        result, log = answer.result, self.get_logger()
        if (state := (result.verdict, answer.scene is None, answer.action)) != self._logged:
            self._logged = state
            log.info(f"{result.verdict}: {printable(result.reason)} (action: {answer.action})")
        if count := monitor.inputs.counts["enlarged"]:
            size = self._settings.filters.min_size
            log.warning(
                f"objects of size 0: {count}, taken as {size:g} m", throttle_duration_sec=60
            )
        if monitor.inputs.counts["height_ignored"]:
            log.warning(HEIGHTS_IGNORED, throttle_duration_sec=60)
