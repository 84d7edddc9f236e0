"""`Checker.margin_at` beside the verdict, at states drawn round fresh scenes.

    python benchmarks/region.py [--seed N] [--scenes N] [SCENES.jsonl ...]

Each file of scenes, such as moments on real roads, gets a row of its own. Both costs are processor
time in this one process, so their ratio does not depend on what else the machine does.
"""

import argparse
import json
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from families import EVERYDAY, FAMILIES, Data, scene_of
from report import print_header, print_row

from hj_safety import Checker, Scene
from hj_safety.model.clearance import clearance_now
from hj_safety.tables.generation import ensure_default_tables

BATCH = 4000  # states that are rated round each scene
CHECKED = 20  # of those, which get a verdict too
SPREAD = np.array([10.0, 2.0, 0.15, 5.0])  # m ahead, m aside, rad and m/s, either way
CLEARLY_SAFE = 0.2  # m
SINGLE_TRACK = {"vehicle": {"model": "single_track"}}


class Comparison(NamedTuple):
    """The arrays have an entry for each state that got a verdict."""

    margins: np.ndarray
    verdicts: np.ndarray
    starts_clear: np.ndarray  # whether the car touches nothing at t = 0
    seconds_a_state: float
    seconds_an_answer: float


def states_round(scene: Scene, count: int, random: np.random.Generator) -> np.ndarray:
    """Rows (x, y, yaw, speed), evenly spread round the scene's own car."""
    ego = scene.ego
    ahead, aside, turn, faster = random.uniform(-SPREAD, SPREAD, (count, 4)).T
    place = complex(ego.x, ego.y) + (ahead + 1j * aside) * np.exp(1j * ego.yaw)
    return np.column_stack([place.real, place.imag, ego.yaw + turn, abs(ego.speed + faster)])


def started_at(data: Data, state: np.ndarray) -> Scene:
    ego = data["ego"] | dict(zip(("x", "y", "yaw", "speed"), state.tolist(), strict=True))
    return Scene.model_validate(data | {"ego": ego})


def compare(checker: Checker, scenes: list[Data], seed: int, batch: int = BATCH) -> Comparison:
    random = np.random.default_rng(seed)
    margins, verdicts, starts_clear = [], [], []
    rating = answering = 0.0
    for data in scenes:
        scene = Scene.model_validate(data)
        states = states_round(scene, batch, random)
        moved = [started_at(data, state) for state in states[:CHECKED]]
        began = time.process_time()
        margins += checker.margin_at(scene, states)[:CHECKED].tolist()
        rated = time.process_time()
        verdicts += [checker.check(it).verdict.value for it in moved]
        answering += time.process_time() - rated
        rating += rated - began
        starts_clear += [clearance_now(it) > 0 for it in moved]
    return Comparison(
        margins=np.array(margins),
        verdicts=np.array(verdicts),
        starts_clear=np.array(starts_clear),
        seconds_a_state=rating / (batch * len(scenes)),
        seconds_an_answer=answering / len(verdicts),
    )


def print_comparison(title: str, found: Comparison) -> None:
    decided = found.verdicts != "unknown"
    agrees = np.where(found.verdicts == "avoidable", found.margins > 0, found.margins <= 0)
    shares = (
        np.isfinite(found.margins),
        agrees[decided],
        agrees[decided & found.starts_clear],
        found.margins[found.verdicts == "unavoidable"] > CLEARLY_SAFE,
        found.margins[~decided] > CLEARLY_SAFE,
    )
    print_row(
        title,
        *(f"{100 * it.mean():.1f}% of {len(it):,}" if len(it) else "none" for it in shares),
        f"{1e6 * found.seconds_a_state:.1f}",
        f"1/{found.seconds_an_answer / found.seconds_a_state:,.0f}",
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", nargs="*", type=Path, help="more scenes, one a line")
    parser.add_argument("--seed", type=int, default=1000, help="the first of the fresh scenes")
    parser.add_argument("--scenes", type=int, default=20, help="of each family")
    arguments = parser.parse_args()

    seeds = range(arguments.seed, arguments.seed + arguments.scenes)
    everyday = [it.__name__ for it in EVERYDAY]
    usual = [scene_of(family, seed) for family in everyday for seed in seeds]
    unusual = [scene_of(it, seed) for it in FAMILIES if it not in everyday for seed in seeds]
    groups = {
        "Ten everyday families": usual,
        "Those, single-track": [it | SINGLE_TRACK for it in usual],
        "Three that no class was made for": unusual,
    }
    for path in arguments.files:
        groups[path.name] = [json.loads(line) for line in path.read_text().splitlines()]

    checker = Checker(ensure_default_tables())
    print_header(
        "Scenes",
        "Get a margin",
        "Sign agrees",
        "Where the car starts clear",
        f"`unavoidable` over {CLEARLY_SAFE} m",
        f"`unknown` over {CLEARLY_SAFE} m",
        "µs a state",
        "Of an answer",
    )
    for title, scenes in groups.items():
        print_comparison(title, compare(checker, scenes, arguments.seed))


if __name__ == "__main__":
    main()
