"""Scores the verdicts on fresh random scenes, against an independent search and referee.

    python benchmarks/verdicts.py [--scenes 100] [--seed 0] [--edge | --model single_track]

With --edge, each scene is first moved to where `unavoidable` is only just given, which is where a
wrong one would hide. The search knows only the point car, so for the single-track car the verdicts
are counted, and only the escapes are checked. Exits with 1 on any wrong verdict.
"""

import argparse
import sys
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from families import EVERYDAY, FAMILIES, Data, scene_of
from oracle import best_manoeuvre
from referee import assert_escape

from hj_safety import Checker, Result, Scene, Verdict

ESCAPE, NO_ESCAPE = 0.2, -0.3  # m of the best clearance found, beyond which a scene counts as one


def barely_unavoidable(checker: Checker, family: str, seed: int) -> Data | None:
    """The scene at the longest lead, to 2 ms, at which it is called unavoidable."""

    def is_unavoidable(lead: float) -> bool:
        scene = Scene.model_validate(scene_of(family, seed, lead))
        return checker.check(scene).verdict is Verdict.UNAVOIDABLE

    low = next((lead / 10 for lead in range(18, 1, -2) if is_unavoidable(lead / 10)), None)
    if low is None:
        return None
    for step in range(7):
        low += 0.1 / 2**step * is_unavoidable(low + 0.1 / 2**step)
    return scene_of(family, seed, low)


def is_wrong(scene: Data, best: float, result: Result) -> bool:
    if result.verdict is not Verdict.AVOIDABLE:
        return result.verdict is Verdict.UNAVOIDABLE and best > 0
    return fails_the_referee(scene, result)


def fails_the_referee(scene: Data, result: Result) -> bool:
    try:
        assert_escape(scene, result)
    except AssertionError:
        return True
    return False


def tally(scene: Data, best: float, result: Result) -> Counter[str]:
    decided = result.verdict is not Verdict.UNKNOWN
    facts = {
        "scenes": True,
        "wrong": is_wrong(scene, best, result),
        "escape": best >= ESCAPE,
        "found": best >= ESCAPE and decided,
        "no escape": best <= NO_ESCAPE,
        "shown": best <= NO_ESCAPE and decided,
        "decided": decided,
        "avoidable": result.verdict is Verdict.AVOIDABLE,
        "by table": result.verdict is Verdict.AVOIDABLE and result.source == "table",
    }
    if facts["wrong"]:
        print(f"WRONG: {scene['name']} is {result.verdict}; the best found is {best:.3f} m")
    return Counter(name for name, holds in facts.items() if holds)


def print_row(title: str, counts: Counter[str]) -> None:
    pairs = (("found", "escape"), ("shown", "no escape"), ("by table", "avoidable"))
    shares = (f"{counts[part]}/{counts[whole]}" for part, whole in pairs)
    unknown = counts["scenes"] - counts["decided"]
    print(
        f"{title:24}",
        *(f"{it:>12}" for it in (counts["scenes"], counts["wrong"], unknown, *shares)),
    )


def score_single_track(checker: Checker, seeds: range) -> int:
    """Prints a row for each family, and returns how many escapes the referee refuses."""
    columns = ("scenes", "avoidable", "wrong", "by table", "unavoidable", "unknown")
    print(f"{'':24}", *(f"{it:>12}" for it in columns))
    everyday, odd = Counter[str](), Counter[str]()
    for family in FAMILIES:
        counts = Counter(scenes=len(seeds))
        for seed in seeds:
            scene = scene_of(family, seed) | {"vehicle": {"model": "single_track"}}
            result = checker.check(Scene.model_validate(scene))
            counts[result.verdict.value] += 1
            if result.verdict is Verdict.AVOIDABLE:
                counts["by table"] += result.source == "table"
                if fails_the_referee(scene, result):
                    counts["wrong"] += 1
                    print(f"WRONG: the escape of {scene['name']} fails")
        print(f"{family:24}", *(f"{counts[it]:>12}" for it in columns))
        (everyday if FAMILIES[family] in EVERYDAY else odd).update(counts)
    for title, counts in (("the first ten", everyday), ("the others", odd)):
        print(f"{title:24}", *(f"{counts[it]:>12}" for it in columns))
    return everyday["wrong"] + odd["wrong"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--scenes", type=int, default=100, help="for each family")
    parser.add_argument("--seed", type=int, default=0, help="of the first scene")
    parser.add_argument("--edge", action="store_true")
    parser.add_argument("--model", choices=("point", "single_track"), default="point")
    parser.add_argument("--tables", type=Path)
    options = parser.parse_args()
    if options.edge and options.model != "point":
        parser.error("--edge needs the search, which knows only the point car")
    checker, seeds = Checker(options.tables), range(options.seed, options.seed + options.scenes)
    if options.model == "single_track":
        sys.exit(score_single_track(checker, seeds) > 0)
    totals, wrong = {True: Counter[str](), False: Counter[str]()}, 0
    columns = ("scenes", "wrong", "unknown", "escapes", "no escape", "by table")
    print(
        f"{'':24}",
        *(f"{it:>12}" for it in (("scenes", "wrong", "best found") if options.edge else columns)),
    )
    for family in FAMILIES:
        scenes = [scene_of(family, seed) for seed in seeds]
        if options.edge:
            scenes = [it for seed in seeds if (it := barely_unavoidable(checker, family, seed))]
        with ThreadPoolExecutor() as pool:
            bests = [best for best, _ in pool.map(best_manoeuvre, scenes)]
        counts = {True: Counter[str](), False: Counter[str]()}
        for scene, best in zip(scenes, bests, strict=True):
            for fallbacks in (True,) if options.edge else counts:
                result = checker.check(Scene.model_validate(scene), fallbacks=fallbacks)
                counts[fallbacks] += tally(scene, best, result)
        if options.edge:
            cells = (len(scenes), counts[True]["wrong"], f"{max(bests, default=-9):.3f} m")
            print(f"{family:24}", *(f"{it:>12}" for it in cells))
        else:
            print_row(family, counts[True])
        for fallbacks in totals:
            wrong += counts[fallbacks]["wrong"]
            if FAMILIES[family] in EVERYDAY:
                totals[fallbacks] += counts[fallbacks]
    if not options.edge:
        print_row("the first ten", totals[True])
        print_row("those, --tables-only", totals[False])
    sys.exit(wrong > 0)


if __name__ == "__main__":
    main()
