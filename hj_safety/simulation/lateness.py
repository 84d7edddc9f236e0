"""The delay and the lag between a command and a plant. It shares no code with the shield."""

import math
from collections import deque

from hj_safety.control.command import CYCLE


class LateActuator:
    """One that is not known to be late is not."""

    def __init__(self, delay: float | None, lag: float | None, value: float) -> None:
        cycles, self._part = divmod((delay or 0.0) / CYCLE + 1e-9, 1.0)
        self._on_their_way = deque([value] * (int(cycles) + 1))
        self._share = 1 - math.exp(-CYCLE / lag) if lag else 1.0

    def aim(self, command: float, value: float) -> float:
        """Where it would be a cycle after being at `value`, with no limit on its rate."""
        self._on_their_way.append(command)
        older, newer = self._on_their_way.popleft(), self._on_their_way[0]
        arrived = newer if self._part < 1e-6 else newer + self._part * (older - newer)
        return arrived if self._share == 1 else value + self._share * (arrived - value)
