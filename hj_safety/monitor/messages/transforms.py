"""Where one frame is in another, from the messages of /tf and /tf_static."""

import math
from bisect import bisect_left
from typing import Any

from hj_safety.errors import InputError
from hj_safety.monitor.messages.geometry import SECOND, Rigid, nanoseconds

_KEPT = 10 * SECOND  # of each moving frame's past, as in tf2
_NEAR_ENOUGH = SECOND // 10  # to the nearest transform, if none covers a stamp yet
_MOST_FRAMES, _MOST_TRANSFORMS = 10_000, 10_000


class _Link:
    """A frame's transforms in the order of their stamps, as messages: most are never asked for."""

    def __init__(self, parent: str, static: bool) -> None:
        self.parent, self.static = parent, static
        self._stamps: list[int] = []
        self._transforms: list[Any] = []

    def add(self, stamp: int, transform: Any) -> None:
        k = bisect_left(self._stamps, stamp)
        end = k + (self._stamps[k : k + 1] == [stamp])
        self._stamps[k:end], self._transforms[k:end] = [stamp], [transform]
        # By this stamp and not the newest, so that one from another clock evicts no later ones.
        old = max(bisect_left(self._stamps, stamp - _KEPT), len(self._stamps) - _MOST_TRANSFORMS)
        del self._stamps[:old], self._transforms[:old]

    def at(self, instant: int | None) -> Rigid:
        stamps = self._stamps
        if self.static or instant is None:
            return self._rigid(-1)
        k = bisect_left(stamps, instant)
        if 0 < k < len(stamps):
            share = (instant - stamps[k - 1]) / (stamps[k] - stamps[k - 1])
            return _between(self._rigid(k - 1), self._rigid(k), share)
        k = min(k, len(stamps) - 1)
        if (off := abs(stamps[k] - instant)) > _NEAR_ENOUGH:
            raise InputError(f"the nearest transform is {off / SECOND:.2f} s from its stamp")
        return self._rigid(k)

    def _rigid(self, k: int) -> Rigid:
        rigid = Rigid.of(self._transforms[k].translation, self._transforms[k].rotation)
        if not math.isfinite(sum(rigid.origin)):
            raise InputError("a transform is not finite")
        return rigid


def _between(first: Rigid, second: Rigid, share: float) -> Rigid:
    (x, y, z), (a, b, c, w) = first.inverse() @ second
    sine = math.hypot(a, b, c)
    half = share * math.atan2(sine, abs(w))
    scale = math.copysign(math.sin(half) / sine, w) if sine else 0.0
    rotation = a * scale, b * scale, c * scale, math.cos(half)
    return first @ Rigid((x * share, y * share, z * share), rotation)


class Transforms:
    def __init__(self) -> None:
        self._links: dict[str, _Link] = {}

    def add(self, message: Any, static: bool) -> None:
        """Take in a tf2_msgs/TFMessage."""
        for it in message.transforms:
            child, parent = it.child_frame_id.lstrip("/"), it.header.frame_id.lstrip("/")
            link = self._links.get(child)
            if link is None and len(self._links) >= _MOST_FRAMES:
                continue
            if link is None or (link.parent, link.static) != (parent, static):
                link = self._links[child] = _Link(parent, static)
            link.add(0 if static else nanoseconds(it.header.stamp), it.transform)

    def forget(self) -> None:
        """After the clock jumps back. What is static is sent only once, and stays true."""
        self._links = {name: link for name, link in self._links.items() if link.static}

    def find(
        self, frame: str, parent: str, instant: int | None, *, static: bool = False
    ) -> Rigid | None:
        """`frame` in `parent` at an instant, or lately for None. None if nothing joins them."""
        up, down = self._ancestors(frame, static), self._ancestors(parent, static)
        common = next((name for name in up if name in down), None)
        if common is None:
            return None
        ends = [Rigid(), Rigid()]
        for side, names in enumerate((up, down)):
            for name in names[: names.index(common)]:
                ends[side] = self._links[name].at(instant) @ ends[side]
        return ends[1].inverse() @ ends[0]

    def _ancestors(self, frame: str, static: bool) -> list[str]:
        names = [frame.lstrip("/")]
        while (link := self._links.get(names[-1])) and link.parent not in names:
            if static and not link.static:
                break
            names.append(link.parent)
        return names
