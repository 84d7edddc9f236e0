"""Scores the verdicts on recorded traffic, with each recorded vehicle as the ego in turn.

    python benchmarks/replay.py USA_*.xml

Where a vehicle's own recorded path stays clear and on the road, its driver did not crash, so such a
step should be avoidable. That is tested here with Shapely alone.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import shapely

from hj_safety import Checker, Scene, Verdict
from hj_safety.formats.commonroad import load_recording
from hj_safety.formats.recording import Recording
from hj_safety.formats.scenes import scene_json
from hj_safety.formats.tracks import Track


def footprint(track: Track, step: int) -> shapely.Geometry | None:
    if not track.is_static and not track.first_step <= step <= track.last_step:
        return None
    row = 0 if track.is_static else step - track.first_step
    (x, y, yaw), (length, width) = track.poses[row], track.sizes[row]
    if track.is_disc:
        return shapely.Point(x, y).buffer(length / 2)
    corners = np.array([1, -1, -1, 1]) * length / 2 + 1j * np.array([1, 1, -1, -1]) * width / 2
    corners = corners * np.exp(1j * yaw)
    return shapely.Polygon(np.column_stack([x + corners.real, y + corners.imag]))


def clear_steps(recording: Recording, ego: Track) -> dict[int, bool]:
    """Whether the vehicle is on the road and clear of all others, at each step of its recording."""
    clear = {}
    for step in range(ego.first_step, ego.last_step + 1):
        body = footprint(ego, step)
        others = [footprint(track, step) for track in recording.tracks if track.id != ego.id]
        clear[step] = recording.area.covers(body) and not shapely.intersects(body, others).any()
    return clear


def driven_clear(scene: Scene, clear: dict[int, bool], dt: float) -> bool:
    step = scene.meta["step"]
    return all(clear.get(step + ahead, True) for ahead in range(round(scene.horizon / dt) + 1))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="CommonRoad scenarios")
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--misses", type=Path, help="a .jsonl for clear steps not found avoidable")
    options = parser.parse_args()
    checker, misses, total = Checker(options.tables), [], Counter[str]()
    columns = ("vehicles", "steps", "clear", "avoidable", "unknown", "unavoidable")
    print(f"{'':20}", *(f"{column:>11}" for column in columns), "  median ms   99% ms")
    for path in options.files:
        recording, counts, times = load_recording(path), Counter[str](), []
        for name, track in recording.vehicles().items():
            counts["vehicles"] += 1
            clear = clear_steps(recording, track)
            for scene in recording.scenes(name):
                counts["steps"] += 1
                if driven_clear(scene, clear, recording.dt):
                    result = checker.check(scene)
                    counts.update(["clear", result.verdict.value])
                    times.append(result.compute_ms)
                    if result.verdict is not Verdict.AVOIDABLE:
                        misses.append(scene_json(scene) + "\n")
        total += counts
        timing = (f"{time:9.1f}" for time in np.percentile(times or [0], [50, 99]))
        print(f"{path.stem:20}", *(f"{counts[column]:11}" for column in columns), *timing)
    print(f"{'all':20}", *(f"{total[column]:11}" for column in columns))
    print(f"{total['avoidable'] / max(total['clear'], 1):.1%} of the clear steps are avoidable")
    if options.misses:
        options.misses.write_text("".join(misses), encoding="utf-8")


if __name__ == "__main__":
    main()
