"""The example of a sampling planner."""

import runpy

from hj_safety.paths import shipped


def test_the_chosen_candidate_has_an_escape_and_driving_on_has_none(checker, tmp_path):
    planner = runpy.run_path(str(shipped("examples") / "planner.py"))
    candidates = planner["sample_candidates"]()
    chosen, margins = planner["plan"](checker, candidates)
    result = planner["confirm"](checker, candidates.ends[chosen])
    assert result.verdict == "avoidable"
    driving_on = candidates.ends[candidates.discomfort.argmin()]
    assert planner["confirm"](checker, driving_on).verdict != "avoidable"
    planner["picture"](candidates, margins, chosen, result).savefig(tmp_path / "planner.png")
    assert (tmp_path / "planner.png").stat().st_size > 10_000
