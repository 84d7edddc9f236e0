"""The time of an answer beside that of an earlier commit, scene by scene in one run.

    python benchmarks/beside_release.py COMMIT [SCENES.jsonl ...]

Without files it takes the everyday families. Keys that the first release lacks are left out.
"""

import argparse
import json
import subprocess
from pathlib import Path

import numpy as np
from earlier_commit import workers
from families import EVERYDAY, Data, scene_of
from report import print_header, print_row

_WORKER = """
import sys, time, hj_safety
checker = hj_safety.Checker(hj_safety.generate(output=sys.argv[1]))
for line in sys.stdin:
    scene, times = hj_safety.Scene.model_validate_json(line), []
    for _ in range(3):
        began = time.thread_time()
        checker.check(scene)
        times.append(time.thread_time() - began)
    print(1e3 * min(times), flush=True)
"""


def milliseconds(process: subprocess.Popen[str], scene: Data) -> float:
    assert process.stdin
    assert process.stdout
    plain = {key: it for key, it in scene.items() if key not in ("route", "traffic")}
    print(json.dumps(plain), file=process.stdin, flush=True)
    return float(process.stdout.readline())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("commit")
    parser.add_argument("files", nargs="*", type=Path)
    options = parser.parse_args()
    groups = {it.name: [*map(json.loads, it.read_text().splitlines())] for it in options.files}
    everyday = [scene_of(it.__name__, seed) for it in EVERYDAY for seed in range(100)]
    with workers(options.commit, _WORKER) as (then, now):
        print_header("Scenes", "Percentile", f"{options.commit} (ms)", "Now (ms)", "Ratio")
        for title, scenes in (groups or {"ten families": everyday}).items():
            times = [[milliseconds(it, scene) for it in (then, now)] for scene in scenes]
            for share in (50, 99):
                old, new = np.percentile(times, share, axis=0)
                print_row(title, share, f"{old:.1f}", f"{new:.1f}", f"{new / old:.2f}")


if __name__ == "__main__":
    main()
