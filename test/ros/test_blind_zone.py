"""The service that clears the blind zone, with a node in another process."""

import pytest
from ros_peer import obstacle
from ros_statuses import connect, diagnosis_on, status_on
from std_srvs.srv import Trigger

pytestmark = pytest.mark.long


def test_what_is_lost_before_the_bumper_stays_until_it_is_cleared(start_node):
    link = connect(start_node, **{"tracker.memory": 0.1, "timeout": 5.0, "rate": 10})
    for _ in range(3):
        status_on(link, obstacle(4, radius=0.3), speed=0)
    link[0].spin(0.2)
    assert diagnosis_on(link, speed=0)[1]["hidden"] == "1"
    reply = link[0].call(Trigger, "clear_blind_zone")
    assert (reply.success, reply.message) == (True, "objects cleared: 1")
    assert diagnosis_on(link, speed=0)[1]["remembered"] == "0"
