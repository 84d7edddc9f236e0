"""From the monitor's status to the guard's guidance: the lines, the escape and the futures."""

import numpy as np

from hj_safety.control.course import offered_by
from hj_safety.control.futures import Scope, surroundings_of
from hj_safety.control.guidance import NO_COURSE, ROAD, SCAN, UNSEEN, Guidance
from hj_safety.control.late_car import crawl_of, scale_of
from hj_safety.control.outcome import Room
from hj_safety.control.surroundings import TRACK_ROWS, TRACK_STEP, Kind, Surroundings
from hj_safety.errors import InputError
from hj_safety.io.maps import is_among_walls, is_walled, localised
from hj_safety.io.text.encoding import printable
from hj_safety.model.frame import Frame
from hj_safety.model.lane import road_lane
from hj_safety.model.line import NO_LINE
from hj_safety.model.motion import copied
from hj_safety.model.result import Result, Verdict
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego, half_length_of, half_width_of
from hj_safety.model.world import ego_frame
from hj_safety.monitor.action import Action
from hj_safety.monitor.message_monitor import Answer
from hj_safety.monitor.off_the_road import room_to_return, tolerating
from hj_safety.monitor.policy import thresholds_of
from hj_safety.monitor.prediction.lanes import LaneIndexes
from hj_safety.monitor.prediction.possible import turning_off
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import Settings
from hj_safety.monitor.supervisor import Status, name_of
from hj_safety.monitor.walls import fence_round, walls_of_the_map, walls_of_the_scan, with_standing
from hj_safety.online.decision import Manoeuvres
from hj_safety.tables.site.matching import Match, Sites
from hj_safety.verify.problem import TRACKING, Problem, prepare

# For the default car.
_SLOWEST = 5.0  # m/s for which the lane is laid, so that a car that stands has one too
_BESIDE = 15.0  # m from the lane, beyond which no plan goes
_DRIVES_ON = 5.0  # s, the longest before a plan brakes


class Guide:
    def __init__(self, lanes: LaneIndexes, settings: Settings, sites: Sites | None = None) -> None:
        """Compiles or loads the kernels, so that the first guidance does not wait for them."""
        self._lanes, self._sites = lanes, sites or Sites(())
        lead = {"x": 30, "y": 0, "length": 4.5, "width": 1.8}
        scene = Scene.model_validate({"ego": {"x": 0, "y": 0, "speed": 10}, "obstacles": [lead]})
        result = Result(verdict=Verdict.UNKNOWN, reason="")
        self.guidance(Status(Action.NONE, result, scene=scene), 0.0, settings)

    def guidance(self, status: Status | Answer, t: float, settings: Settings) -> Guidance:
        """`status` is about the time t, in s."""
        scene, shield = status.scene, settings.shield
        expires = t + settings.timeout + 1 / settings.rate
        guidance = Guidance(
            t,
            expires,
            settings.scene.vehicle,
            trusts_driver=not shield.enabled,
            reverse_speed=shield.reverse_speed,
            base_link_offset=settings.base_link_offset,
        )
        if status.action is Action.STOP or scene is None:
            return guidance._replace(refusal=status.result.reason)

        counted = range(len(scene.obstacles))
        guidance = guidance._replace(
            vehicle=scene.vehicle,
            cause=status.cause or "",
            may_swerve=status.action is not Action.NONE
            and settings.manoeuvres is not Manoeuvres.BRAKE_ONLY,
            held_for=shield.response_time,
            room=_room_of(settings),
            names=(*(name_of(scene, it) for it in counted), ROAD),
        )
        kept = [it for it in counted if it not in status.unconfirmed]
        if status.action is Action.ESCAPE:
            is_certified = status.result.verdict is Verdict.AVOIDABLE
            escape, kept = offered_by(status.result, t), list(counted)
            guidance = guidance._replace(escape=escape, is_certified=is_certified)

        match = self._sites.of(scene.road, scene.vehicle)
        if match.table is None and not is_among_walls(scene):
            return _with_the_scan(self._in_a_lane(guidance, scene, kept, settings), scene)
        try:
            return _with_the_scan(self._among_walls(guidance, scene, kept, match), scene)
        except InputError as error:
            return guidance._replace(refusal=printable(error), escape=NO_COURSE)

    def _in_a_lane(
        self, guidance: Guidance, scene: Scene, kept: list[int], settings: Settings
    ) -> Guidance:
        if len(guidance.escape):
            held_for = max(guidance.held_for, thresholds_of(settings).escape)
            guidance = guidance._replace(held_for=held_for)
        problem, surroundings = self._traffic(guidance, scene, kept, _scope_of(scene))
        frame = ego_frame(scene)
        return guidance._replace(
            lane=_in_the_drive(problem.lane, frame) if scene.road or scene.route else NO_LINE,
            road_line=_in_the_drive(_road_line(scene, problem), frame),
            surroundings=surroundings,
        )

    def _among_walls(
        self, guidance: Guidance, scene: Scene, kept: list[int], match: Match
    ) -> Guidance:
        """Raises InputError if the car is inside a wall of its map."""
        scope, road = _scope_of(scene), len(scene.obstacles)
        reach = 2 * scope.around + guidance.room.gap
        walled, surroundings = is_walled(scene.road), Surroundings()
        if kept or (scene.road is not None and not walled):
            others = scene.model_copy(update={"road": None}) if walled else scene
            scope = scope._replace(around=reach, edges=reach)
            _, surroundings = self._traffic(guidance, others, kept, scope)
        if walled:
            surroundings = with_standing(surroundings, walls_of_the_map(scene, reach), road)
        surroundings = with_standing(surroundings, fence_round(scene, reach), road)
        guidance = guidance._replace(among_walls=True, surroundings=surroundings)
        if match.table is None or scene.road is None:
            return guidance
        pose = Frame(**dict(scene.road.pose))
        return guidance._replace(site=match.site, site_key=match.key, road_frame=pose)

    def _traffic(
        self, guidance: Guidance, scene: Scene, kept: list[int], scope: Scope
    ) -> tuple[Problem, Surroundings]:
        """The futures of the obstacles of those indices, and the road's edge."""
        # A row of `labels` has the index of a name, the kind of its future, and whether it yields.
        obstacles = [scene.obstacles[it] for it in kept]
        yielding = scene.traffic == "yielding"
        labels = [(k, Kind.EXPECTED, yielding and not scene.obstacles[k].cut_off) for k in kept]
        if not guidance.trusts_driver:
            for index, branch in turning_off(scene, kept, self._lanes.of(scene.road)):
                obstacles.append(branch)
                labels.append((index, Kind.POSSIBLE, yielding))
        labels.append((len(scene.obstacles), Kind.ROAD, False))

        problem = _prepared(scene.model_copy(update={"obstacles": tuple(obstacles), "scan": None}))
        rows, frame = np.array(labels, float), ego_frame(scene)
        return problem, surroundings_of(problem, frame, rows, scene.others, scope)


def _with_the_scan(guidance: Guidance, scene: Scene) -> Guidance:
    """What it has not seen counts only where there is no road."""
    if scene.scan is None:
        return guidance
    hits, unseen = walls_of_the_scan(scene, guidance.room.margin)
    surroundings, names = guidance.surroundings, guidance.names
    surroundings, names = with_standing(surroundings, hits, len(names)), (*names, SCAN)
    if scene.road is None:
        surroundings, names = with_standing(surroundings, unseen, len(names)), (*names, UNSEEN)
    return guidance._replace(surroundings=surroundings, names=names)


def _prepared(scene: Scene) -> Problem:
    """For as long as the tracks last. A car that is over the road's edge may stay that far over."""
    ego, (size, tick) = scene.ego, scale_of(scene.vehicle)
    speed = max(ego.speed, _SLOWEST * size / tick)
    changes = {
        "vehicle": scene.vehicle.as_an_ideal_point(),
        "ego": Ego.model_construct(x=ego.x, y=ego.y, yaw=ego.yaw, speed=speed),
        "speed_plan": None,
        "safety_margin": 0.0,
        "horizon": (TRACK_ROWS - 1) * TRACK_STEP,
    }
    given, scene = scene, localised(scene).model_copy(update=changes)
    problem = prepare(scene)
    gap = problem.world.hazards["gap"][-1]
    may_be_over = gap < 0 or (gap < scene.verge and ego.speed <= crawl_of(given.vehicle))
    if may_be_over and (room := room_to_return(given)):
        problem = prepare(tolerating(scene, max(room, scene.tolerance)))
    if problem.world.hazards["gap"][-1] < 0:  # On a median, no edge says which way is back.
        problem = prepare(scene.model_copy(update={"road": None}))
    return problem


def _scope_of(scene: Scene) -> Scope:
    vehicle, (size, tick) = scene.vehicle, scale_of(scene.vehicle)
    speed = max(scene.ego.speed, 0.0) + _SLOWEST * size / tick
    braking = max(min(vehicle.max_brake, vehicle.grip or vehicle.max_brake) / 2, 1e-3)
    to_stop = speed * (vehicle.reaction_time + speed / (2 * braking)) + _BESIDE * size
    edges = to_stop + speed * _DRIVES_ON * tick
    half_width, half_length = half_width_of(vehicle), half_length_of(vehicle)
    return Scope(_BESIDE * size, to_stop / 2, edges, float(half_width), float(half_length))


def _road_line(scene: Scene, problem: Problem) -> np.ndarray:
    if scene.road is None or scene.route is None:
        return NO_LINE
    size, distance = scale_of(scene.vehicle)[0], float(_scope_of(scene).edges)
    return road_lane(problem.world, problem.directions, Frame(0.0, 0.0, 0.0), distance / 2, size)


def _in_the_drive(line: np.ndarray, frame: Frame) -> np.ndarray:
    line = copied(line)
    line["x"], line["y"], line["heading"] = frame.to_parent(line["x"], line["y"], line["heading"])
    line["cos"], line["sin"] = np.cos(line["heading"]), np.sin(line["heading"])
    return line


def _room_of(settings: Settings) -> Room:
    """The defaults of `shield.gap` and `shield.margin` shrink for a smaller vehicle."""
    scene, shield = settings.scene, settings.shield
    vehicle, size = scene.vehicle, min(scale_of(scene.vehicle)[0], 1.0)
    gap, margin = (
        value * size if value == SPECS[f"shield.{name}"].default else value
        for name, value in (("gap", shield.gap), ("margin", shield.margin))
    )
    least = max(scene.safety_margin, TRACKING * 2 * half_width_of(vehicle))
    return Room(least, max(margin, least), scene.verge, gap)
