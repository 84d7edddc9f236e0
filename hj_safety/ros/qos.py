"""Quality of service, by purpose."""

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

# Matches a publisher of either reliability, and never queues old data.
INPUT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
# For a road that was published once, perhaps before the node started.
# A publisher with it is heard by every subscriber, be that transient-local or not.
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
TF = QoSProfile(depth=100, reliability=ReliabilityPolicy.BEST_EFFORT)
TF_STATIC = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
EVERY_MESSAGE = QoSProfile(depth=100, reliability=ReliabilityPolicy.RELIABLE)
OUTPUT = QoSProfile(depth=1, reliability=ReliabilityPolicy.RELIABLE)
