"""The Gymnasium wrapper, in the real highway-env."""

import copy
import pickle
import warnings

import numpy as np
import pytest
import shapely

from hj_safety import InputError

gymnasium = pytest.importorskip("gymnasium", reason="the `highway` extra is not installed")
pytest.importorskip("highway_env", reason="the `highway` extra is not installed")

from gymnasium.envs.registration import EnvSpec  # noqa: E402
from gymnasium.utils.env_checker import check_env  # noqa: E402
from highway_env.vehicle.objects import Obstacle  # noqa: E402

from hj_safety.highway import Shield, world  # noqa: E402

pytestmark = pytest.mark.filterwarnings("ignore:.*out of date")

FASTER = 3
DENSE = {"vehicles_count": 6, "vehicles_density": 2, "simulation_frequency": 10}


def drive(env, action, steps, seed=0):
    env.reset(seed=seed)
    return [env.step(action) for _ in range(steps)]


def test_an_agent_that_only_speeds_up_crashes_without_it_and_not_with_it(checker):
    config = DENSE | {"lanes_count": 1}
    assert drive(gymnasium.make("highway-v0", config=config), FASTER, 5)[-1][-1]["crashed"]
    info = drive(Shield(gymnasium.make("highway-v0", config=config), checker=checker), FASTER, 8)[
        -1
    ][-1]
    assert (info["crashed"], info["shield"]["intervened"]) == (False, True)
    assert info["speed"] > 3
    assert f"obstacle {info['shield']['cause']}" in info["shield"]["reason"]


def test_an_agent_that_steers_off_the_road_is_kept_on_it(checker):
    config = {"vehicles_count": 0, "action": {"type": "ContinuousAction"}}
    env = Shield(gymnasium.make("highway-v0", config=config), checker=checker)
    drive(env, np.array([0.0, 0.3]), 4)
    assert env.unwrapped.vehicle.on_road
    assert env.unwrapped.vehicle.speed > 20


def test_a_safe_agent_gets_the_environments_own_episode(checker):
    config = {"vehicles_count": 0, "action": {"type": "ContinuousAction"}}
    action = np.array([0.1, 0.001])
    bare = drive(gymnasium.make("highway-v0", config=config), action, 2)
    env = Shield(gymnasium.make("highway-v0", config=config), checker=checker)
    for (seen, reward, *_), (own_seen, own_reward, *_, info) in zip(
        bare, drive(env, action, 2), strict=True
    ):
        assert (seen == own_seen).all()
        assert (reward, info["shield"]["intervened"]) == (own_reward, False)
        assert info["shield"]["cause"] is None

    before = env.unwrapped.vehicle.position.copy()
    copy.deepcopy(env.unwrapped).step(action)
    assert (env.unwrapped.vehicle.position == before).all()


@pytest.mark.parametrize("name", ["merge-v0", "roundabout-v0", "u-turn-v0", "racetrack-v0"])
def test_the_road_holds_every_lane_and_the_route(checker, name):
    env = Shield(gymnasium.make(name), checker=checker)
    env.reset(seed=0)
    network, car = env.unwrapped.road.network, env.unwrapped.vehicle
    road = world.road_of(network, car.position)
    area = shapely.Polygon(road["outline"], road["holes"])
    for lane in network.lanes_list():
        assert area.contains(shapely.Point(lane.position(lane.length / 2, 1.5)))
    assert area.contains(shapely.LineString(world.route_of(network, car)))
    assert env.step(env.action_space.sample())[-1]["shield"]["action"] != "stop"


def test_what_it_cannot_guard_is_refused(checker):
    with pytest.raises(InputError, match="highway-env"):
        Shield(gymnasium.make("CartPole-v1"), checker=checker)
    env = Shield(gymnasium.make("highway-v0", config={"controlled_vehicles": 2}), checker=checker)
    with pytest.raises(InputError, match="several agents"):
        env.reset()
    with pytest.raises(InputError, match="no parameter"):
        Shield(gymnasium.make("highway-fast-v0"), {"shield.gpa": 3}, checker).reset()


def trace(env, actions):
    """What the agent and the car get from each action."""
    steps = (env.step(it) for it in actions)
    car = env.unwrapped.vehicle
    return [(seen.tolist(), info["shield"], *car.position, car.speed) for seen, *_, info in steps]


def held_back(checker):
    """In the middle of an episode, and of an intervention."""
    env = Shield(gymnasium.make("highway-v0", config=DENSE | {"lanes_count": 1}), checker=checker)
    assert drive(env, FASTER, 2)[-1][-1]["shield"]["intervened"]
    return env


def unpickled(env):
    return pickle.loads(pickle.dumps(env))


@pytest.mark.long
@pytest.mark.parametrize("copied", [copy.deepcopy, copy.copy, unpickled])
@pytest.mark.parametrize("name", ["merge-v0", "roundabout-v0", "racetrack-v0"])
def test_a_copy_at_any_step_drives_on_as_the_original_does(checker, name, copied):
    env = Shield(gymnasium.make(name), checker=checker)
    env.reset(seed=1)
    env.action_space.seed(0)
    actions = [env.action_space.sample() for _ in range(6)]
    expected = trace(env, actions)
    assert any(it[1]["intervened"] for it in expected)
    env.reset(seed=1)
    for step in range(len(actions)):
        assert trace(copied(env), actions[step : step + 2]) == expected[step : step + 2]
        assert trace(env, actions[step : step + 1]) == expected[step : step + 1]


@pytest.mark.long
def test_a_pickle_is_small_and_drives_on_in_another_process(checker):
    env = held_back(checker)
    assert len(pickle.dumps(env)) < 2e6
    # A process that is spawned inherits no checker.
    vector = gymnasium.vector.AsyncVectorEnv([lambda: env], context="spawn", shared_memory=False)
    try:
        steps = [vector.step([FASTER])[-1] for _ in range(4)]
    finally:
        vector.close()
    own = [env.step(FASTER)[-1] for _ in range(4)]
    assert [it["speed"][0] for it in steps] == [it["speed"] for it in own]
    assert (steps[-1]["crashed"][0], steps[-1]["shield"]["intervened"][0]) == (False, True)


@pytest.mark.long
def test_a_copy_that_the_environment_makes_during_a_step_drives_only_its_own_car(checker):
    env, expected = held_back(checker), trace(held_back(checker), [FASTER])
    bare = env.unwrapped
    observe = bare.observation_type.observe

    def look_ahead():
        copy.deepcopy(bare.road).step(0.1)
        return observe()

    bare.observation_type.observe = look_ahead
    assert trace(env, [FASTER]) == expected


def test_an_episode_that_was_begun_from_further_in_is_shielded(checker):
    env = held_back(checker)
    env.unwrapped.reset(seed=0)
    assert trace(env, [FASTER] * 4)[2:] == trace(held_back(checker), [FASTER] * 2)


@pytest.mark.parametrize("name", ["highway-fast-v0", "racetrack-v0"])
def test_gymnasiums_own_checks_pass(checker, monkeypatch, name):
    monkeypatch.setenv("SDL_VIDEODRIVER", "dummy")
    env = Shield(gymnasium.make(name), checker=checker)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # of highway-env's spaces, and of any wrapper
        check_env(env)


@pytest.mark.long
def test_the_spec_makes_it_again_with_its_parameters_and_tables(checker, monkeypatch, tmp_path):
    monkeypatch.setenv("HJ_SAFETY_TABLES", str(tmp_path / "unused.h5"))
    monkeypatch.setattr("hj_safety.highway.wrapper._default_checker", pytest.fail)
    (file := tmp_path / "wide.yaml").write_text("/**: {ros__parameters: {shield: {gap: 9.0}}}")
    env = Shield(gymnasium.make("highway-v0", config=DENSE | {"lanes_count": 1}), file, checker)
    again = EnvSpec.from_json(env.spec.to_json()).make()
    drive(env, FASTER, 2), drive(again, FASTER, 2)
    expected = trace(env, [FASTER])
    assert trace(again, [FASTER]) == expected != trace(held_back(checker), [FASTER])


def before_an_obstacle(checker, lacking, lanes, distance):
    action = {"type": "ContinuousAction", lacking: False}
    config = {"vehicles_count": 0, "lanes_count": lanes, "initial_lane_id": lanes // 2}
    env = Shield(gymnasium.make("highway-v0", config=config | {"action": action}), checker=checker)
    env.reset(seed=0)
    road, car = env.unwrapped.road, env.unwrapped.vehicle
    road.objects.append(Obstacle(road, car.position + [distance, 0]))
    return env, car


@pytest.mark.long
def test_with_steering_only_the_speed_returns_after_a_takeover(checker):
    env, car = before_an_obstacle(checker, "longitudinal", lanes=1, distance=130)
    assert trace(env, [np.zeros(1)])[0][-1] == 25
    assert trace(env, [np.zeros(1)] * 4)[-1][-1] < 15
    env.unwrapped.road.objects.clear()
    *_, last = trace(env, [np.zeros(1)] * 15)
    assert car.speed == pytest.approx(25, abs=0.01)
    assert (car.crashed, last[1]["intervened"]) == (False, False)


def test_with_pedals_only_the_heading_returns_after_a_swerve(checker):
    env, car = before_an_obstacle(checker, "lateral", lanes=3, distance=40)
    *_, last = trace(env, [np.zeros(1)] * 6)
    assert 2 < abs(car.position[1] - 4) < 4.5  # past the obstacle, and clear of the edge
    assert car.heading == pytest.approx(0, abs=1e-3)
    assert (car.crashed, last[1]["intervened"]) == (False, False)
