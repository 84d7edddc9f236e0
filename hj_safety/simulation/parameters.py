"""Joins a scene and the node's parameters into what is driven, and what the monitor is told."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from hj_safety.errors import InputError
from hj_safety.io.examples import find_example
from hj_safety.model.scene import Scene
from hj_safety.monitor.settings.parameter_file import read_parameters
from hj_safety.monitor.settings.parameter_table import SPECS
from hj_safety.monitor.settings.parameters import settings_of, values_for

# These say how a stack is wired, and the simulator has its own wiring.
_WIRING = (
    "autostart tables obstacle_type route_type steering_type rate base_link_offset vehicle_info"
    " filter.self road.frame road.max_occupancy require.obstacles require.scan require.grid"
)


class Case(NamedTuple):
    scene: Scene
    parameters: dict[str, Any]  # of the node; they agree with the scene


def parameters_in(files: Iterable[str | Path]) -> dict[str, Any]:
    """Of files of the user's, or of shipped ones by their paths within `config`."""
    return read_parameters(*(find_example(it, "config") for it in files))


def case_of(scene: Scene, given: Mapping[str, Any] | None = None) -> Case:
    """The `given` parameters override the scene, but for its road. Raises InputError."""
    given = {
        name: value
        for name, value in (given or {}).items()
        if scene.road is None or not name.startswith("road.")
    }
    asked = settings_of(values_for(scene) | given).scene
    try:
        scene.ego.require_fit(asked.vehicle)
    except ValueError as error:
        raise InputError(f"with these parameters, {error}") from None
    ego = asked.vehicle.dynamics.completed(scene.ego)
    kept = {key: getattr(scene, key) for key in ("name", "obstacles", "route", "target", "scan")}
    scene = asked.model_copy(update=kept | {"ego": ego, "road": scene.road or asked.road})
    tuning = {name: value for name, value in given.items() if name not in _WIRING.split()}
    return Case(scene, tuning | values_for(scene) | {"base_link_offset": 0.0})


def without_the_road(case: Case) -> Case:
    """As a monitor has it that is given no map."""
    others = {name: it for name, it in case.parameters.items() if not name.startswith("road.")}
    return Case(case.scene.model_copy(update={"road": None}), others | {"road.kind": "none"})


def allowing_for(latency: float, parameters: Mapping[str, Any]) -> dict[str, Any]:
    """With a timeout that covers the latency, unless one is given."""
    return {"timeout": SPECS["timeout"].default + latency, **parameters}
