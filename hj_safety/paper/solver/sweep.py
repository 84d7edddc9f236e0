"""Steps the equation back in time, from a deadline towards t = 0, on several threads."""

import math
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from hj_safety.machine import available_cores
from hj_safety.paper.solver.bodies import stamp
from hj_safety.paper.solver.drift import drift_rates
from hj_safety.paper.solver.equation import Equation
from hj_safety.paper.solver.layout import allocate, interior, layout_of
from hj_safety.paper.solver.resources import require_room
from hj_safety.paper.solver.schemes import CFL, KEEP, Array, Scheme
from hj_safety.paper.solver.stage import System, fill_goal, run_stage
from hj_safety.paper.solver.steer import control_rates

# A split step spans at most this many of the paper's, so that it shrinks with every mesh size.
_STEPS_IN_A_SPLIT = 32


def cfl_rates(equation: Equation) -> tuple[float, float]:
    """The paper's Σ |f_j| / Δz_j, for x and y and for yaw and speed, in cells a second."""
    drift = abs(drift_rates(equation.grid)).max(axis=0).sum()
    controls = control_rates(equation.grid, equation.scene.vehicle).max(axis=(0, 1))
    return float(drift), float(controls[1] + controls[3])


def time_step(equation: Equation, scheme: Scheme) -> float:
    """The longest step of the whole grid, in s."""
    drift, controls = cfl_rates(equation)
    step = CFL / max(drift + controls, 1e-9)
    if scheme.split:
        step = min(_STEPS_IN_A_SPLIT * step, CFL / max(controls, 1e-9))
    return min(step, equation.longest_step, 0.05)


class Sweep:
    """The value at the scene's `time`, which starts at `deadline` and only goes back.

    `steps` counts those of the fastest plane. With `arrivals`, it also notes how long before the
    deadline each value first fell to zero, which is the minimal time if nothing moves.
    """

    def __init__(
        self,
        equation: Equation,
        scheme: Scheme,
        deadline: float,
        *,
        arrivals: bool = False,
        threads: int | None = None,
    ) -> None:
        grid = equation.grid
        require_room(grid, scheme)
        self.scheme, self.steps = scheme, 0
        self.deadline = self.time = float(deadline)
        self._layout = layout = layout_of(grid, scheme.reach)
        self._longest_step = time_step(equation, scheme)
        self._system = System(
            layout,
            scheme.stages,
            grid.yaw.points,
            drift_rates(grid),
            control_rates(grid, equation.scene.vehicle),
            equation.fixed_level(layout),
            equation.obstacles(moving=True),
            *equation.goal_terms(layout, final=False),
        )
        planes = layout.speeds * layout.yaws
        threads = min(threads or available_cores(), planes)
        self._scratches = [allocate(layout, 3) for _ in range(threads)]
        self._buffers = [allocate(layout, planes) for _ in range(max(scheme.stages, 2))]
        self._set_final_values(equation)
        self._arrival = allocate(layout, planes if arrivals else 0)
        if arrivals:
            np.subtract(0, np.maximum(self._buffers[0], 0, out=self._arrival), out=self._arrival)

    @property
    def value(self) -> Array:
        """float32 [speed, yaw, y, x]: a view, which the next step overwrites."""
        return interior(self._buffers[0], self._layout)

    def finish(self) -> tuple[Array, Array | None]:
        """End the sweep. Returns the value, and any arrival times, infinite where there is none."""
        del self._buffers[1:]  # room for the copies
        times = None
        if len(self._arrival):
            times = interior(self._arrival, self._layout).copy()
            self._arrival = self._arrival[:0].copy()
            times[times < 0] = np.inf
        return self.value.copy(), times

    def run_to(self, time: float, on_step: Callable[[float], None] | None = None) -> "Sweep":
        """Go back to `time`, telling `on_step` how many seconds each step covered."""
        time = float(time)
        start, count = self.time, math.ceil((self.time - time) / self._longest_step - 1e-9)
        if count <= 0:
            return self
        dt, split = (start - time) / count, self.scheme.split
        with ThreadPoolExecutor(max(len(self._scratches) - 1, 1)) as pool:
            if split:
                self._step(pool, KEEP[1], 0.0, start - dt / 2)
            for done in range(1, count + 1):
                end = start - (done + split / 2) * dt if done < count else time
                self._step(pool, KEEP[self.scheme.stages], dt, end)
                if on_step:
                    on_step(dt)
        return self

    def _set_final_values(self, equation: Equation) -> None:
        x, y, planes = equation.goal_terms(self._layout, final=True)
        system = self._system._replace(goal_x=x, goal_y=y, goal_plane=planes)
        for plane, values in enumerate(self._buffers[0]):
            yaw = plane % self._layout.yaws
            fill_goal(values, system, plane)
            np.maximum(values, system.fixed[yaw], out=values)
            stamp(values, self._layout, system.yaws[yaw], system.moving, self.deadline)

    def _step(
        self, pool: ThreadPoolExecutor, keeps: tuple[float, ...], dt: float, end: float
    ) -> None:
        """One Runge-Kutta step of `dt`, after which the planes stand at the time `end`."""
        buffers, span = self._buffers, self.time - end
        if len(keeps) == 3:
            np.copyto(buffers[2], buffers[0])
        for stage, keep in enumerate(keeps):
            last = stage == len(keeps) - 1
            old, new = buffers[stage].reshape(-1), buffers[0 if last and stage else stage + 1]
            timing = (keep, dt, not self.scheme.split, span * last, end, self.deadline - end)
            taken = np.zeros(1, np.int64)
            first, *others = (
                (self._system, taken, scratch, old, new, self._arrival, *timing)
                for scratch in self._scratches
            )
            running = [pool.submit(run_stage, *arguments) for arguments in others]
            run_stage(*first)
            for each in running:
                each.result()
        if len(keeps) == 1:
            buffers[0], buffers[1] = buffers[1], buffers[0]
        fastest = abs(self._system.drift_rates).sum(1).max() if self.scheme.split else 0.0
        self.steps += int(span * fastest / CFL * (1 - 1e-9)) + 1
        self.time = end
