"""`Checker.margin_at` beside the verdict, at states drawn round fresh scenes.

    python benchmarks/region.py [--seed N] [--scenes N] [--beside COMMIT] [SCENES.jsonl ...]

Each kind of traffic is met with each kind of car. Each file of scenes, such as moments on real
roads, gets a row of its own. With a commit, a cell is that commit's figure and then the present
one. All costs are processor time, and are taken scene by scene in turn, so their ratios do not
depend on what else the machine does.
"""

import argparse
import json
import math
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack
from itertools import product
from pathlib import Path
from typing import NamedTuple

import numpy as np
from earlier_commit import Worker, workers
from families import EVERYDAY, FAMILIES, Data
from region_families import ACROSS, CARS, TRAFFIC, scene_with
from report import print_header, print_row

from hj_safety import Checker, Scene
from hj_safety.model.clearance import clearance_now
from hj_safety.startup.default_tables import ensure_default_tables

BATCH = 4000  # states that are rated round each scene
CHECKED = 20  # of those, which get a verdict too
SPREAD = np.array([10.0, 2.0, 0.15, 5.0])  # m ahead, m aside, rad and m/s, either way
CLEARLY_SAFE = 0.2  # m
SINGLE_TRACK = {"vehicle": {"model": "single_track"}}

Rater = Callable[[Data, np.ndarray], tuple[list[float], float]]  # CHECKED margins, and seconds

_WORKER = f"""
import json, sys, time, numpy, hj_safety
checker = hj_safety.Checker(hj_safety.generate(output=sys.argv[1]))
for line in sys.stdin:
    data, rows = json.loads(line)
    scene, states = hj_safety.Scene.model_validate(data), numpy.array(rows)
    began = time.process_time()
    margins = checker.margin_at(scene, states)
    print(json.dumps([margins[:{CHECKED}].tolist(), time.process_time() - began]), flush=True)
"""


class Comparison(NamedTuple):
    """Each array has an entry for each state that got a verdict."""

    margins: np.ndarray  # in m, as if the car were no smaller than the default one
    verdicts: np.ndarray
    starts_clear: np.ndarray  # whether the car touches nothing at t = 0
    seconds_a_state: np.ndarray
    seconds_an_answer: np.ndarray

    def agrees(self) -> np.ndarray:
        return np.where(self.verdicts == "avoidable", self.margins > 0, self.margins <= 0)

    def hopeless_margins(self) -> np.ndarray:
        return self.margins[self.verdicts == "unavoidable"]


def smallness(scene: Scene) -> float:
    """The car's width as a share of the default's, at most 1. Lengths round it shrink with it."""
    return min(scene.vehicle.width / 1.8, 1.0)


def states_round(scene: Scene, count: int, random: np.random.Generator) -> np.ndarray:
    """Rows (x, y, yaw, speed), evenly spread round the scene's own car."""
    ego, size = scene.ego, smallness(scene)
    spread = SPREAD * (size, size, 1.0, math.sqrt(size))
    ahead, aside, turn, faster = random.uniform(-spread, spread, (count, 4)).T
    place = complex(ego.x, ego.y) + (ahead + 1j * aside) * np.exp(1j * ego.yaw)
    return np.column_stack([place.real, place.imag, ego.yaw + turn, abs(ego.speed + faster)])


def started_at(data: Data, state: np.ndarray) -> Scene:
    ego = data["ego"] | dict(zip(("x", "y", "yaw", "speed"), state.tolist(), strict=True))
    return Scene.model_validate(data | {"ego": ego})


def rater_of(checker: Checker) -> Rater:
    def rate(data: Data, states: np.ndarray) -> tuple[list[float], float]:
        scene, began = Scene.model_validate(data), time.process_time()
        margins = checker.margin_at(scene, states)
        return margins[:CHECKED].tolist(), time.process_time() - began

    return rate


def rater_in(worker: Worker) -> Rater:
    def rate(data: Data, states: np.ndarray) -> tuple[list[float], float]:
        assert worker.stdin
        assert worker.stdout
        print(json.dumps([data, states.tolist()]), file=worker.stdin, flush=True)
        return json.loads(worker.stdout.readline())

    return rate


def joined(parts: Iterable[list[Comparison]]) -> list[Comparison]:
    """Each part, like the result, has a comparison for each rater."""
    return [
        Comparison(*map(np.concatenate, zip(*of_one_rater, strict=True)))
        for of_one_rater in zip(*parts, strict=True)
    ]


def compare(
    checker: Checker, raters: list[Rater], scenes: list[Data], seed: int, batch: int = BATCH
) -> list[Comparison]:
    """One for each rater, at the same states."""
    random, parts = np.random.default_rng(seed), []
    for data in scenes:
        scene = Scene.model_validate(data)
        states = states_round(scene, batch, random)
        moved = [started_at(data, state) for state in states[:CHECKED]]
        began = time.process_time()
        verdicts = np.array([checker.check(it).verdict.value for it in moved])
        answering = np.full(CHECKED, (time.process_time() - began) / CHECKED)
        starts_clear = np.array([clearance_now(it) > 0 for it in moved])
        parts.append([])
        for margins, seconds in (rate(data, states) for rate in raters):
            margins, rating = (
                np.divide(margins, smallness(scene)),
                np.full(CHECKED, seconds / batch),
            )
            parts[-1].append(Comparison(margins, verdicts, starts_clear, rating, answering))
    return joined(parts)


def _in_turn(form: str, figures: Iterable[float]) -> str:
    return " → ".join(form.format(it) for it in figures)


def _share(found: list[Comparison], marks_of: Callable[[Comparison], np.ndarray]) -> str:
    marks = [marks_of(it) for it in found]
    if not len(marks[0]):
        return "none"
    return _in_turn("{:.1%}", map(np.mean, marks)) + f" of {len(marks[0]):,}"


def print_table(heading: str, rows: dict[str, list[Comparison]]) -> None:
    print_header(
        heading,
        "Sign agrees",
        "Where the car starts clear",
        f"`unavoidable` over {CLEARLY_SAFE} m",
        "Its highest margin (m)",
        f"`unknown` over {CLEARLY_SAFE} m",
        "µs a state",
        "Of an answer",
    )
    for title, found in rows.items():
        decided, clear = found[0].verdicts != "unknown", found[0].starts_clear
        rating = [it.seconds_a_state.mean() for it in found]
        print_row(
            title,
            _share(found, lambda it, among=decided: it.agrees()[among]),
            _share(found, lambda it, among=decided & clear: it.agrees()[among]),
            _share(found, lambda it: it.hopeless_margins() > CLEARLY_SAFE),
            _in_turn("{:.2f}", (it.hopeless_margins().max(initial=-math.inf) for it in found)),
            _share(found, lambda it, among=~decided: it.margins[among] > CLEARLY_SAFE),
            _in_turn("{:.1f}", (1e6 * it for it in rating)),
            _in_turn("1/{:,.0f}", (found[0].seconds_an_answer.mean() / it for it in rating)),
        )


def print_report(
    families: dict[tuple[str, str], list[Comparison]], files: dict[str, list[Comparison]]
) -> None:
    """`families` is by the names of the traffic and of the car."""

    def of(traffic: Iterable[str], cars: Iterable[str]) -> list[Comparison]:
        return joined(families[it] for it in product(traffic, cars))

    everyday = [it.__name__ for it in EVERYDAY]
    summary = {
        "Ten everyday families": of(everyday, ["point"]),
        "Those, single-track": of(everyday, ["single_track"]),
        "Three that no class was made for": of(FAMILIES.keys() - everyday, ["point"]),
        "Six across the road, every car": of([it.__name__ for it in ACROSS], CARS),
        "All traffic, every car": of(TRAFFIC, CARS),
    }
    print_table("Scenes", summary | files)
    print_table("Traffic, with every car", {f"`{it}`": of([it], CARS) for it in TRAFFIC})
    print_table("Car, in all traffic", {f"`{it}`": of(TRAFFIC, [it]) for it in CARS})

    hopeless = [[it.hopeless_margins() for it in found] for found in families.values()]
    shares = np.array(
        [[np.sum(it > CLEARLY_SAFE) / max(len(it), 1) for it in row] for row in hopeless]
    )
    unrated = [np.isnan(it.margins).sum() for it in joined([*families.values(), *files.values()])]
    print(f"\nOf {len(families)} pairs of traffic and car, `unavoidable` over {CLEARLY_SAFE} m:")
    print(f"- The highest share in one pair: {_in_turn('{:.1%}', shares.max(axis=0))}")
    print(f"- Pairs with more than 1%: {_in_turn('{}', (shares > 0.01).sum(axis=0))}")
    print(f"\nStates that got no margin: {_in_turn('{}', unrated)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("files", nargs="*", type=Path, help="more scenes, one a line")
    parser.add_argument("--seed", type=int, default=1000, help="the first of the fresh scenes")
    parser.add_argument("--scenes", type=int, default=20, help="of each traffic with each car")
    parser.add_argument("--beside", metavar="COMMIT", help="rate the same states with that too")
    arguments = parser.parse_args()

    checker = Checker(ensure_default_tables())
    seeds = range(arguments.seed, arguments.seed + arguments.scenes)
    with ExitStack() as stack:
        raters = [rater_of(checker)]
        if arguments.beside:
            raters = [
                rater_in(it) for it in stack.enter_context(workers(arguments.beside, _WORKER))
            ]
        families, files = {}, {}
        for index, (traffic, car) in enumerate(product(TRAFFIC, CARS)):
            scenes = [scene_with(traffic, car, seed) for seed in seeds]
            families[traffic, car] = compare(checker, raters, scenes, arguments.seed + index)
        for path in arguments.files:
            scenes = [json.loads(line) for line in path.read_text().splitlines()]
            files[path.name] = compare(checker, raters, scenes, arguments.seed)
    print_report(families, files)


if __name__ == "__main__":
    main()
