"""Lists that are read from their bytes, with paths that stay arrays, and what is out of reach."""

import math

import numpy as np
import pytest
import town_lists as town
from plain_messages import at, obstacle, obstacles, odometry, path, scene_of
from referee import assert_escape
from scipy.spatial.transform import Rotation

from hj_safety import Scene
from hj_safety.errors import InputError
from hj_safety.io.cdr.writer import Writer
from hj_safety.model.obstacle import Obstacle
from hj_safety.monitor.message_monitor import MessageMonitor
from hj_safety.monitor.settings.parameters import settings_of
from hj_safety.monitor.tracking.path_rows import is_surely_valid

pytest.importorskip("rosbags", reason="needs the `bag` extra")

from hj_safety.io.bags.decoding import Decoder, layouts_in  # noqa: E402
from hj_safety.io.bags.files import Topic  # noqa: E402
from hj_safety.io.bags.layouts import known_types  # noqa: E402

WRITE = Writer(layouts_in(known_types()), town.PREDICTED)
READ = Decoder(Topic("/objects", town.PREDICTED, "", 1))


def listing(users, poses=100):
    return town.predicted_objects(users, 0.0, poses, start=100)


def monitor_with(checker, message, **parameters):
    monitor = MessageMonitor(
        checker, settings_of({"obstacle_type": "autoware_predicted"} | parameters)
    )
    monitor.receive("odometry", odometry(100, speed=town.SPEED), at(100))
    monitor.receive("obstacles", message, at(100))
    return monitor


def answer_to(checker, fields, spare=0.0, **parameters):
    return monitor_with(checker, READ(WRITE(fields)), **parameters).answer(at(100), spare)


def test_bytes_give_the_scene_that_rosbags_objects_do_and_it_can_be_saved(checker):
    fields = listing(town.road_users(6, 60), poses=20)
    poses = fields["objects"][1]["kinematics"]["predicted_paths"][0]["path"]
    angles = np.random.default_rng(0).uniform(-1, 1, (20, 3)) * (3, 0.2, 0.2)
    poses[:, 3:] = 1.05 * Rotation.from_euler("ZYX", angles).as_quat()
    objects = known_types().deserialize_cdr(WRITE(fields), town.PREDICTED)

    scene = answer_to(checker, fields).scene
    assert scene == monitor_with(checker, objects).answer(at(100)).scene
    expected = np.column_stack([np.arange(20) / 10, poses[:, :2], angles[:, 0]])
    assert np.array(scene.obstacles[1].paths[0]) == pytest.approx(expected)
    saved = Scene.model_validate_json(scene.model_dump_json(exclude_unset=True, warnings="error"))
    assert saved.obstacles == scene.obstacles


def test_a_thousand_objects_are_answered_and_the_escape_clears_those_left_out(checker):
    fields = listing(town.road_users(1000, 600))
    monitor = monitor_with(checker, READ(WRITE(fields)))
    culled = monitor.answer(at(100))
    assert 300 < monitor.inputs.counts["out_of_reach"] == 1000 - len(culled.scene.obstacles) < 900
    whole = answer_to(checker, fields, spare=math.inf)
    assert len(whole.scene.obstacles) == 1000
    assert (culled.result.verdict, culled.action) == ("avoidable", whole.action)
    assert np.array_equal(culled.result.trajectory, whole.result.trajectory)
    assert culled.result.time_to_react == whole.result.time_to_react < 5


def test_a_far_object_that_comes_fast_is_kept_and_escaped(checker):
    answer = answer_to(checker, listing([(900j, 0.0, 5.0), (600 + 0j, math.pi, 150.0)], poses=3))
    (kept,) = answer.scene.obstacles
    assert kept.paths[0][0][1] == 600
    assert answer.result.time_to_react < 5
    futures = [{"length": 4.5, "width": 1.8, "path": list(it)} for it in kept.paths]
    scene = {"ego": {"x": 0, "y": 0, "speed": town.SPEED}, "obstacles": futures}
    assert_escape(scene, answer.result)


@pytest.mark.parametrize(
    "parameters", [{"others.max_brake": 3.0}, {"vehicle.max_brake": 0.5}], ids=["others", "no stop"]
)
def test_nothing_is_left_out_where_the_argument_does_not_hold(checker, parameters):
    fields = listing([(9000 + 0j, 0.0, 5.0)], poses=3)
    assert len(answer_to(checker, fields).scene.obstacles) == 0
    assert len(answer_to(checker, fields, **parameters).scene.obstacles) == 1


def test_an_unconfirmed_object_stays_so_when_one_before_it_is_left_out(checker):
    monitor = monitor_with(
        checker, READ(WRITE(listing([(9000j, 0.0, 0.0)]))), **{"tracker.confirm": True}
    )
    monitor.answer(at(100))
    later = town.predicted_objects([(9000j, 0.0, 0.0), (30 + 0j, 0.0, 0.0)], 0.1, start=100)
    monitor.receive("obstacles", READ(WRITE(later)), at(100.1))
    outlook = monitor.inputs.snapshot(at(100.1))[0].outlook
    assert (outlook.unconfirmed, [it.detection.pose.x for it in outlook.tracks]) == ({0}, [30])


@pytest.mark.parametrize(
    ("column", "value", "cause"),
    [(0, math.nan, "finite"), (1, 1e9, "paths"), (0, 0.0, "m/s"), (6, 0.0, "no rotation")],
)
def test_a_broken_pose_far_out_of_reach_is_named(checker, column, value, cause):
    fields = listing([(30 + 9j, 0.0, 5.0), (9000 + 0j, 0.0, 5.0)])
    fields["objects"][1]["kinematics"]["predicted_paths"][2]["path"][99, column] = value
    answer = answer_to(checker, fields)
    assert answer.scene is None
    assert "obstacle 00000000-0000-0000-0000-000000000001: " in answer.result.reason
    assert cause in answer.result.reason


def test_no_path_is_surely_valid_that_an_obstacle_refuses():
    rng, passed = np.random.default_rng(0), 0
    edges = [math.nan, math.inf, -1e4, 1e4, 10_001, 1e6, 1.1e6, -1e8, 1.1e8, 0, 1e-6, 0.9e-6, 201]
    for _ in range(3000):
        rows = np.outer(np.arange(rng.integers(1, 4)), [1, *rng.uniform(-150, 150, 2), 0.1])
        where = rng.integers(len(rows)) if rng.random() < 0.5 else slice(None)
        rows[where, rng.integers(4)] = rng.choice(edges)
        if is_surely_valid(rows):
            Obstacle(radius=1, path=rows.tolist())
            passed += 1
    assert 200 < passed < 2000


def test_a_path_just_within_the_speed_limit_is_still_taken():
    fast = obstacles(100, obstacle(30, path=path((0, 30, 0, 0), (1, 229.99, 0, 0))))
    assert scene_of(obstacles=fast).obstacles[0].path[1][1] == 229.99


def test_unreadable_bytes_refuse_the_input_until_a_good_list_comes(checker):
    good = READ(WRITE(listing([])))
    monitor = monitor_with(checker, good)
    monitor.inputs.refuse("obstacles", "damaged")
    with pytest.raises(InputError, match="obstacles: damaged"):
        monitor.inputs.snapshot(at(100))
    monitor.receive("obstacles", good, at(100))
    assert monitor.answer(at(100)).result.verdict == "avoidable"
