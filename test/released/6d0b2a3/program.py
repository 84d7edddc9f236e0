"""Uses what commit 6d0b2a3 added to the Python API. The older programs use the rest.

Of the shield it expects only what a driver relies on, and never the figures of an intervention.
Arguments: a database, and a folder to write in.
"""

import math
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import hj_safety

HERE = Path(__file__).parent
FIELDS = ("worst_case_margin", "time_to_brake", "time_to_collision")
ACTIONS = ("none", "warn", "escape", "stop")
ROAD = {"kind": "straight", "y_min": -1.75, "y_max": 1.75}
CAR = {"y": 0, "length": 4.5, "width": 1.8}
EGO = {"x": 0, "y": 0, "speed": 20}


def ego_at(t, **keys):
    return EGO | {"x": 20 * t} | keys


def refuses(function, *arguments):
    try:
        function(*arguments)
    except hj_safety.InputError:
        return True
    return False


def results_and_margins(checker):
    stalled = hj_safety.Scene(ego=EGO, road=ROAD, obstacles=[CAR | {"x": 60}])
    result = checker.check(stalled)
    assert result.to_dict().keys() >= set(FIELDS)
    assert 0 < result.time_to_brake <= result.time_to_react < result.time_to_collision
    assert result.worst_case_margin is None
    states = [(0, 0, 0, 20), (45, 0, 0, 20), (45, 0, 0, 5), (math.nan, 0, 0, 20)]
    far, near, slow, unrated = checker.margin_at(stalled, states)
    assert min(far, slow) > 0 > near
    assert math.isnan(unrated)
    assert np.isnan(checker.margin_at(stalled, states, worst_case=True)).all()
    assert refuses(checker.margin_at, stalled, [(0, 0, 0)])

    lead, others = CAR | {"x": 40, "speed": 20}, {"max_brake": 20}
    following = hj_safety.Scene(ego=EGO, road=ROAD, obstacles=[lead], others=others)
    assert checker.check(following).worst_case_margin > 0
    points = [(0, 0), (32, 0)]
    assert (checker.margin_at(following, points=points, worst_case=False) > 0).all()
    far, near = checker.margin_at(following, points=points, worst_case=True)
    assert far > 0 > near


def parameters(checker):
    files = "road_traffic.yaml", HERE / "config/vehicles/van.yaml", str(HERE / "parameters.yaml")
    mappings = {"vehicle.length": 4.7, "horizon": 4}, {"vehicle": {"length": 4.8}}
    scene = hj_safety.Monitor(checker, *files, *mappings).step(0, EGO, []).scene
    assert (scene.traffic, scene.verge, scene.horizon) == ("yielding", 0.4, 4)
    assert (scene.vehicle.length, scene.vehicle.width) == (4.8, 1.84)
    assert refuses(hj_safety.Monitor, checker, {"vehicle.length": -1})
    assert refuses(hj_safety.Monitor, checker, HERE / "missing.yaml")


def approach(checker):
    monitor = hj_safety.Monitor(checker, "road_traffic.yaml", {"vehicle.length": 4.8})
    stalled, actions = CAR | {"id": "van", "kind": "car", "x": 80}, []
    for step in range(35):
        status = monitor.step(step / 10, ego_at(step / 10), [stalled], road=ROAD)
        actions.append(status.action)
        if status.action == "escape":
            break
    assert (actions[0], actions[-2], actions[-1]) == ("none", "warn", "escape")
    assert (status.cause, list(status.unconfirmed)) == ("van", [])
    assert isinstance(status.result, hj_safety.Result)
    assert isinstance(status.scene, hj_safety.Scene)
    assert status.result.verdict is hj_safety.Verdict.AVOIDABLE
    assert status.result.trajectory.shape[1] == 7

    anew = monitor.step(0.0, EGO, [])
    assert (anew.action, anew.cause) == ("none", None)
    sudden = monitor.step(0.1, ego_at(0.1), [CAR | {"x": 25}])
    assert list(sudden.unconfirmed) == [0]
    assert sudden.action != "escape"


def arguments_of_a_step(checker):
    monitor = hj_safety.Monitor(checker, {"follow_intent": True, "use_slope": True})
    lead = CAR | {"x": 90, "velocity": [15, 0], "accel": -1}
    scene = monitor.step(
        t=0.0,
        ego=ego_at(0, accel=0, pitch=0.05),
        obstacles=[lead],
        road=ROAD,
        route=[[0, 0], [100, 0], [200, 0]],
        speeds=[20, 15, 10],
    ).scene
    assert (scene.obstacles[0].speed, scene.obstacles[0].accel) == (15, -1)
    assert scene.speed_plan[-1][1] < 20
    assert scene.vehicle.max_brake < 8  # downhill
    held = monitor.step(0.1, ego_at(0.1), []).scene
    assert (held.road.kind, held.route is None) == ("straight", False)
    withdrawn = monitor.step(0.2, ego_at(0.2), [], road=None, route=None).scene
    assert (withdrawn.road, withdrawn.route) == (None, None)


def causes(checker):
    nameless = hj_safety.Monitor(checker).step(0, EGO, [CAR | {"x": 150}, CAR | {"x": 10}])
    assert (nameless.action, nameless.cause) == ("escape", "1")
    leaving = hj_safety.Monitor(checker).step(0, ego_at(0, yaw=0.3), [], ROAD)
    assert (leaving.action, leaving.cause) == ("escape", "road")
    broken = hj_safety.Monitor(checker).step(0, ego_at(0, speed=math.nan), [])
    assert (broken.action, broken.cause, broken.scene) == ("stop", "input", None)
    assert "speed" in broken.result.reason


def control(checker, file):
    def on_an_empty_road():
        monitor = hj_safety.Monitor(checker, file)
        monitor.step(0.0, EGO, [], road=ROAD)
        return monitor

    assert on_an_empty_road().control(t=0.0, ego=EGO, accel=0.5, steer=0.001) == (0.5, 0.001)
    late, no_command = (2.0, ego_at(2), 0.5, 0.0), (0.0, EGO, math.nan, 0.0)
    for fault in (late, no_command, (0.0, {}, 0.5, 0.0)):
        accel, steer = on_an_empty_road().control(*fault)
        assert accel < 0
        assert math.isfinite(steer)

    # The driver holds the speed towards a stalled car, in a lane with no room to pass.
    monitor, ego, dt = hj_safety.Monitor(checker, file), dict(EGO), 0.025
    for tick in range(240):
        if tick % 4 == 0:
            monitor.step(tick * dt, ego, [CAR | {"x": 70}], road=ROAD)
        accel, _ = monitor.control(tick * dt, ego, 0.0, 0.0)
        speed = max(ego["speed"] + accel * dt, 0.0)
        x = ego["x"] + (ego["speed"] + speed) / 2 * dt
        ego = ego | {"x": x, "speed": speed, "accel": (speed - ego["speed"]) / dt}
        assert x < 70 - CAR["length"]


def highway(checker):
    import gymnasium
    from highway_env.vehicle.objects import Obstacle

    from hj_safety.highway import Shield

    config = {"vehicles_count": 0, "lanes_count": 1, "simulation_frequency": 10}
    bare = gymnasium.make("highway-v0", config=config)
    env = Shield(env=bare, parameters={"shield.gap": 3.0}, checker=checker)
    assert (env.action_space, env.observation_space) == (bare.action_space, bare.observation_space)
    env.reset(seed=0)
    world = env.unwrapped
    idle = world.action_type.actions_indexes["IDLE"]
    told = env.step(idle)[-1]["shield"]
    assert (told["intervened"], told["action"]) == (False, "none")
    assert isinstance(told["reason"], str)

    world.road.objects.append(Obstacle(world.road, world.vehicle.position + [90, 0]))
    infos = [env.step(idle)[-1] for _ in range(6)]
    assert any(it["shield"]["intervened"] for it in infos)
    assert all(it["shield"]["action"] in ACTIONS and not it["crashed"] for it in infos)
    env.close()


def main(tables, folder):
    checker = hj_safety.Checker(tables)
    results_and_margins(checker)
    parameters(checker)
    approach(checker)
    arguments_of_a_step(checker)
    causes(checker)
    control(checker, "road_traffic.yaml")
    control(checker, "shield.yaml")
    if find_spec("highway_env"):
        highway(checker)


if __name__ == "__main__":
    main(sys.argv[1], Path(sys.argv[2]))
