"""The gate with each stack's real messages, over DDS."""

import pytest
from gated_drive import Drive
from rclpy.qos import DurabilityPolicy, QoSProfile
from ros_peer import STARTING, header

from hj_safety import msg

pytestmark = pytest.mark.long

TYPES = {
    "autoware": ("autoware_control_msgs", "Control"),
    "ackermann": ("ackermann_msgs", "AckermannDriveStamped"),
    "ackermann_unstamped": ("ackermann_msgs", "AckermannDrive"),
    "twist": ("geometry_msgs", "Twist"),
    "twist_stamped": ("geometry_msgs", "TwistStamped"),
}


def type_of(name):
    package, kind = TYPES[name]
    return getattr(
        pytest.importorskip(f"{package}.msg", reason=f"{package} is not installed"), kind
    )


def body_of(message):
    for name in ("longitudinal", "drive", "twist"):
        message = getattr(message, name, message)
    return message


def asking(kind, speed, acceleration=0.0, is_stamped=True):
    def command(now):
        message = kind()
        if is_stamped and hasattr(stamped := getattr(message, "header", message), "stamp"):
            stamped.stamp = header(now).stamp
        body = body_of(message)
        if hasattr(body, "linear"):
            body.linear.x = speed
        else:
            setattr(body, "speed" if hasattr(body, "speed") else "velocity", speed)
            body.acceleration = acceleration
        made.append(message)
        return message

    made = command.made = []
    return command


def asked_for(message):
    """The speed, and the acceleration or None."""
    body = body_of(message)
    if hasattr(body, "linear"):
        return body.linear.x, None
    return body.speed if hasattr(body, "speed") else body.velocity, body.acceleration


@pytest.fixture(scope="module")
def peer(start_node):
    return start_node(rate=20, timeout=1.0)


@pytest.fixture
def drive_with(peer):
    def start(name):
        return Drive(peer, type_of(name), command_type=name, timeout=1.0)

    yield start
    peer.stop_gate()
    peer.forget_topics()


@pytest.mark.parametrize("name", TYPES)
def test_every_stop_says_speed_0_and_no_throttle(drive_with, name):
    drive, kind, has_accel = drive_with(name), type_of(name), not name.startswith("twist")
    for is_stamped in (True, False):
        command = asking(kind, 20.25, 0.5, is_stamped)
        drive.until(lambda it=command: drive.sent and drive.sent[-1] in it.made, command, STARTING)

    drive.others = [complex(14, y) for y in range(-8, 9, 2)]
    drive.until(lambda: asked_for(drive.sent[-1])[0] == 0, command)
    assert not has_accel or asked_for(drive.sent[-1])[1] < -6
    drive.others = []
    drive.until(lambda: drive.sent[-1] in command.made, command)
    drive.until(lambda: asked_for(drive.sent[-1]) == (0, -4 if has_accel else None))

    drive.until(lambda: drive.sent[-1] in command.made, command)
    drive.peer.stop_gate()
    drive.peer.spin(0.5)
    assert asked_for(drive.sent[-1]) == (0, -8 if has_accel else None)


def test_a_speed_that_a_limit_forbids_is_lowered_whatever_the_acceleration(start_node):
    def command(now):
        limits = {"max_accel": 0.5, "min_steer": -1.0, "max_steer": 1.0}
        guidance = msg.Guidance(header=header(now), valid_for=1.0, trusts_driver=False, **limits)
        peer.publish("hj_safety/guidance", guidance)
        return asking(kind, 40.0, 0.4)(now)

    kind, peer = type_of("ackermann"), start_node(autostart=False)
    drive = Drive(peer, kind, command_type="ackermann", timeout=1.0)
    drive.until(lambda: drive.sent and drive.sent[-1].drive.acceleration > 0, command, STARTING)
    drive.reported("could be read as more throttle", command)
    assert asked_for(drive.sent[-1]) == pytest.approx((20.2, 0.4))
    assert max(it.drive.speed for it in drive.sent) < 20.25


def test_a_transient_local_subscriber_hears_the_gate(drive_with):
    drive = drive_with("twist")
    as_awsim = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
    topic, kind = "hj_safety_gate/output/command", type_of("twist")
    heard = drive.peer.listen(kind, topic, as_awsim)
    drive.until(lambda: heard and heard[-1].linear.x == 20, asking(kind, 20.0), STARTING)
