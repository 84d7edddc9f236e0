"""The gate in its own process beside the real node, with a controller and a car over DDS."""

import math

import pytest
from diagnostic_msgs.msg import DiagnosticStatus
from gated_drive import Drive, wanting
from ros_peer import STARTING, header

from hj_safety import msg


@pytest.fixture(scope="module")
def peer(start_node):
    return start_node(rate=20, timeout=1.0)


@pytest.fixture(scope="module")
def running(peer):
    return Drive(peer, timeout=1.0)


@pytest.fixture
def drive(running):
    running.others = []
    running.settle()
    running.reports.clear()
    return running


def test_a_safe_command_comes_out_as_it_went_in(drive):
    reply = drive.reply_to(wanting(-1.25, 0.002))
    assert (reply.accel, reply.steer) == (-1.25, 0.002)
    assert drive.reported("passing", wanting(0.5)).level == DiagnosticStatus.OK


@pytest.mark.parametrize(
    ("command", "accel", "words"),
    [
        (wanting(math.nan), -4, "accel is not finite"),
        (wanting(1.0, math.inf), -4, "steer is not finite"),
        (wanting(1.0, age=3.0), -4, "stale"),
        (wanting(1.0, age=-3.0), -4, "in the future"),
        (wanting(30.0), 3, "beyond the car's limits"),
    ],
)
def test_a_bad_command_never_comes_out_and_is_named(drive, command, accel, words):
    drive.sent.clear()
    drive.until(lambda: any(it.accel == accel for it in drive.sent), command)
    assert {it.accel for it in drive.sent} <= {0.5, accel}
    assert all(abs(it.steer) < 0.01 for it in drive.sent)
    assert drive.reported(words, wanting(0.5)).level == DiagnosticStatus.ERROR


def test_one_bad_command_is_named_among_others(drive):
    drive.reported("beyond the car's limits", wanting(30.0))
    drive.sent.clear()
    drive.cycle(wanting(math.nan))
    drive.until(lambda: drive.sent and drive.sent[-1].accel == -4, wanting(math.nan))
    assert drive.reported("accel is not finite", wanting(30.0)).message.startswith("stopping")


@pytest.mark.long
def test_it_brakes_by_itself_when_the_commands_stop(drive):
    drive.until(lambda: sum(it.accel == -4 for it in drive.sent) > 5)
    assert drive.reported("no command comes").level == DiagnosticStatus.ERROR


def test_it_takes_over_for_an_escape_and_for_a_refusal(drive):
    drive.others = [20.0]
    report = drive.reported("escaping", wanting(0.5))
    cause = next(it.value for it in report.values if it.key == "cause")
    assert report.level == DiagnosticStatus.WARN
    assert f"obstacle {cause}" in report.message
    statuses = (it for each in drive.reports for it in each.status)
    levels = {
        it.level for it in statuses if it.name == "hj_safety: action" and "escape:" in it.message
    }
    assert levels == {DiagnosticStatus.ERROR}
    drive.others = [math.nan]
    drive.reported("the monitor says stop", wanting(0.5))
    assert drive.reply_to(wanting(0.5)).accel < -3  # with the grip that the swerve leaves


@pytest.mark.long
def test_it_stops_the_car_when_the_monitor_is_killed_at_speed(drive):
    drive.peer.process.kill()
    drive.obeys = True
    drive.until(lambda: drive.speed == 0, wanting(0.5))
    assert drive.reported("fallen silent", wanting(0.5)).level == DiagnosticStatus.ERROR
    assert drive.reply_to(wanting(2.0)).accel == -8


@pytest.mark.long
def test_a_gate_that_only_reports_changes_nothing(running):
    running.peer.stop_gate()
    drive = Drive(running.peer, report_only=True)
    drive.until(lambda: drive.sent, wanting(30.0), STARTING)
    assert drive.reported("only reporting; stopping", wanting(30.0)).level == DiagnosticStatus.ERROR
    assert {it.accel for it in drive.sent} == {30.0}


def guidance_only(peer, make):
    """A gate whose guidance is `make(now)`, with no safety node."""
    peer.stop_gate()
    drive = Drive(peer, timeout=1.0)

    def command(now):
        peer.publish("hj_safety/guidance", make(now))
        return wanting(2.0)(now)

    return drive, command


@pytest.mark.long
def test_guidance_with_only_limits_is_kept_to_and_broken_surroundings_are_refused(running):
    def guidance(now):
        limits = {"max_accel": -1.5, "min_steer": -1.0, "max_steer": 1.0}
        return msg.Guidance(
            header=header(now), valid_for=1.0, trusts_driver=False, surroundings=given, **limits
        )

    given = msg.Surroundings()
    drive, command = guidance_only(running.peer, guidance)
    drive.until(lambda: drive.sent and drive.sent[-1].accel == -1.5, command, STARTING)
    given = msg.Surroundings(futures=[0.0] * 11)
    assert drive.reported("each future must have a name", command).level == DiagnosticStatus.ERROR
    drive.until(lambda: drive.sent[-1].accel == -8, command)


@pytest.mark.long
def test_a_gate_that_ends_in_an_escape_leaves_the_brakes_on(start_node):
    drive = Drive(start_node(rate=20, timeout=1.0), timeout=1.0)
    drive.settle()
    drive.others = [24.0]
    drive.reported("escaping", wanting(0.5))
    assert abs(drive.reply_to(wanting(0.5)).steer) > 0.005
    drive.peer.spin(0.2)
    drive.sent.clear()
    drive.peer.stop_gate()
    drive.peer.spin(1.0)
    assert drive.gate.returncode == 0
    assert len(drive.sent) > 2
    assert all(it.accel < -3 for it in drive.sent[-2:])
