"""The vehicle, the road and the assumptions that are in force, as lines for a log."""

from collections.abc import Mapping
from typing import Any

from hj_safety.io.text.encoding import printable
from hj_safety.monitor.settings.parameters import Settings


def summary_of(settings: Settings) -> list[str]:
    """With the names of the parameters, and the values that all sources have added up to."""
    scene, filters = settings.scene, settings.filters
    vehicle = scene.vehicle.model_dump() | {"base_link_offset": settings.base_link_offset}
    road = "open ground, unless one comes on ~/input/road or ~/input/grid"
    if scene.road is not None:
        road = _pairs(
            scene.road.model_dump(exclude={"lanes"}) | {"frame": settings.road_frame or None}
        )
    assumptions = {
        "horizon": scene.horizon,
        "safety_margin": scene.safety_margin,
        "traffic": scene.traffic,
        "tolerance": scene.tolerance,
        "verge": scene.verge,
        "predict_along_road": settings.predict_along_road,
        "predict_by_kind": settings.predict_by_kind,
        "follow_intent": settings.follow_intent,
        "use_slope": settings.use_slope,
        "action.weigh_others": settings.weigh_others,
        "action.manoeuvres": settings.manoeuvres.value,
        **{f"tracker.{key}": it for key, it in settings.tracker._asdict().items()},
        "shield.reverse_speed": settings.shield.reverse_speed,
        "required": " and ".join(settings.required) or None,
        "timeout": settings.timeout,
        "filter.headroom": filters.headroom,
        "filter.min_height": filters.min_height,
        "filter.jitter": filters.jitter,
        "filter.self": filters.self_boxes or None,
        "filter.min_confidence": settings.trust.min_confidence,
        "uncertainty.sigmas": settings.trust.sigmas,
    }
    return [f"vehicle: {_pairs(vehicle)}", f"road: {road}", f"assumptions: {_pairs(assumptions)}"]


def _pairs(values: Mapping[str, Any]) -> str:
    return printable(", ".join(f"{k} {_text(it)}" for k, it in values.items() if it is not None))


def _text(value: Any) -> str:
    if isinstance(value, dict):
        return f"({_pairs(value)})"
    return f"{value:.10g}" if isinstance(value, float) else str(value)
