import numpy as np
import pytest
from referee import assert_escape

from hj_safety import Scene


@pytest.fixture
def ask(checker):
    """Every escape also goes to the referee."""

    def ask(data, **options):
        result = checker.check(Scene.model_validate(data), **options)
        assert np.isfinite(result.trajectory).all()
        if result.verdict == "avoidable":
            assert_escape(data, result)
        else:
            assert (result.clearance, result.time_to_react) == (None, None)
        return result

    return ask
