"""Each figure of a result against a closed form. One that cannot be stood behind is None."""

import math

import pytest
from plain_scenes import CAR, ONE_LANE, ahead, scene


@pytest.mark.parametrize("reaction", [0.0, 0.35, 1.0, 2.5])
@pytest.mark.parametrize("gap", [80, 100, 120])
def test_the_time_to_react_leaves_the_reaction_time_and_the_stop(ask, gap, reaction):
    result = ask(scene(20, ahead(gap), road=ONE_LANE, vehicle={"reaction_time": reaction}))
    exact = (gap - 25) / 20 - reaction
    assert exact - 0.21 <= result.time_to_react <= exact


@pytest.mark.parametrize("behind", [-1, -4, -8])
def test_a_slewed_body_ends_the_time_to_react_though_its_centre_is_passed(ask, behind):
    lorry = {"x": 50 + behind, "y": 6, "yaw": -0.35, "length": 44, "width": 2.5}
    result = ask(scene(10, lorry, road=ONE_LANE, horizon=5))
    touches = lorry["x"] + (6 - 0.9 - 1.25 / math.cos(0.35)) / math.tan(0.35) - 2.25
    assert result.time_to_react <= (touches - 100 / 16) / 10


@pytest.mark.parametrize("grip", [1.5, 3, 5, 8, 11])
@pytest.mark.parametrize("vehicle", [{}, {"max_yaw_rate": 0.1}, {"length": 9}])
def test_the_margin_never_reads_as_safe_where_there_is_no_room(ask, grip, vehicle):
    """In t seconds no point of a car gets farther aside than grip · t² / 2 and its own swing."""
    gap = 25 * math.sqrt(2 * 0.9 / grip) + 4.5 - vehicle.get("length", 4.5)
    result = ask(scene(25, ahead(gap), vehicle=vehicle | {"grip": grip, "max_brake": grip}))
    assert result.verdict != "avoidable"
    assert result.margin is None or result.margin <= 0.1


def test_the_impact_speed_is_that_of_the_first_contact(ask):
    wall = ahead(14, width=3.5)
    neighbour = CAR | {"path": [[0, 0, 2.1, 0], [1, 20, -0.9, 0]]}
    result = ask(scene(20, wall, neighbour, road=ONE_LANE))
    assert result.verdict == "unavoidable"
    assert result.impact_speed == pytest.approx(math.hypot(3, 0.8), abs=0.4)


def test_no_contact_has_no_impact_speed(ask):
    result = ask(scene(20, ahead(25.2), road=ONE_LANE, safety_margin=0.5))
    assert (result.verdict, result.impact_speed) == ("unknown", None)
