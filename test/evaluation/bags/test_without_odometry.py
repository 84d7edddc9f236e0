"""A pose with a twist, a pose alone, or tf alone, in place of odometry."""

import math

import pytest
from bag_drives import OWN, SECOND, START, STEPS, drive, header, pose

from hj_safety import InputError
from hj_safety.io.scenes import read_scenes

POSE, TWIST = "geometry_msgs/msg/PoseStamped", "geometry_msgs/msg/TwistStamped"
TF = "tf2_msgs/msg/TFMessage"
STAMPS = [START + step * SECOND // 10 for step in range(STEPS)]
TO_REACT = pytest.approx([1.2 - step / 10 for step in range(STEPS)], abs=0.051)


def others():
    return [it for it in drive() if it[1] != "/odom"]


def poses(topic="/pose", covariance=False):
    for step, stamp in enumerate(STAMPS):
        place = {"pose": pose(2.0 * step)} if covariance else pose(2.0 * step)
        kind = POSE.replace("Stamped", "WithCovarianceStamped") if covariance else POSE
        yield stamp + 2, topic, kind, {"header": header(stamp), "pose": place}


def twists(topic="/twist", covariance=False, speed=20.0, frame="base_link", stamps=STAMPS):
    for stamp in stamps:
        twist = {"linear": {"x": speed}}
        kind = TWIST.replace("Stamped", "WithCovarianceStamped") if covariance else TWIST
        fields = {
            "header": header(stamp, frame),
            "twist": {"twist": twist} if covariance else twist,
        }
        yield stamp + 3, topic, kind, fields


def turned(yaw):
    return {"z": math.sin(yaw / 2), "w": math.cos(yaw / 2)}


def link(stamp, parent, child, x, y=0.0, yaw=0.0, topic="/tf"):
    transform = {"translation": {"x": x, "y": y}, "rotation": turned(yaw)}
    entry = {"header": header(stamp, parent), "child_frame_id": child, "transform": transform}
    return stamp + 2, topic, TF, {"transforms": [entry]}


def empty_lists():
    return [(stamp + 1, "/objects", OWN, {"header": header(stamp)}) for stamp in STAMPS]


def to_react(steps):
    return [it["time_to_react"] for it in steps]


@pytest.fixture
def egos(bag, replay, tmp_path):
    """The car's state at each step of a bag."""

    def egos(entries, *options):
        replay(bag(entries), *options, "--export", tmp_path / "steps.jsonl")
        found = [scene.ego for scene in read_scenes(tmp_path / "steps.jsonl")]
        assert len(found) == STEPS
        return found

    return egos


@pytest.mark.parametrize("covariance", [False, True])
def test_a_pose_and_a_twist_replay_as_odometry_does(bag, replay, covariance):
    entries = [*others(), *poses(covariance=covariance), *twists(covariance=covariance)]
    assert to_react(replay(bag(entries))) == TO_REACT


def test_a_goal_and_a_command_are_not_taken_for_the_car(bag, replay):
    entries = [*others(), *poses(), *poses("/goal_pose"), *twists("/cmd_vel", speed=0.0)]
    assert to_react(replay(bag(entries))) == TO_REACT


def test_a_named_pose_comes_before_odometry_and_needs_one_twist(bag, replay, egos):
    entries = [*drive(), *poses(), *twists("/wheels", speed=19.5), *twists("/gnss")]
    with pytest.raises(InputError, match="several twist topics .* or give --twist none"):
        replay(bag(entries), "--odometry", "/pose")
    with pytest.raises(InputError, match="no use for --twist"):
        replay(bag(entries), "--twist", "/wheels")
    assert {it.speed for it in egos(entries, "--odometry", "/pose", "--twist", "/wheels")} == {19.5}


def test_a_twist_in_the_frame_of_the_pose_is_turned_into_the_car(egos):
    entries = empty_lists()
    for step, stamp in enumerate(STAMPS):
        northwards = {"position": {"y": float(step)}, "orientation": turned(math.pi / 2)}
        entries.append((stamp + 2, "/pose", POSE, {"header": header(stamp), "pose": northwards}))
        twist = {"header": header(stamp), "twist": {"linear": {"y": 10.0}}}
        entries.append((stamp, "/twist", TWIST, twist))
    assert [it.speed for it in egos(entries)] == pytest.approx([10] * STEPS)


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"stamps": STAMPS[:2]}, "no twist is stamped within"), ({"frame": "odom"}, "is in 'odom'")],
)
def test_a_twist_that_ends_or_is_in_another_frame_is_never_safe(bag, replay, keys, cause):
    last = replay(bag([*others(), *poses(), *twists(**keys)]))[-1]
    assert last["action"] == "stop"
    assert cause in last["reason"]


def test_tf_alone_replays_as_odometry_does(bag, replay):
    links = [link(stamp, "map", "base_link", 2.0 * step) for step, stamp in enumerate(STAMPS)]
    assert to_react(replay(bag([*others(), *links]))) == TO_REACT


def test_a_pose_that_is_sent_once_does_not_come_before_tf(bag, replay):
    links = [link(stamp, "map", "base_link", 2.0 * step) for step, stamp in enumerate(STAMPS)]
    assert to_react(replay(bag([*others(), *links, next(poses("/home"))]))) == TO_REACT


@pytest.mark.parametrize("frame", ["map", "base_link"])
def test_the_pose_of_something_else_does_not_come_before_tf(bag, replay, frame):
    links = [link(stamp, "map", "base_link", 2.0 * step) for step, stamp in enumerate(STAMPS)]
    dock = [(it, "/dock", POSE, {"header": header(it, frame), "pose": pose(-9.0)}) for it in STAMPS]
    assert to_react(replay(bag([*others(), *links, *dock, *twists()]))) == TO_REACT


def test_a_pose_in_map_comes_before_tf_that_only_reaches_odom(bag, replay):
    links = [link(stamp, "odom", "base_link", 2.0 * step + 70) for step, stamp in enumerate(STAMPS)]
    assert to_react(replay(bag([*others(), *links, *poses()]))) == TO_REACT


def test_a_pose_in_the_cars_own_frame_is_never_the_cars(bag, replay):
    seen = [{"header": header(it, "base_link"), "pose": pose(9.0)} for it in STAMPS]
    markers = [(stamp, "/marker", POSE, it) for stamp, it in zip(STAMPS, seen, strict=True)]
    steps = replay(bag([*others(), *markers]))
    assert {it["action"] for it in steps} == {"stop"}
    assert "the pose of something else" in steps[-1]["reason"]


@pytest.mark.parametrize("speed", [0.0, 3.0, 20.0])
def test_a_pose_that_is_sent_faster_than_it_is_updated_gives_the_true_speed(egos, speed):
    at_50_hz = [(START + k * SECOND // 50, speed * (k // 10) / 5) for k in range(5 * STEPS)]
    links = [link(stamp, "map", "base_link", x) for stamp, x in at_50_hz]
    found = egos([*empty_lists(), *links])
    assert [it.speed for it in found] == pytest.approx([speed] * STEPS)
    assert [it.x for it in found] == pytest.approx([speed * k / 10 for k in range(STEPS)])


def test_a_car_that_brakes_to_rest_is_seen_to_stand(egos):
    braked = [min(k / 10, 0.5) for k in range(STEPS)]
    places = [4 * t - 4 * t**2 for t in braked]
    links = [link(stamp, "map", "base_link", x) for stamp, x in zip(STAMPS, places, strict=True)]
    assert [it.speed for it in egos([*empty_lists(), *links])[7:]] == [0] * 5


def test_obstacles_that_stop_are_missed_beside_slow_odometry_too(bag, replay):
    links = [link(START + k * SECOND, "map", "base_link", 2.0 * k) for k in range(9)]
    assert "they stop for good" in replay(bag([*empty_lists()[:3], *links]))[-1]["reason"]


def test_tf_on_a_bend_gives_the_speed_and_the_yaw_rate(egos):
    entries = empty_lists()
    for step, stamp in enumerate(STAMPS):
        yaw = 3 + step / 20  # 10 m/s on a radius of 20 m, through due west
        entries.append(
            link(stamp, "map", "base_link", 20 * math.sin(yaw), -20 * math.cos(yaw), yaw)
        )
    for ego in egos(entries):
        assert (ego.speed, ego.yaw_rate) == pytest.approx((10, 0.5))


def test_the_car_is_placed_in_map_and_a_jump_of_localisation_is_no_speed(egos):
    entries = [
        *empty_lists(),
        link(START - 9, "base_footprint", "base_link", 1.0, topic="/tf_static"),
    ]
    for step, stamp in enumerate(STAMPS):
        entries.append(link(stamp - 5, "map", "odom", 100.0 + 0.5 * (step > 5)))
        entries.append(link(stamp, "odom", "base_footprint", float(step)))
    found = egos(entries)
    assert (found[0].x, found[-1].x) == pytest.approx((101, 112.5))
    assert [it.speed for it in found] == pytest.approx([10] * STEPS)


def test_a_car_of_another_name_must_be_named(bag, replay):
    links = [link(stamp, "map", "hero", 2.0 * step) for step, stamp in enumerate(STAMPS)]
    path = bag([*others(), *links])
    with pytest.raises(InputError, match="bag0: .* --base-frame .*move: hero"):
        replay(path)
    assert to_react(replay(path, "--base-frame", "hero")) == TO_REACT


def test_tf_that_ends_is_stale(bag, replay):
    links = [link(stamp, "map", "base_link", 2.0 * step) for step, stamp in enumerate(STAMPS[:3])]
    assert "odometry: stale" in replay(bag([*others(), *links]))[-1]["reason"]
