"""The wanted and the sent commands of a record, and when and why the gate stepped in."""

import math
from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes

from hj_safety.evaluation.drive import GateStep
from hj_safety.plots.page import wrapped

# Along and across: of each pair, the first that the messages have is drawn.
_FIELDS = (
    (("accel", "m/s²"), ("speed", "m/s")),
    (("steer", "rad"), ("yaw_rate", "rad/s")),
)
_PARTS = "wanted", "sent"
_SHADES = {"limiting": "#e69f00", "escaping": "#d73027", "stopping": "#777777"}
_CAUSE: dict[str, Any] = {"fontsize": 8, "parse_math": False}
_ROOM_FOR_A_CAUSE = 0.1  # of the time axis
_LEAST_RANGE = 0.1  # of an axis, so that rounding is not blown up


def draw_commands(axes: Sequence[Axes], gate: Sequence[GateStep]) -> list[Artist]:
    """Returns the legend's handles."""
    times = [it.time for it in gate]
    for ax, fields in zip(axes, _FIELDS, strict=True):
        key, unit = max(fields, key=lambda field: sum(bool(it.wanted.get(field[0])) for it in gate))
        if not any(key in it.wanted or key in it.sent for it in gate):
            key, unit = fields[1]
        wanted, sent = ([getattr(it, part).get(key, np.nan) for it in gate] for part in _PARTS)
        ax.step(times, wanted, where="post", color="#56b4e9", lw=3, label="wanted")
        ax.step(times, sent, where="post", color="black", lw=0.9, label="sent")
        low, high = ax.get_ylim()
        spare = max(_LEAST_RANGE - (high - low), 0.0) / 2
        ax.set(ylabel=f"{key.replace('_', ' ')} ({unit})", ylim=(low - spare, high + spare))
        ax.grid(alpha=0.3)
    _shade(axes, gate)
    return axes[0].get_legend_handles_labels()[0]


def _shade(axes: Sequence[Axes], gate: Sequence[GateStep]) -> None:
    """Each span has its mode's colour. A cause is written where it begins, if there is room."""
    spans = [(state, next(steps).time) for state, steps in groupby(gate, _state_of)]
    labelled: set[str] = set()
    written, room = ("", -math.inf), _ROOM_FOR_A_CAUSE * (gate[-1].time - gate[0].time)
    for (state, start), (_, end) in zip(spans, [*spans[1:], (None, gate[-1].time)], strict=True):
        mode, cause, acting = state
        if mode not in _SHADES:
            continue
        label = mode if acting else f"{mode}, only reported"
        style: dict[str, Any] = {"color": _SHADES[mode], "alpha": 0.3 if acting else 0.1, "lw": 0}
        for ax in axes:
            ax.axvspan(start, end, label=None if label in labelled else label, **style)
        labelled.add(label)
        if cause != written[0] and start > written[1] + room:
            written, above = (cause, start), axes[0].get_xaxis_transform()
            axes[0].text(start, 1.03, wrapped(cause, 14, 1), transform=above, **_CAUSE)


def _state_of(step: GateStep) -> tuple[str, str, bool]:
    return step.mode, step.cause, step.acting
