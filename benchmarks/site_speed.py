"""What a site costs to generate, and its sweep beside hj_reachability.

    python benchmarks/site_speed.py [size] [rival] [--whole]

The maps are generated circuits for the car of config/small_car.yaml, at up to 8 m/s. Like real
ones they have thin walls, with free cells on both sides. `rival` needs the `benchmark` extra.
"""

import argparse
import json
import math
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import shapely
import yaml
from PIL import Image, ImageDraw
from report import print_header, print_row

import hj_safety
from hj_safety.paths import shipped
from hj_safety.tables.database import load_sites

TOP_SPEED, TRACK_WIDTH, PIXEL = 8.0, 2.2, 0.05


def centre_line(length: float) -> np.ndarray:
    """A loop that winds in and out by 12 m every 50 m or so, or less if it is short."""
    angles, lobes = np.linspace(0, math.tau, round(20 * length)), max(round(length / 50), 2)
    radius = length / 8
    for _ in range(30):
        line = (radius + min(6, radius / 4) * np.sin(lobes * angles)) * np.exp(1j * angles)
        radius *= length / abs(np.diff(line)).sum()
    return np.column_stack([line.real, line.imag])


def write_circuit(folder: Path, length: float) -> Path:
    """Returns its class file."""
    track = shapely.LinearRing(centre_line(length)).buffer(TRACK_WIDTH / 2 + PIXEL)
    low, high = np.reshape(track.buffer(1).bounds, (2, 2))
    image = Image.new("L", tuple(np.ceil((high - low) / PIXEL).astype(int)), 254)
    for wall in shapely.get_rings(track):
        pixels = (shapely.get_coordinates(wall) - low) / PIXEL
        ImageDraw.Draw(image).line(pixels.ravel().tolist(), fill=0, width=3)
    name = f"circuit_{length:.0f}"
    image.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(folder / f"{name}.png")
    keys = {"image": f"{name}.png", "resolution": PIXEL, "origin": [*low.tolist(), 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / f"{name}.yaml").write_text(json.dumps(keys))
    return write_class(folder / f"{name}.json", {"kind": "map", "file": f"{name}.yaml"})


def write_building(folder: Path, rooms: int) -> Path:
    """A grid of corridors 2.2 m wide, round 5 by `rooms` closed rooms."""
    block = np.ones((160, 160), bool)
    block[44:, 44:] = False
    free = np.tile(block, (6, rooms + 1))[: 5 * 160 + 44, : rooms * 160 + 44]
    Image.fromarray(np.uint8(254) * free).save(folder / f"building_{rooms}.png")
    keys = {"image": f"building_{rooms}.png", "resolution": PIXEL, "origin": [0, 0, 0], "negate": 0}
    keys |= {"occupied_thresh": 0.65, "free_thresh": 0.196}
    (folder / f"building_{rooms}.yaml").write_text(json.dumps(keys))
    road = {"kind": "map", "file": f"building_{rooms}.yaml"}
    return write_class(folder / f"building_{rooms}.json", road)


def write_class(path: Path, road: dict, top_speed: float = TOP_SPEED) -> Path:
    parameters = yaml.safe_load((shipped("config") / "small_car.yaml").read_text())
    (node,) = parameters.values()
    keys = {"kind": "site", "name": path.stem, "road": road, "top_speed": top_speed}
    path.write_text(json.dumps(keys | {"vehicle": node["ros__parameters"]["vehicle"]}))
    return path


def generated(site: Path, warm_up: Path) -> tuple[float, float, float]:
    """In a process of its own: the seconds, the processor's seconds, and the peak memory in MB."""
    with tempfile.TemporaryDirectory() as folder:
        hj_safety.generate(warm_up, Path(folder, "warm_up.h5"))
    began, cpu = time.perf_counter(), time.process_time()
    hj_safety.generate(site, site.with_suffix(".h5"), jobs=2)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    return time.perf_counter() - began, time.process_time() - cpu, peak


def sizes(folder: Path) -> None:
    """All of `generate` on two threads, from the map to the database, with the kernels cached."""
    small = write_circuit(folder, 30)
    sites = [write_circuit(folder, it) for it in (100, 300, 1000)]
    sites += [write_building(folder, it) for it in (2, 23)]
    print_header(
        "Site", "Solved (m²)", "s", "Processor s", "Database (MB)", "Peak (MB)", "Error (m)"
    )
    for site in sites:
        with ProcessPoolExecutor(1, get_context("spawn")) as process:
            seconds, cpu, peak = process.submit(generated, site, small).result()
        tables = site.with_suffix(".h5")
        (table,) = load_sites(tables)
        area, size = len(table.value) * table.cell**2, tables.stat().st_size / 1e6
        figures = f"{area:,.0f}", f"{seconds:.1f}", f"{cpu:.1f}", f"{size:.0f}", f"{peak:.0f}"
        print_row(site.stem, *figures, table.error_bound)
        tables.unlink()


def rival(folder: Path, whole: bool) -> None:
    import site_rival

    hall = shapely.box(0, 0, 10, 5).difference(shapely.box(2.5, 2.2, 7.5, 2.8))
    outline, hole = (it.coords[:-1] for it in shapely.get_rings(hall))
    road = {"kind": "polygon", "outline": outline, "holes": [hole]}
    site_rival.compare_speed(write_class(folder / "hall.json", road), 1.0 if whole else 0.04)
    road = {"kind": "polygon", "outline": [[0, 0], [3, 0], [3, 2.6], [0, 2.6]]}
    site_rival.compare_values(write_class(folder / "room.json", road, top_speed=5.0))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("parts", nargs="*", metavar="PART", help="size or rival; default both")
    parser.add_argument("--whole", action="store_true", help="time the rival's whole horizon")
    options = parser.parse_args()
    parts = options.parts or ["size", "rival"]
    if unknown := set(parts) - {"size", "rival"}:
        parser.error(f"there is no part {unknown.pop()}")
    with tempfile.TemporaryDirectory() as folder:
        if "size" in parts:
            sizes(Path(folder))
        if "rival" in parts:
            rival(Path(folder), options.whole)


if __name__ == "__main__":
    main()
