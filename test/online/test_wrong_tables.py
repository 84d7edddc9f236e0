"""The tables only propose. With wrong but well-formed ones, verdicts must stay sound."""

import copy

import numpy as np
import pytest
from families import EVERYDAY, scene_of
from referee import assert_escape

from hj_safety import Scene

SPOILED = {
    "all safe": lambda values, random: np.full_like(values, 2000),
    "all lost": lambda values, random: np.full_like(values, -2000),
    "upside down": lambda values, random: -values,
    "noise": lambda values, random: np.resize(random.permutation(values[::997]), values.shape),
}


@pytest.mark.parametrize("name", SPOILED)
def test_verdicts_stay_sound(checker, name):
    library, misled = checker._library, copy.copy(checker)
    values = SPOILED[name](library.values, np.random.default_rng(0))
    values.flags.writeable = library.values.flags.writeable
    misled._library = library._replace(values=values)
    changed = 0
    for family in EVERYDAY:
        for seed in range(6):
            data = scene_of(family.__name__, seed)
            right, result = (it.check(Scene.model_validate(data)) for it in (checker, misled))
            if result.verdict == "avoidable":
                assert_escape(data, result)
            assert {str(right.verdict), str(result.verdict)} != {"avoidable", "unavoidable"}
            changed += result.margin != right.margin
    assert changed > 20
