"""The real node's records of interventions, and their replay."""

import json
import shutil
import sys
import time

import pytest
from command_line import hj_safety, refusal
from ros_peer import obstacle, obstacles, odometry, straight

from hj_safety import msg
from hj_safety.paths import shipped
from hj_safety.ros import qos

pytestmark = pytest.mark.long

pytest.importorskip("mcap", reason="the bag extra is not installed")

# Runs a command with a limit on the size of files, which fails a write as a full disk does.
FULL_DISK = (
    "import os, resource, sys; resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000));"
    "os.execv(sys.argv[1], sys.argv[1:])"
)
SPEED = 15.0


class Approach:
    """The car holds its speed in one lane, whatever it is told."""

    def __init__(self, peer):
        self.peer, self.began = peer, time.time()
        self.statuses = peer.listen(msg.SafetyStatus, "hj_safety/status")
        peer.state()
        peer.publish("hj_safety/input/road", straight(-1.75, 1.75), qos.LATCHED)

    def x(self, now):
        return SPEED * (now - self.began)

    def until(self, action, *standing_at, lists=True):
        def messages(now):
            seen = obstacles(now, *(obstacle(it, id="van") for it in standing_at))
            return {"odometry": odometry(now, self.x(now), speed=SPEED)} | (
                {"obstacles": seen} if lists else {}
            )

        code = getattr(msg.SafetyStatus, f"ACTION_{action}")
        self.peer.feed(messages, self.statuses, lambda it: it.action == code)

    def calm_for(self, seconds):
        end = time.monotonic() + seconds
        while time.monotonic() < end:
            self.until("NONE")

    def meets_a_van(self):
        self.until("ESCAPE", self.x(time.time()) + 45)
        self.until("NONE")


@pytest.fixture(scope="module")
def folder(start_node, tmp_path_factory):
    """With the record of an escape, which begins long after the road came, and that of a fault."""
    folder = tmp_path_factory.mktemp("records")
    record = {"record.folder": folder, "record.before": 2.0, "record.after": 0.5}
    # With the default timeout, a busy machine could add the record of a fault of its own.
    file = shipped("config") / "road_traffic.yaml"
    peer = start_node(params_file=file, rate=20, timeout=1.5, **record)
    drive = Approach(peer)
    drive.calm_for(5)
    assert peer.set({"vehicle.max_brake": 6.0}).successful
    drive.meets_a_van()
    drive.calm_for(1)
    drive.until("STOP", lists=False)
    peer.close()
    return folder


def replayed(*arguments):
    done = hj_safety("replay", *arguments, "--json")
    assert done.returncode == 0, done.stderr
    return [json.loads(it) for it in done.stdout.splitlines()], done.stderr


def test_each_record_gives_the_same_actions_and_names_its_cause(folder):
    for path, cause, action in zip(
        sorted(folder.iterdir()), ("van", "input"), ("escape", "stop"), strict=True
    ):
        steps, summary = replayed(path)
        assert [it["action"] for it in steps] == [it["recorded_action"] for it in steps]
        assert (action, cause) in {(it["action"], it["cause"]) for it in steps}
        assert f"recorded for {cause}: " in summary
        assert "there is no road" not in summary


def test_other_parameters_show_what_they_would_have_changed(folder, tmp_path):
    (params := tmp_path / "late.yaml").write_text(
        "hj_safety: {ros__parameters: {action: {warn: 0.0}}}"
    )
    steps, summary = replayed(min(folder.iterdir()), "--params", params)
    assert ("none", "warn") in {(it["action"], it["recorded_action"]) for it in steps}
    assert "actions differ from the node's" in summary


def test_a_folder_of_records_is_a_fleet_and_not_one_drive(folder, tmp_path):
    assert "holds several records" in hj_safety("replay", folder, "--json").stderr
    done = hj_safety("replay", folder, "--jobs", 1, "--summary", tmp_path / "summary.json")
    drives = json.loads((tmp_path / "summary.json").read_text())["drives"]
    assert (done.returncode, len(drives), drives[0]["interventions"]) == (0, 2, 1)


def test_another_reader_of_bags_opens_a_record(folder):
    reader = pytest.importorskip("mcap_ros2.reader")
    heard = {
        it.channel.topic: it.ros_msg for it in reader.read_ros2_messages(min(folder.iterdir()))
    }
    assert heard["/hj_safety/input/odometry"].twist.twist.linear.x == SPEED
    assert heard["/hj_safety/input/road"].y_max == 1.75


def test_a_record_that_is_cut_off_is_named(folder, tmp_path):
    cut = shutil.copy(min(folder.iterdir()), tmp_path / "cut.mcap")
    cut.write_bytes(cut.read_bytes()[:3000])
    assert "cut.mcap" in refusal(hj_safety("replay", cut))


@pytest.mark.parametrize("fault", ["full", "no folder"])
def test_a_disk_that_fails_costs_only_the_record(start_node, tmp_path, fault):
    (tmp_path / "no folder").touch()
    wrapper = (sys.executable, "-c", FULL_DISK) if fault == "full" else ()
    peer = start_node(wrapper=wrapper, **{"record.folder": tmp_path / fault, "record.after": 0.1})
    drive = Approach(peer)
    for count in (1, 2):
        drive.calm_for(1)
        drive.meets_a_van()
        peer.until(lambda count=count: peer.log.read_text().count("a record is lost") >= count)
    assert not [it for it in tmp_path.rglob("*") if it.name not in ("full", "no folder")]
