"""A road's reference line: where it is at each s, and which way it points."""

from collections.abc import Callable
from itertools import pairwise
from xml.etree.ElementTree import Element

import numpy as np
from numpy.polynomial.polynomial import polyder, polyval
from pyclothoids import Clothoid

from hj_safety.errors import InputError
from hj_safety.io.maps.opendrive.records import numbers, word
from hj_safety.io.maps.polygons import HAIRLINE

MAX_LENGTH = 1e6  # m, of one road
MAX_TURN = 100.0  # rad, of one arc or spiral
_SHORTEST = 1e-6  # m; editors leave shorter pieces behind, which have no direction
_LENGTH_ERROR = 0.1  # the share by which a polynomial may miss its stated length
_SHARES = np.linspace(0, 1, 257)  # of a polynomial's parameter, at which its length is measured

# From distances along a piece to its points u + iv and its headings, in the piece's own frame.
_Shape = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]


class ReferenceLine:
    def __init__(self, road: Element) -> None:
        """Raises InputError, also if its pieces do not join."""
        self._pieces: list[tuple[float, complex, float, _Shape]] = []
        self.end = 0.0
        for geometry in sorted(road.iterfind("planView/geometry"), key=lambda it: numbers(it, "s")):
            start, x, y, heading, length = numbers(geometry, "s", "x", "y", "hdg", "length")
            if not (length >= 0 and abs(start) + length <= MAX_LENGTH):
                raise InputError(
                    f"its <geometry> at s = {start:g} has a length of {length:g} m; "
                    f"a road may be 0 to {MAX_LENGTH / 1e3:,.0f} km long"
                )
            if length < _SHORTEST:
                continue
            if abs(start - self.end) > HAIRLINE:
                raise InputError(f"its <geometry> at s = {start:g} should start at {self.end:g}")
            self._pieces.append((start, complex(x, y), heading, _shape(geometry, length)))
            self.end = start + length
        if not self._pieces:
            raise InputError("has no <geometry> with a length")
        self.starts = np.array([piece[0] for piece in self._pieces])
        for before, after in pairwise(range(len(self._pieces))):
            s = self.starts[after : after + 1]
            (jump,) = abs(self._on_piece(after, s)[0] - self._on_piece(before, s)[0])
            if jump > HAIRLINE:
                raise InputError(f"its reference line jumps by {jump:.3g} m at s = {s[0]:g}")

    def __call__(self, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The points x + iy and the headings, at values of s that do not decrease."""
        points, headings = np.empty(len(s), complex), np.empty(len(s))
        pieces, firsts = np.unique(self.starts[1:].searchsorted(s, side="right"), return_index=True)
        for piece, (first, end) in zip(pieces, pairwise([*firsts, len(s)]), strict=True):
            points[first:end], headings[first:end] = self._on_piece(piece, s[first:end])
        return points, headings

    def _on_piece(self, piece: int, s: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        start, place, heading, shape = self._pieces[piece]
        points, headings = shape(s - start)
        return place + np.exp(1j * heading) * points, heading + headings


def _shape(geometry: Element, length: float) -> _Shape:
    for kind in geometry:
        match kind.tag:
            case "line":
                return _clothoid(0.0, 0.0, length)
            case "arc":
                (curvature,) = numbers(kind, "curvature")
                return _clothoid(curvature, curvature, length)
            case "spiral":
                first, last = numbers(kind, "curvStart", "curvEnd")
                return _clothoid(first, last, length)
            case "poly3":
                return _poly3(
                    np.array([0, 1, 0, 0]) + 1j * np.array(numbers(kind, *"abcd")), length
                )
            case "paramPoly3":
                u, v = (np.array(numbers(kind, *(it + axis for it in "abcd"))) for axis in "UV")
                last_p = length if word(kind, "pRange") == "arclength" else 1.0
                return _polynomial(u + 1j * v, last_p, length)
    raise InputError("has a <geometry> that is no line, arc, spiral, poly3 or paramPoly3")


def _clothoid(first_curvature: float, last_curvature: float, length: float) -> _Shape:
    if max(abs(first_curvature), abs(last_curvature)) * length > MAX_TURN:
        raise InputError(f"has an arc or a spiral that turns by more than {MAX_TURN:g} rad")
    rate = (last_curvature - first_curvature) / length
    curve = Clothoid.StandardParams(0, 0, 0, first_curvature, rate, length)
    u, v, heading = curve.X, curve.Y, curve.Theta

    def shape(along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        distances = along.tolist()
        points = [complex(u(it), v(it)) for it in distances]
        return np.array(points), np.array([heading(it) for it in distances])

    return shape


def _poly3(coefficients: np.ndarray, length: float) -> _Shape:
    """Its parameter is u, and it ends wherever it has reached its length."""
    u = length * _SHARES
    last_u = float(np.interp(length, _lengths(coefficients, u), u))
    return _polynomial(coefficients, last_u, length)


def _polynomial(coefficients: np.ndarray, last_p: float, length: float) -> _Shape:
    """The curve u + iv for p from 0 to `last_p`, along which s is spread evenly."""
    p = last_p * _SHARES
    lengths = _lengths(coefficients, p)
    if not (lengths[-1] > 0 and abs(lengths[-1] - length) <= _LENGTH_ERROR * length + HAIRLINE):
        raise InputError(f"has a polynomial of {lengths[-1]:.4g} m, but gives it {length:.4g} m")
    lengths *= length / lengths[-1]
    derivative = polyder(coefficients)
    # Just inside its ends, since a curve may start or end at rest, with no direction there.
    inside = p[-1] * 1e-6, p[-1] * (1 - 1e-6)

    def shape(along: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        at = np.interp(along, lengths, p)
        return polyval(at, coefficients), np.angle(polyval(at.clip(*inside), derivative))

    return shape


def _lengths(coefficients: np.ndarray, p: np.ndarray) -> np.ndarray:
    """From the curve's start to each p."""
    return np.append(0.0, abs(np.diff(polyval(p, coefficients))).cumsum())
