"""Feeds a running node, and picks out the statuses that answer what it was fed."""

from diagnostic_msgs.msg import DiagnosticArray
from hj_safety.msg import SafetyStatus
from ros_peer import STARTING, header, obstacles, odometry

from hj_safety.monitor.messages.geometry import nanoseconds

LANE = {"road.kind": "straight", "road.y_min": -1.75, "road.y_max": 1.75}
AVOIDABLE, UNAVOIDABLE = SafetyStatus.AVOIDABLE, SafetyStatus.UNAVOIDABLE


def connect(start_node, **parameters):
    peer = start_node(**LANE | parameters)
    statuses = peer.listen(SafetyStatus, "hj_safety/status")
    peer.until(lambda: statuses, STARTING)
    return peer, statuses


def seeing(*entries, **ego):
    return lambda now: {"odometry": odometry(now, **ego), "obstacles": obstacles(now, *entries)}


def verdict_is(verdict):
    return lambda status: status.verdict == verdict


def refuses(*words):
    def wanted(status):
        said = all(word in status.reason for word in words)
        return said and status.verdict == SafetyStatus.UNKNOWN and not status.input_valid

    return wanted


def status_on(link, *entries, frame="map", more=lambda now: {}, refused=(), **ego):
    """The verdict on these very obstacles, or else the refusal that has the words in `refused`.

    `more` has the other inputs.
    """
    (peer, statuses), stamps = link, []

    def messages(now):
        stamps.append(header(now).stamp)
        # With the odometry a little older, a status has the stamp of its list.
        state = {"odometry": odometry(now - 1e-4, **ego)} | more(now - 1e-4)
        return state | {"obstacles": obstacles(now, *entries, frame=frame)}

    wanted = refuses(*refused) if refused else lambda it: it.header.stamp in stamps[3:]
    return peer.feed(messages, statuses, wanted)


def with_stamp_of(status, peer, heard):
    return peer.until(lambda: next((it for it in heard if it.header == status.header), None))


def diagnosis_on(link, *entries, **keys):
    """The level and the values of the next diagnostics about these obstacles."""
    peer, heard = link[0], []
    subscription = peer.node.create_subscription(DiagnosticArray, "/diagnostics", heard.append, 10)
    since = nanoseconds(status_on(link, *entries, **keys).header.stamp)

    def arrived():
        status_on(link, *entries, **keys)
        return [it for it in heard if nanoseconds(it.header.stamp) > since]

    # Clients of the first releases, which sent only this one, may take it by its place.
    report = peer.until(arrived)[0].status[0]
    peer.node.destroy_subscription(subscription)
    return report.level, {it.key: it.value for it in report.values}
