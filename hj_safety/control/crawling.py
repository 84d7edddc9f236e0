"""Rules on the commands that `crawl.py` tests."""

from hj_safety.control.actuators import new_history, note
from hj_safety.control.choice import NOBODY
from hj_safety.control.command import WALKING_PACE, Command, possible_accel
from hj_safety.control.course import INSTANT
from hj_safety.control.crawl import Crawl, Nearest, nearest_move
from hj_safety.control.crawl_rollout import Move, Start
from hj_safety.control.guidance import INPUT, UNSEEN, Guidance
from hj_safety.control.late_car import crawl_of
from hj_safety.control.planner import Planner
from hj_safety.control.ruling import BEYOND_THE_LIMITS, Mode, Ruling, holding_back_from
from hj_safety.control.steering import within
from hj_safety.model.scan_outline import skin_behind
from hj_safety.model.start import STANDSTILL
from hj_safety.model.vehicle import Vehicle


def is_a_crawl(wanted: Command, speed: float, guidance: Guidance) -> bool:
    """Whether no plan covers that command for a car at that speed, which is negative backwards."""
    is_a_slow_robot = wanted.yaw_rate is not None and abs(speed) <= WALKING_PACE
    goes_back = speed < -STANDSTILL and guidance.reverse_speed > 0
    return is_a_slow_robot or goes_back or wanted.reverse


class Crawler:
    """Tell it of every command that is sent. A speed here is the car's, and negative backwards."""

    def __init__(self, speed_loop: float) -> None:
        self._speed_loop, self._twists = speed_loop, new_history()

    def note_sent(self, t: float, command: Command, speed: float, vehicle: Vehicle) -> None:
        sign = -1.0 if command.reverse else 1.0
        aim, spin = command.speed, command.yaw_rate
        if aim is None:
            aim = command.pace_after(self._speed_loop, speed)
        if spin is None:
            spin = speed * vehicle.dynamics.curvature_for(command.steer)
        note(self._twists, t, float(sign * aim), float(spin))

    def rule(
        self, planner: Planner, guidance: Guidance, speed: float, wanted: Command, hastiest: float
    ) -> Ruling | None:
        """It is cut to the car's limits, then to the speed of reversing, and then tested.

        None leaves it to the plans: an escape is due, braking will not do, and the car can swerve.
        """
        vehicle, fastest = guidance.vehicle, guidance.reverse_speed
        ruling, move = Ruling(wanted, Mode.PASSING), _within_the_limits(vehicle, wanted)
        if _command_of(move, wanted) != wanted:
            ruling = Ruling(wanted, Mode.LIMITING, INPUT, BEYOND_THE_LIMITS, is_fault=True)

        most = max((fastest + speed) / self._speed_loop, -vehicle.max_brake)
        if wanted.reverse and max(move.accel, hastiest) > most + INSTANT:
            move = move._replace(accel=min(move.accel, most), speed=min(move.speed, fastest))
            reason = f"reversing is limited to {fastest:g} m/s"
            ruling, hastiest = Ruling(wanted, Mode.LIMITING, INPUT, reason), most

        nearest = self._nearest(planner, guidance, speed, wanted, move, hastiest)
        if nearest.is_hit_if_it_stops and len(guidance.escape) and speed > crawl_of(vehicle):
            return None
        if nearest.owner != NOBODY and nearest.move != move:
            move, cause = nearest.move, guidance.names[nearest.owner]
            ruling = Ruling(wanted, Mode.LIMITING, cause, holding_back_from(cause))
            is_held = abs(speed) <= STANDSTILL and move.accel <= 0 and not move.speed
            if is_held:  # With no brakes on, it would roll on a slope.
                move = move._replace(accel=min(move.accel, -planner.hard_braking))
        planner.give_up()
        return ruling._replace(command=_command_of(move, wanted))

    def _nearest(
        self,
        planner: Planner,
        guidance: Guidance,
        speed: float,
        wanted: Command,
        move: Move,
        hastiest: float,
    ) -> Nearest:
        vehicle, direction = guidance.vehicle, -1.0 if wanted.reverse else 1.0
        start = Start(
            *planner.now(),
            twists=self._twists,
            direction=direction,
            speed=direction * speed,
            pivot=float(vehicle.dynamics.pivot(if_free=guidance.base_link_offset)),
            takes_a_yaw_rate=wanted.yaw_rate is not None,
            lasts=float(guidance.held_for),
            braking=planner.hard_braking,
        )
        speed_loop = 0.0 if wanted.speed is None else self._speed_loop
        room = guidance.room
        if wanted.reverse and UNSEEN in guidance.names:
            # The skin moves with the car, so stops that end within it would let the car creep on.
            room = room._replace(margin=skin_behind(vehicle, room.margin))
        crawl = Crawl(start, guidance.surroundings, room, float(guidance.t), speed_loop)
        return nearest_move(crawl, Move(*map(float, move)), float(min(hastiest, vehicle.max_accel)))


def _within_the_limits(vehicle: Vehicle, wanted: Command) -> Move:
    accel, speed = possible_accel(vehicle, wanted.accel), wanted.speed or 0.0
    if wanted.yaw_rate is None:
        return Move(accel, speed, within(wanted.steer, vehicle.max_steer), 0.0)
    return Move(accel, speed, 0.0, within(wanted.yaw_rate, vehicle.max_yaw_rate))


def _command_of(move: Move, wanted: Command) -> Command:
    """In the terms of the driver's."""
    command = wanted._replace(accel=move.accel, speed=None if wanted.speed is None else move.speed)
    if wanted.yaw_rate is None:
        return command._replace(steer=move.steer)
    return command._replace(yaw_rate=move.spin)
