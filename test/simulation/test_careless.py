"""The careless driver, and what a run says of how far it got."""

import numpy as np
import pytest

from hj_safety.control.command import Command
from hj_safety.io.scenes import parse_scene
from hj_safety.model.result import Result, Verdict
from hj_safety.monitor.action import Action
from hj_safety.simulation.loop import drive_scene
from hj_safety.simulation.run import Conditions

CALM = Result(verdict=Verdict.AVOIDABLE, reason=""), Action.NONE
SMALL = {"length": 0.5, "width": 0.3, "min_turn_radius": 0.75, "max_yaw_rate": 4}
OPEN_GROUND = parse_scene({"ego": {"x": 0, "y": 0, "speed": 0}, "vehicle": SMALL})


def driven(gate=lambda t, ego, wanted: wanted, seed=0, say=lambda line: None):
    conditions = Conditions(careless=3, duration=6, seed=seed)
    return drive_scene(OPEN_GROUND, conditions, lambda sight: CALM, gate, say)


def test_it_sets_off_and_turns_both_ways_below_its_top_speed():
    run = driven()
    times, speeds, yaw_rates = run.trajectory[:, [0, 4, 6]].T
    assert 1.5 < speeds.max() <= 3
    assert yaw_rates.min() < -0.5 < 0.5 < yaw_rates.max()
    travelled = np.sum((speeds[1:] + speeds[:-1]) / 2 * np.diff(times))
    assert run.distance == pytest.approx(travelled, rel=1e-3)
    assert run.summary().endswith(f"drove {run.distance:.1f} m, never stuck, overruled 0.0%")


def test_a_seed_fixes_the_drive():
    assert np.array_equal(driven(seed=1).trajectory, driven(seed=1).trajectory)
    assert not np.array_equal(driven(seed=1).trajectory, driven(seed=2).trajectory)


@pytest.mark.parametrize(("until", "is_stuck"), [(4.0, False), (5.5, True)])
def test_a_car_that_is_held_for_long_is_stuck(until, is_stuck):
    lines = []
    run = driven(
        lambda t, ego, it: Command(-8.0, 0.0) if 1.5 <= t < until else it, say=lines.append
    )
    assert run.stuck_at == (pytest.approx(1.7, abs=0.2) if is_stuck else None)
    assert ("STUCK" in run.summary()) == is_stuck
    assert run.to_dict()["overruled"] == pytest.approx((until - 1.5) / 6)
    assert lines == []
