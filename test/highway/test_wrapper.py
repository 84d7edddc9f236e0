"""The Gymnasium wrapper, in the real highway-env."""

import copy

import numpy as np
import pytest
import shapely

from hj_safety import InputError

gymnasium = pytest.importorskip("gymnasium", reason="the `highway` extra is not installed")
pytest.importorskip("highway_env", reason="the `highway` extra is not installed")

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
