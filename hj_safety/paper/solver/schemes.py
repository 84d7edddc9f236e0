"""One-sided differences and Runge-Kutta rules (Osher and Shu, 1991; Jiang and Peng, 2000).

Every difference takes six neighbouring values, ordered along the motion with `here` third, and
returns the change of the value over one cell in that direction. All arithmetic is float32.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from hj_safety.errors import InputError
from hj_safety.jit import FAST_MATH, kernel

f32 = np.float32
Array = np.ndarray
Difference = Callable[[f32, f32, f32, f32, f32, f32], f32]

# The values are finite by construction. Saying so lets min and max be one instruction each.
FINITE_MATH = FAST_MATH | {"nnan", "ninf"}

CFL = 0.5  # the paper's bound on Δt Σ |f_j| / Δz_j

# For each scheme, how many cells its stencil reaches, and the Runge-Kutta order that suits it.
_SCHEMES = {"upwind": (1, 1), "eno2": (2, 2), "weno5": (3, 3)}

# Each stage is `keep` × the step's start + (1 - keep) × an Euler step from the stage before.
KEEP = {1: (0.0,), 2: (0.0, 1 / 2), 3: (0.0, 3 / 4, 1 / 3)}


@dataclass(frozen=True)
class Scheme:
    """How the equation is discretised.

    With `split`, each (yaw, speed) plane moves in x and y at its own CFL step, and the much
    slower control terms are applied in between (Strang splitting, second order). Without it,
    all terms take the paper's one step together.
    """

    space: str = "eno2"
    runge_kutta: int | None = None
    split: bool = True

    def __post_init__(self) -> None:
        if self.space not in _SCHEMES:
            raise InputError(f"scheme must be upwind, eno2 or weno5, not {self.space!r}")
        if self.runge_kutta not in (None, *KEEP):
            raise InputError(f"the Runge-Kutta order must be 1, 2 or 3, not {self.runge_kutta!r}")

    @property
    def reach(self) -> int:
        return _SCHEMES[self.space][0]

    @property
    def stages(self) -> int:
        return self.runge_kutta or _SCHEMES[self.space][1]


@kernel(fastmath=FINITE_MATH, forceinline=True)
def upwind(back2: f32, back: f32, here: f32, on: f32, on2: f32, on3: f32) -> f32:
    return on - here


@kernel(fastmath=FINITE_MATH - {"reassoc"}, forceinline=True)
def eno2(back2: f32, back: f32, here: f32, on: f32, on2: f32, on3: f32) -> f32:
    """Corrects the first difference with the smaller of its two second differences."""
    near, far = (on + back) - f32(2) * here, (on2 + here) - f32(2) * on
    # A sign bit chooses in one instruction, where a comparison of magnitudes takes three more.
    far_is_smaller = f32(far * far - near * near).view(np.int32) < 0
    return (on - here) - f32(0.5) * (far if far_is_smaller else near)


@kernel(fastmath=FINITE_MATH, forceinline=True)
def _roughness(curvature: f32, skew: f32) -> f32:
    indicator = f32(1e-6) + f32(13 / 12) * curvature * curvature + f32(0.25) * skew * skew
    return indicator * indicator


@kernel(fastmath=FINITE_MATH - {"reassoc"}, forceinline=True)
def weno5(back2: f32, back: f32, here: f32, on: f32, on2: f32, on3: f32) -> f32:
    """Blends three third-order differences by their smoothness, with a single division."""
    d1, d2, d3, d4, d5 = on3 - on2, on2 - on, on - here, here - back, back - back2
    a, b, c, d = d2 - d1, d3 - d2, d4 - d3, d5 - d4
    far = _roughness(a - b, a - f32(3) * b)
    middle = _roughness(b - c, b + c)
    near = _roughness(c - d, f32(3) * c - d)
    w_far, w_middle, w_near = middle * near, f32(6) * far * near, f32(3) * far * middle
    blend = f32(1 / 3) * w_far * (a - f32(2) * b + c) + f32(1 / 6) * w_near * (b - f32(2) * c + d)
    return d3 + f32(1 / 6) * b + f32(1 / 3) * c - blend / (w_far + w_middle + w_near)
