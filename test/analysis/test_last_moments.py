"""Which states are tried, when the answers of a search have gaps."""

from types import SimpleNamespace

import numpy as np
import pytest

from hj_safety.analysis.last_moments import last_moments

TIMES = 10 - 0.1 * np.arange(100)


def escaping_from(indices):
    return lambda time: np.array([[time]]) if time in TIMES[indices] else None


@pytest.mark.parametrize("seed", range(20))
def test_the_latest_escape_of_the_last_seconds_is_found_whatever_gaps_follow(seed):
    random = np.random.default_rng(seed)
    brakes, escapes = (random.choice(20, 3, replace=False) for _ in range(2))
    first = min(*brakes, *escapes)
    foresight = SimpleNamespace(
        braking_from=escaping_from(brakes),
        escape_from=escaping_from(escapes),
        is_proven_from=lambda time: time > TIMES[first],
    )
    found = last_moments(foresight, TIMES, is_a_collision=True)
    assert found.braking[0, 0] == TIMES[brakes.min()]
    assert found.escape[0, 0] == TIMES[first]
    assert found.proven_from == (TIMES[first - 1] if first else None)
