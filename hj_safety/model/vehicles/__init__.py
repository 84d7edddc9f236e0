"""The vehicle models.

Python code asks a model's `Dynamics`, which it gets as `vehicle.dynamics`. A kernel cannot take an
object, so it gets the record of `car.py` and calls the functions of `dispatch.py`.

Reading a scene imports this package. So only the modules with kernels may import numba.
"""

from hj_safety.model.vehicles.dynamics import Dynamics
from hj_safety.model.vehicles.point_dynamics import PointDynamics
from hj_safety.model.vehicles.single_track_dynamics import SingleTrackDynamics

# By the name that a vehicle gives as its `model`.
DYNAMICS: dict[str, type[Dynamics]] = {it.name: it for it in (PointDynamics, SingleTrackDynamics)}
