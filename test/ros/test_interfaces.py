"""What a user is told where ROS cannot be had."""

import platform

import pytest

from hj_safety.errors import InputError
from hj_safety.ros import interfaces


@pytest.fixture
def installed(monkeypatch, tmp_path):
    """The modules that can be found, in an empty environment."""
    names = set()
    monkeypatch.setattr(interfaces, "find_spec", lambda name: name in names or None)
    monkeypatch.setattr(interfaces, "PACKAGE", tmp_path)
    monkeypatch.setattr("sys.prefix", str(tmp_path))
    return names


def test_an_unsupported_platform_is_pointed_to_the_simulation(installed, monkeypatch):
    monkeypatch.setattr(platform, "machine", lambda: "aarch64")
    with pytest.raises(InputError, match="only for Linux on x86-64.*hj-safety simulate"):
        interfaces.require_interfaces()


def test_a_system_ros_is_pointed_to_colcon(installed):
    installed.add("rclpy")
    with pytest.raises(InputError, match="colcon"):
        interfaces.require_interfaces()


def test_a_missing_compiler_is_named(installed, monkeypatch, tmp_path):
    installed.update({"rclpy", "ros_wheels_bootstrapper"})
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("CXX", raising=False)
    with pytest.raises(InputError, match=r"needs a C\+\+ compiler"):
        interfaces.require_interfaces()
