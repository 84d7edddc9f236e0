"""An answer's work is bounded, and running out of it makes no verdict wrong."""

import gc
import tracemalloc

import numpy as np
import pytest
from families import EVERYDAY, scene_of
from hard_scenes import followers, many_futures, rough_road_with_a_verge
from referee import assert_escape

from hj_safety import Monitor, Scene
from hj_safety.online import decision
from hj_safety.online.reasons import NO_LATER_ESCAPE, NOTHING_EXAMINED, OVER_BUDGET

CAR = {"length": 4.5, "width": 1.8}


def assert_full_braking(data, result):
    t, speed = result.trajectory[:, 0], result.trajectory[:, 4]
    assert t[-1] == 5
    assert np.all(speed <= np.maximum(data["ego"]["speed"] - 7.5 * t, 0) + 1e-6)


@pytest.mark.parametrize("build", [followers, many_futures, rough_road_with_a_verge])
def test_a_scene_past_the_budget_is_unknown_and_brakes(checker, build):
    data = build(np.random.default_rng(0))
    scene = Scene.model_validate(data)
    result, again = checker.check(scene), checker.check(scene)
    assert result.verdict == "unknown"
    assert result.reason.startswith(OVER_BUDGET)
    assert_full_braking(data, result)
    assert (again.reason, again.trajectory.tolist()) == (result.reason, result.trajectory.tolist())


def test_wherever_the_budget_ends_the_verdict_is_the_same_or_unknown(checker, monkeypatch):
    rng, reasons = np.random.default_rng(0), []
    for data in (scene_of(it.__name__, seed) for it in EVERYDAY for seed in range(4)):
        scene = Scene.model_validate(data)
        full = checker.check(scene)
        for budget, reserve in 10 ** rng.uniform(2, 4.7, (4, 2)):
            with monkeypatch.context() as patch:
                patch.setattr(decision, "BUDGET", budget)
                patch.setattr(decision, "_RESERVE", reserve)
                result = checker.check(scene)
            reasons.append(result.reason)
            assert result.trajectory[-1, 0] == 5
            assert result.verdict == ("unknown" if OVER_BUDGET in result.reason else full.verdict)
            if NO_LATER_ESCAPE in result.reason:
                assert result.time_to_react == 0
                assert_escape(data, result)
    assert {OVER_BUDGET, NOTHING_EXAMINED} < set(reasons)
    assert any(NO_LATER_ESCAPE in it for it in reasons)


def test_a_patient_monitor_that_examined_nothing_does_not_let_the_car_drive_on(
    checker, monkeypatch
):
    monkeypatch.setattr(decision, "BUDGET", 0)
    monkeypatch.setattr(decision, "_RESERVE", 0)
    monitor = Monitor(checker, "road_traffic.yaml")
    status = monitor.step(0.0, {"x": 0, "y": 0, "speed": 5}, [CAR | {"x": 12, "y": 0}])
    assert (status.action, status.result.verdict) == ("escape", "unknown")
    assert status.cause == "input"
    assert status.result.trajectory[-1, 4] == 0


def test_giving_up_inside_a_kernel_leaks_nothing(checker, monkeypatch):
    """A kernel that counts references does not release them when an exception passes."""
    scene = Scene.model_validate(scene_of("traffic", 0) | {"vehicle": {"model": "single_track"}})

    def held_after_giving_up():
        for budget in np.geomspace(1e3, 6e4, 20):
            monkeypatch.setattr(decision, "BUDGET", budget)
            checker.check(scene)
        gc.collect()
        of_arrays = tracemalloc.DomainFilter(True, np.lib.tracemalloc_domain)
        return sum(it.size for it in tracemalloc.take_snapshot().filter_traces([of_arrays]).traces)

    tracemalloc.start()
    try:
        assert held_after_giving_up() == held_after_giving_up()
    finally:
        tracemalloc.stop()
