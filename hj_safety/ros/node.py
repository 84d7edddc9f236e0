"""The lifecycle node."""

import gc
import traceback
from collections.abc import Callable
from typing import Any

from lifecycle_msgs.srv import ChangeState
from rcl_interfaces.msg import SetParametersResult
from rclpy.clock import Clock, ClockType
from rclpy.impl.implementation_singleton import rclpy_implementation
from rclpy.lifecycle import LifecycleNode, LifecycleState, TransitionCallbackReturn
from rclpy.parameter import Parameter

from hj_safety.errors import InputError
from hj_safety.maps import load_map
from hj_safety.model.result import Verdict
from hj_safety.model.roads import MapRoad
from hj_safety.monitor.action import Action, Policy
from hj_safety.monitor.geometry import SECOND
from hj_safety.monitor.monitor import Answer, Monitor, refused
from hj_safety.monitor.settings import SPECS, Settings, settings_of
from hj_safety.ros.decoding import decode_scene
from hj_safety.ros.encoding import encode_escape, encode_status
from hj_safety.ros.outputs import Outputs
from hj_safety.ros.parameters import declare
from hj_safety.ros.subscriptions import SubscribedMonitor, now_of
from hj_safety.srv import CheckAvoidance

SUCCESS, FAILURE = TransitionCallbackReturn.SUCCESS, TransitionCallbackReturn.FAILURE


class SafetyNode(LifecycleNode):
    """The service and the diagnostics answer in every state, so that a fault can be read there."""

    def __init__(self) -> None:
        super().__init__("hj_safety")
        self._settings = settings_of(declare(self, SPECS))
        self._monitor: SubscribedMonitor | None = None
        self._active = False
        self._failure: str | None = None  # why the last configure failed
        self._logged: tuple[Verdict, bool, Action] | None = None
        self._outputs = Outputs(self)
        # On a steady clock, or a silent /clock would silence the node too.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._timer = self.create_timer(1 / self._settings.rate, self._report, clock=steady)
        self.create_service(CheckAvoidance, "~/check_avoidance", self._serve)
        self.add_on_set_parameters_callback(self._vet_parameters)
        self.add_post_set_parameters_callback(self._apply_parameters)
        self._survive_impossible_transitions()
        if self._settings.autostart and self.trigger_configure() == SUCCESS:
            self.trigger_activate()

    def on_configure(self, state: LifecycleState) -> TransitionCallbackReturn:
        try:
            self._monitor, self._failure = SubscribedMonitor(self, self._settings), None
        except Exception as error:
            self._failure = f"cannot configure: {self._cause(error)}"
            self.get_logger().error(self._failure)
            return FAILURE
        self._timer.timer_period_ns = round(SECOND / self._settings.rate)
        # A full collection would else walk all of numba's objects, and stall a status or two.
        gc.collect()
        gc.freeze()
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
            self._monitor.close()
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
            self._outputs.publish(self._refusal("the node is not active"))
        self._active = False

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

    def _settings_with(self, changes: list[Parameter]) -> Settings:
        values = {name: self.get_parameter(name).value for name in SPECS}
        return settings_of(values | {change.name: change.value for change in changes})

    def _vet_parameters(self, changes: list[Parameter]) -> SetParametersResult:
        try:
            if (
                isinstance(road := self._settings_with(changes).scene.road, MapRoad)
                and self._monitor
            ):
                load_map(road)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)

    def _apply_parameters(self, changes: list[Parameter]) -> None:
        self._settings = self._settings_with(changes)
        if self._monitor is not None:
            self._monitor.settings = self._settings

    def _refusal(self, cause: str) -> Answer:
        return refused(now_of(self).clock, self._monitor.frame if self._monitor else "", cause)

    def _cause(self, error: Exception) -> str:
        if isinstance(error, InputError):
            return str(error)
        self.get_logger().error(traceback.format_exc(), throttle_duration_sec=10.0)
        return f"internal error: {error!r}"

    def _answer(self, check: Callable[[Monitor], Answer]) -> Answer:
        """Whatever goes wrong, the answer is `unknown` and the node lives on."""
        try:
            if self._monitor is None or not self._active:
                raise InputError(self._failure or "the node is not active")
            return check(self._monitor)
        except Exception as error:
            return self._refusal(self._cause(error))

    def _serve(
        self, request: CheckAvoidance.Request, response: CheckAvoidance.Response
    ) -> CheckAvoidance.Response:
        def check(monitor: Monitor) -> Answer:
            if request.use_latest:
                return monitor.answer(now_of(self), fastest=request.fastest)
            scene = decode_scene(request.scene, self._settings.scene)
            result = monitor.checker.check(scene, fastest=request.fastest)
            return Answer(0, "", result, scene, Policy(self._settings.action).decide(result, 0.0))

        answer = self._answer(check)
        response.status, response.trajectory = encode_status(answer), encode_escape(answer)
        if not request.use_latest:
            response.status.header = response.trajectory.header = request.scene.header
        return response

    def _report(self) -> None:
        answer = self._answer(lambda monitor: monitor.answer(now_of(self)))
        monitor, now = self._monitor, now_of(self)
        if self._active or self._failure:
            odometry = monitor.inputs.latest["odometry"] if monitor else None
            z = odometry.message.pose.pose.position.z if odometry else 0.0
            self._outputs.publish(answer, self._settings.base_link_offset, z)
        self._outputs.diagnose(answer, monitor.inputs if monitor else None, now)
        if monitor is None or not self._active:
            return
        result, log = answer.result, self.get_logger()
        if (state := (result.verdict, answer.scene is None, answer.action)) != self._logged:
            self._logged = state
            log.info(f"{result.verdict}: {result.reason} (action: {answer.action})")
        if count := monitor.inputs.counts["enlarged"]:
            size = self._settings.filters.min_size
            log.warning(
                f"objects of size 0: {count}, taken as {size:g} m", throttle_duration_sec=60
            )
        try:
            self._outputs.draw(answer, monitor.checker, now)
        except Exception as error:
            self._cause(error)  # A picture is not worth the node.
