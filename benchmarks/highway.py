"""Untrained agents in highway-env's own environments, with and without the shield.

python benchmarks/highway.py [--episodes 20] [--animation FILE.gif]
"""

import argparse
import os
import time
from collections import Counter

os.environ.setdefault("SDL_VIDEODRIVER", "offscreen")

import gymnasium
import highway_env  # noqa: F401 (It registers its environments.)
import numpy as np
from highway_env.vehicle.behavior import IDMVehicle
from PIL import Image, ImageDraw, ImageFont

from hj_safety.highway import Shield

SECONDS = 15
FRAMES = {"simulation_frequency": 10, "duration": SECONDS}
HIGHWAY = {"vehicles_count": 15, "vehicles_density": 1.5}
STEERING = {"action": {"type": "ContinuousAction", "steering_range": [-0.05, 0.05]}}
CASES = {
    "highway, random lanes and speeds": ("highway-v0", HIGHWAY),
    "highway, random pedals and steering": ("highway-v0", HIGHWAY | STEERING),
    "merge": ("merge-v1", {}),
    "two-way road": ("two-way-v0", {}),
    "roundabout": ("roundabout-v1", {}),
    "intersection": ("intersection-v2", {}),
}
# The intersection changes these for every environment that is made after it.
TRAFFIC = {
    key: getattr(IDMVehicle, key)
    for key in ("DISTANCE_WANTED", "COMFORT_ACC_MAX", "COMFORT_ACC_MIN")
}


def make(name: str, config: dict, shielded: bool, **keys: str) -> gymnasium.Env:
    for key, value in TRAFFIC.items():
        setattr(IDMVehicle, key, value)
    env = gymnasium.make(name, config=FRAMES | config, **keys)
    return Shield(env) if shielded else env


def episode(env: gymnasium.Env, seed: int) -> Counter:
    """Of an agent that picks one of its actions at random, once a second."""
    env.reset(seed=seed)
    env.action_space.seed(seed)
    counts: Counter = Counter()
    for _ in range(SECONDS):
        *_, terminated, truncated, info = env.step(env.action_space.sample())
        car = env.unwrapped.vehicle
        counts.update(steps=1, speed=car.speed, changed=info.get("shield", {}).get("intervened", 0))
        is_off_road = car.lane.distance(car.position) > 4 and "target_lane_index" not in vars(car)
        if car.crashed or is_off_road:
            counts["crashes"] = 1
        if terminated or truncated or counts["crashes"]:
            break
    return counts


def table(episodes: int, first_seed: int, only: str) -> None:
    print(f"{'':36} crashes of {episodes}   mean m/s       steps with an  CPU time")
    print(f"{'':36} bare shielded   bare shielded  intervention   over bare")
    for case, (name, config) in CASES.items():
        if only not in case:
            continue
        totals, lost = [], []
        for shielded in (False, True):
            env, total = make(name, config, shielded), Counter()
            began = time.process_time()
            for seed in range(first_seed, first_seed + episodes):
                total.update(counts := episode(env, seed))
                lost += [seed] * (shielded and counts["crashes"])
            total["cost"] = (time.process_time() - began) / total["steps"]
            totals.append(total)
        bare, safe = totals
        print(
            f"{case:36} {bare['crashes']:4} {safe['crashes']:8}"
            f"   {bare['speed'] / bare['steps']:4.1f} {safe['speed'] / safe['steps']:8.1f}"
            f"  {safe['changed'] / safe['steps']:12.0%}   {safe['cost'] / bare['cost']:8.1f}x"
            + (f"   seeds {lost}" if lost else ""),
            flush=True,
        )


def film(shielded: bool, seed: int, seconds: int) -> list[Image.Image]:
    """An agent that always speeds up, and changes lane at random."""
    view = {"policy_frequency": 10, "screen_width": 800, "screen_height": 130, "scaling": 6.5}
    env = make("highway-v0", HIGHWAY | view, shielded, render_mode="rgb_array")
    env.reset(seed=seed)
    random, frames, font = np.random.default_rng(seed), [], ImageFont.load_default(15)
    lane_left, lane_right, faster = 0, 2, 3
    for count in range(10 * seconds):
        if env.unwrapped.vehicle.crashed:
            frames.append(frames[-1])
            continue
        info = env.step(random.choice([lane_left, lane_right]) if count % 25 == 15 else faster)[-1]
        doing, colour = ("crashed", "#ff6060") if info["crashed"] else ("", "white")
        if shielded and info["shield"]["intervened"] and not doing:
            doing = "escaping" if info["shield"]["action"] == "escape" else "holding it back"
            colour = "#ffd040"
        frame = Image.new("RGB", (800, 154), "#202020")
        frame.paste(Image.fromarray(env.render()), (0, 24))
        title = f"{'With' if shielded else 'Without'} the shield, {info['speed']:.0f} m/s"
        ImageDraw.Draw(frame).text((8, 3), f"{title}   {doing}", colour, font)
        frames.append(frame)
    return frames


def animate(path: str, seed: int) -> None:
    pairs = zip(film(False, seed, 10), film(True, seed, 10), strict=True)
    frames = [Image.fromarray(np.vstack(it)) for it in pairs]
    palette = Image.fromarray(np.vstack(frames[::10])).quantize(48, Image.Quantize.MAXCOVERAGE)
    first, *rest = (it.quantize(palette=palette, dither=Image.Dither.NONE) for it in frames)
    first.save(path, save_all=True, append_images=rest, duration=100, loop=0)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--episodes", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0, help="the first")
    parser.add_argument("--only", default="", help="the cases whose names hold this")
    parser.add_argument("--animation", help="save this in place of the table")
    arguments = parser.parse_args()
    if arguments.animation:
        animate(arguments.animation, arguments.seed)
    else:
        table(arguments.episodes, arguments.seed, arguments.only)
