"""Calls the kernels of tracking and prediction, under each setting that has some of its own."""

from hj_safety.monitor.messages import culling
from hj_safety.monitor.observer import Observer
from hj_safety.monitor.settings.parameters import settings_of


def warm_up() -> None:
    culling.compile_kernels()
    Observer(settings_of({"predict_along_road": True, "predict_by_kind": True}))
