"""Scores the verdicts on recorded traffic, with each recorded vehicle as the ego in turn.

    python benchmarks/replay.py USA_*.xml
    python benchmarks/replay.py USA_*.xml --tracker config/road_traffic.yaml

Where a vehicle's own recorded path stays clear and on the road, its driver did not crash, so such a
step should be avoidable. That is tested here with Shapely alone.

With `--tracker` it counts interventions, and sorts them by what the driver did in the next 2 s.
"""

import argparse
from collections import Counter
from pathlib import Path

import numpy as np
import shapely
from report import print_header, print_row

from hj_safety import Checker, Scene, Verdict
from hj_safety.evaluation.drive import Drive
from hj_safety.evaluation.replay import Replay
from hj_safety.evaluation.scenario import tracked_frames
from hj_safety.io.commonroad.recording import Recording
from hj_safety.io.commonroad.scenario import load_recording
from hj_safety.io.commonroad.tracks import RecordedTrack
from hj_safety.io.scenes import scene_json
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameters import settings_of

NEXT, NEAR, FIRM = 2.0, 0.3, 3.0  # s, m and m/s^2
KINDS = ("off the lanes", "near another", "braked firmly", "calm")


def footprint(track: RecordedTrack, step: int) -> shapely.Geometry | None:
    if not track.is_static and not track.first_step <= step <= track.last_step:
        return None
    row = 0 if track.is_static else step - track.first_step
    (x, y, yaw), (length, width) = track.poses[row], track.sizes[row]
    if track.is_disc:
        return shapely.Point(x, y).buffer(length / 2)
    corners = np.array([1, -1, -1, 1]) * length / 2 + 1j * np.array([1, 1, -1, -1]) * width / 2
    corners = corners * np.exp(1j * yaw)
    return shapely.Polygon(np.column_stack([x + corners.real, y + corners.imag]))


def clear_steps(recording: Recording, ego: RecordedTrack) -> dict[int, bool]:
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


def conduct(recording: Recording, ego: RecordedTrack, first: int) -> str:
    """The first of KINDS that the recorded drive shows soon after a step."""
    steps = range(first, min(first + round(NEXT / recording.dt), ego.last_step) + 1)
    if not all(recording.area.covers(footprint(ego, step)) for step in steps):
        return KINDS[0]
    for step in steps:
        others = [footprint(track, step) for track in recording.tracks if track.id != ego.id]
        if shapely.dwithin(footprint(ego, step), others, NEAR).any():
            return KINDS[1]
    speeds, half = ego.speeds[np.subtract(steps, ego.first_step)], round(0.5 / recording.dt)
    return KINDS[2] if (speeds[:-half] - speeds[half:] > FIRM / 2).any() else KINDS[3]


def count_interventions(checker: Checker, files: list[Path], parameters: Path) -> list[Scene]:
    """Returns the scene with which each intervention in calm driving began."""
    values, calm, total = read_parameters(parameters), [], Counter[str]()
    question = settings_of(values).scene
    columns = ("metres", "warn", "escape", *KINDS)
    print_header("Scenario", "m", "Warnings", "Interventions", *KINDS)
    for path in files:
        recording, counts, drive = load_recording(path), Counter[str](), Drive()
        vehicles = recording.vehicles()
        for step in Replay(tracked_frames(recording, list(vehicles), question), checker, values):
            before = drive.onsets["escape"]
            drive.add(step)
            if drive.onsets["escape"] > before:
                counts[kind := conduct(recording, vehicles[step.driver], step.keys["step"])] += 1
                calm += [step.scene] * (kind == "calm")
        counts.update(drive.onsets, metres=round(drive.metres))
        total += counts
        print_row(path.stem, *(counts[it] for it in columns))
    print_row("all", *(total[it] for it in columns))
    return calm


def score_verdicts(checker: Checker, files: list[Path]) -> list[Scene]:
    """Returns the clear steps that were not found avoidable."""
    misses, total = [], Counter[str]()
    columns = ("vehicles", "steps", "clear", "avoidable", "unknown", "unavoidable")
    print(f"{'':20}", *(f"{column:>11}" for column in columns), "  median ms   99% ms")
    for path in files:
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
                        misses.append(scene)
        total += counts
        timing = (f"{time:9.1f}" for time in np.percentile(times or [0], [50, 99]))
        print(f"{path.stem:20}", *(f"{counts[column]:11}" for column in columns), *timing)
    print(f"{'all':20}", *(f"{total[column]:11}" for column in columns))
    print(f"{total['avoidable'] / max(total['clear'], 1):.1%} of the clear steps are avoidable")
    return misses


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("files", nargs="+", type=Path, help="CommonRoad scenarios")
    parser.add_argument("--tables", type=Path)
    parser.add_argument("--misses", type=Path, help="a .jsonl for the false alarms")
    parser.add_argument("--tracker", type=Path, metavar="PARAMS", help="give present states only")
    options = parser.parse_args()
    checker = Checker(options.tables)
    if options.tracker:
        misses = count_interventions(checker, options.files, options.tracker)
    else:
        misses = score_verdicts(checker, options.files)
    if options.misses:
        options.misses.write_text("".join(f"{scene_json(it)}\n" for it in misses), encoding="utf-8")


if __name__ == "__main__":
    main()
