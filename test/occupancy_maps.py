"""Occupancy maps for tests, and their free cells as Shapely sees them."""

import numpy as np
import shapely
import shapely.affinity
import yaml
from PIL import Image
from scipy import ndimage

KEYS = {"resolution": 0.05, "origin": [0.0, 0.0, 0.0], "negate": 0}
KEYS |= {"occupied_thresh": 0.65, "free_thresh": 0.196}


def saved_map(folder, image, /, file="map.png", **keys):
    """`image` is Pillow's, or bool rows from the lowest y. Returns the keys of the road."""
    if isinstance(image, np.ndarray):
        image = Image.fromarray(np.uint8(254) * image[::-1])
    folder.mkdir(parents=True, exist_ok=True)
    image.save(folder / file)
    (folder / "map.yaml").write_text(yaml.safe_dump({"image": file} | KEYS | keys))
    return {"kind": "map", "file": str(folder / "map.yaml")}


def cave(seed, size=120, specks=0.002):
    """Winding walls at every slope, with single cells and diagonal touches strewn among them."""
    random = np.random.default_rng(seed)
    free = ndimage.gaussian_filter(random.normal(size=(size, size)), size / 12) > -0.012
    return free ^ (random.random(free.shape) < specks)


def cells_area(cells, cell=1.0, origin=(0.0, 0.0, 0.0)):
    """The union of a box for each run of marked cells in a row."""
    rows, changes = np.nonzero(np.diff(np.pad(cells, ((0, 0), (1, 1)))))
    area = shapely.union_all(shapely.box(changes[::2], rows[::2], changes[1::2], rows[::2] + 1))
    area = shapely.affinity.scale(area, cell, cell, origin=(0, 0))
    area = shapely.affinity.rotate(area, origin[2], origin=(0, 0), use_radians=True)
    return shapely.affinity.translate(area, *origin[:2])


def as_polygon(area, x, y):
    """The keys of a polygon road, for the referee: the piece of an area that is nearest a place."""
    piece = min(shapely.get_parts(area), key=shapely.Point(x, y).distance)
    outline, *holes = (list(it.coords)[:-1] for it in (piece.exterior, *piece.interiors))
    return {"kind": "polygon", "outline": outline, "holes": holes}
