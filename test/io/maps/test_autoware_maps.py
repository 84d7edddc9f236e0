"""Real Autoware maps, with the cars that were recorded on them."""

import math

import pytest
import yaml
from maps import score

from hj_safety import Scene, Verdict
from hj_safety.io.maps import localised
from hj_safety.model.clearance import clearance_now
from hj_safety.model.roads import MapRoad

pytest.importorskip("pyproj", reason="needs the `map` extra")


@pytest.mark.parametrize(
    ("name", "snapshot"),
    [
        ("intersection", "object_on_adj_lane"),
        ("motion_velocity_planner_map", "subscribed_topics"),
        ("lanelet2_map", "subscribed_topics"),
    ],
)
def test_the_recorded_car_and_slow_starts_are_avoidable(shared, checker, name, snapshot):
    road = MapRoad(file=str(shared / "autoware" / f"{name}.osm"))
    text = (shared / "autoware" / f"{snapshot}.yaml").read_text()
    odometry = yaml.safe_load(text[text.index("\nself_odometry:") :])["self_odometry"]
    place, turn = odometry["pose"]["pose"]["position"], odometry["pose"]["pose"]["orientation"]
    yaw = 2 * math.atan2(turn["z"], turn["w"])
    speed = odometry["twist"]["twist"]["linear"]["x"]
    scene = Scene(ego={"x": place["x"], "y": place["y"], "yaw": yaw, "speed": speed}, road=road)
    assert clearance_now(localised(scene)) > 0
    assert checker.check(scene).verdict is Verdict.AVOIDABLE
    counts = score(checker, road, 15)
    assert counts["on avoidable"] == counts["on"] > 0
    assert counts["off avoidable"] == 0 < counts["off"]
