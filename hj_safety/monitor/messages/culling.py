"""An outlook without what the car cannot reach. `verify/out_of_reach.py` has the argument.

Every object is still validated and tracked, so a broken one is named however far away it is.
"""

import math

from hj_safety.model.obstacle import Obstacle
from hj_safety.model.scene import Scene
from hj_safety.model.vehicle import Ego
from hj_safety.monitor.observer import Outlook
from hj_safety.verify.out_of_reach import out_of_reach, range_of


def within_reach(outlook: Outlook, scene: Scene, spare: float) -> Outlook:
    """Of the scene's car, or of one that is up to `spare` metres from it.

    With `others`, road users may leave their predictions, and so all are kept.
    """
    if scene.others is not None:
        return outlook
    car, distance = (scene.ego.x, scene.ego.y), range_of(scene) + spare
    far = [
        k for k, it in enumerate(outlook.tracks) if math.dist(it.detection.pose[:2], car) > distance
    ]
    if not far:
        return outlook
    obstacles = [outlook.futures[k].expected for k in far]
    marks = out_of_reach(scene, obstacles, outlook.age, spare)
    dropped = {k for k, is_out in zip(far, marks.tolist(), strict=True) if is_out}
    kept = [k for k in range(len(outlook.tracks)) if k not in dropped]
    return outlook._replace(
        tracks=tuple(outlook.tracks[k] for k in kept),
        futures=tuple(outlook.futures[k] for k in kept),
    )


def compile_kernels() -> None:
    out_of_reach(Scene(ego=Ego(x=0, y=0, speed=0)), [Obstacle(x=0, y=0, radius=1)])
