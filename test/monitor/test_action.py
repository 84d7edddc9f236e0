"""The action over streams of results."""

import numpy as np

from hj_safety import Result, Verdict
from hj_safety.monitor.action import Latch

REFUSED = Result(verdict=Verdict.UNKNOWN, reason="stale")


def result(time_to_react, verdict=Verdict.AVOIDABLE, horizon=5.0):
    trajectory = np.zeros((2, 7))
    trajectory[1, 0] = horizon
    return Result(verdict=verdict, reason="", time_to_react=time_to_react, trajectory=trajectory)


def actions(*stream):
    """Their initials, for results or times to react that are 0.2 s apart."""
    policy = Latch()
    results = (it if isinstance(it, Result) else result(it) for it in stream)
    return "".join(policy.decide(it, 0.2 * k).value[0] for k, it in enumerate(results))


def test_it_rises_at_once():
    assert actions(5, 1.3, 1.2, 0.4, 0.3) == "nnwwe"
    assert actions(5, 0) == "ne"
    for verdict in (Verdict.UNKNOWN, Verdict.UNAVOIDABLE):
        assert actions(5, result(None, verdict)) == "ne"


def test_it_does_not_flicker_at_a_threshold():
    assert actions(1.2, 1.3, 1.2, 1.3, 5, 5, 5) == "wwwwwnn"
    assert actions(0.3, 0.4, 1.0, 1.0, 1.0, 5, 5, 5) == "eeeeeeen"


def test_refused_input_is_stop_and_does_not_end_an_escape():
    assert actions(REFUSED, 5, 0.2, REFUSED, 0.6) == "snese"


def test_the_age_of_a_result_is_time_already_spent():
    assert Latch().decide(result(0.5), 0.0, age=0.25) == "escape"


def test_a_short_horizon_with_no_threat_is_quiet():
    assert actions(result(1.0, horizon=1.0)) == "n"


def test_a_clock_that_jumps_back_starts_afresh():
    policy = Latch()
    assert [policy.decide(result(0), 50), policy.decide(result(5), 3)] == ["escape", "none"]
