"""The lanes for cars in an OpenDRIVE `.xodr` file, seen from above.

A road has a reference line. `s` runs along it and `t` to its left, both in m.

Lines, arcs and spirals are evaluated by pyclothoids. The libraries that read whole files are not
used. pyxodr fails on CARLA's towns. Its fork pyxodr-omega-prime parses XML with no limits, divides
by zero on a spiral of constant curvature, and knows no superelevation. CARLA's reader and
pyopendrive lack some of our Python versions.
"""

from hj_safety.io.maps.opendrive.network import read_drivable

__all__ = ["read_drivable"]
