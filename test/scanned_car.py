"""A kinematic 1:10 car in the room. It publishes its odometry and scans, and obeys the gate."""

import cmath
import math
import time

import numpy as np
from geometry_msgs.msg import Twist, Vector3
from nav_msgs.msg import MapMetaData, OccupancyGrid, Odometry
from ros_peer import header, odometry, place
from scanned_room import ANGLES, CELL, ORIGIN, ROOM, ranges_from, scan_fields
from sensor_msgs.msg import LaserScan
from simulated_time import SimulatedTime

from hj_safety.ros import qos

LASER = 0.1  # m ahead of the centre
_CORNERS = np.array([0.29 + 0.155j, 0.29 - 0.155j, -0.29 + 0.155j, -0.29 - 0.155j])
_BRAKES, _THROTTLE, _REAR_AXLE, _TIGHTEST = 6.0, 3.0, 0.17, 0.75  # m/s², m/s², m and m
_CYCLE, _STEPS = 0.025, 10  # s between two commands, and steps of the motion in that time
_STEP = _CYCLE / _STEPS
OF_THE_NODES = {
    "odometry": ("hj_safety/input/odometry", "hj_safety_gate/input/odometry"),
    "scan": "hj_safety/input/scan",
    "wanted": "hj_safety_gate/input/command",
    "safe": "hj_safety_gate/output/command",
}


def laser_scan(seconds, ranges):
    return LaserScan(header=header(seconds, "laser"), **scan_fields(ranges))


def room_grid(values):
    info = MapMetaData(resolution=CELL, height=values.shape[0], width=values.shape[1])
    place(info.origin, *ORIGIN, 0)
    return OccupancyGrid(header=header(0), info=info, data=values.ravel().tolist())


class SmallCar:
    """Its driver wants to go straight on, at the far wall. Its scanner publishes best effort.

    It drives in simulated time.
    """

    def __init__(self, node, spin, explain, topics=OF_THE_NODES):
        self._time, self._explain = SimulatedTime(node, spin, explain), explain
        self._states = [node.create_publisher(Odometry, it, 1) for it in topics["odometry"]]
        self._scans = node.create_publisher(LaserScan, topics["scan"], qos.INPUT)
        self._commands = node.create_publisher(Twist, topics["wanted"], 1)
        self._told = [Twist()]
        node.create_subscription(Twist, topics["safe"], self._told.append, 1)
        self.place, self.yaw, self.speed, self._curvature = 0j, 0.0, 0.0, 0.0
        self.scans, self.least_gap = True, math.inf

    def until(self, condition, wanted, seconds=120):
        deadline = time.monotonic() + seconds
        while not condition():
            assert time.monotonic() < deadline, (self.place, self.speed, self._explain())
            assert self.least_gap > 0, (self.place, self.speed, self._explain())
            self._cycle(wanted)

    def goes_on(self, seconds, wanted):
        end = self._time.now + seconds
        self.until(lambda: self._time.now > end, wanted)

    def _cycle(self, wanted):
        for _ in range(_STEPS):
            self._move(self._told[-1])
        corners = self.place + cmath.rect(1, self.yaw) * _CORNERS
        x, y = corners.real, corners.imag
        gaps = x - ROOM[0], ROOM[1] - x, y - ROOM[2], ROOM[3] - y
        self.least_gap = min(self.least_gap, np.min(gaps))
        self._time.step(_CYCLE, lambda now: self._publish(now, wanted))

    def _publish(self, now, wanted):
        yaw_rate = self.speed * self._curvature
        state = odometry(now, self.place.real, self.place.imag, self.yaw, self.speed, yaw_rate)
        for publisher in self._states:
            publisher.publish(state)
        if self.scans:
            eye = self.place + cmath.rect(LASER, self.yaw)
            self._scans.publish(laser_scan(now, ranges_from(eye, self.yaw + ANGLES)))
        self._commands.publish(Twist(linear=Vector3(x=wanted)))

    def _move(self, told):
        change = min(max(told.linear.x - self.speed, -_BRAKES * _STEP), _THROTTLE * _STEP)
        self.speed = max(self.speed + change, 0.0)
        curvature = told.angular.z / told.linear.x if told.linear.x else 0.0
        curvature = min(max(curvature, -1 / _TIGHTEST), 1 / _TIGHTEST)
        self._curvature += min(max(curvature - self._curvature, -10 * _STEP), 10 * _STEP)
        sideways = _REAR_AXLE * self._curvature
        self.place += cmath.rect(self.speed * _STEP, self.yaw) * complex(1, sideways)
        self.yaw += self.speed * self._curvature * _STEP
