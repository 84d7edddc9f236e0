"""Lays a picture out from the top down, so that it is just as tall as what it holds.

A view of the ground has one scale in x and y, so its shape is given. Matplotlib's layouts start
from the figure's size, and leave blank what such a view does not fill. All lengths are in inches.
"""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from textwrap import fill
from typing import Any

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.transforms import ScaledTranslation

from hj_safety.errors import InputError
from hj_safety.io.text.encoding import printable
from hj_safety.plots.view import View

FONT = 9  # points
EDGE = 0.12  # around the picture
LEFT, BELOW = 0.66, 0.45  # of axes, for their ticks and labels
MARKS = 0.38  # above a view, for the times and speeds along the car's way
THINNEST = 12.0  # aspect of a view
SQUAT = 2.6  # aspect of a view, below which the panels stand beside it
_PANEL, _TALLEST = 1.35, 4.0


class Page:
    """`top` is where the next row starts. Axes get their heights when it is `finished`."""

    def __init__(self, width: float = 10.0, dpi: int = 110) -> None:
        self.width, self.top = width, EDGE / 2
        self.figure = Figure(figsize=(width, 1), dpi=dpi)
        self.canvas = FigureCanvasAgg(self.figure)
        self._boxes: dict[Axes, tuple[float, float, float, float]] = {}
        top_left = ScaledTranslation(0, 1, self.figure.transFigure)  # type: ignore[arg-type]
        self._inches = self.figure.dpi_scale_trans + top_left

    def columns(self, count: int) -> list[tuple[float, float]]:
        """The left side and the width of each of so many axes in a row."""
        pitch = (self.width - 2 * EDGE) / count
        return [(EDGE + it * pitch + LEFT, pitch - LEFT - EDGE / 2) for it in range(count)]

    def write(
        self, words: str, left: float = EDGE, width: float = 0.0, lines: int = 2, **style: Any
    ) -> None:
        """A paragraph of plain text, wrapped to the width, or to the page's right edge."""
        width = width or self.width - EDGE - left
        style = {"size": FONT + 1, "parse_math": False, "transform": self._inches, **style}
        letters, trial = round(160 * width / style["size"]), self.figure.text(0, 0, "", **style)
        while True:
            trial.set_text(wrapped(words, letters, lines))
            if self._size(trial)[0] <= width or letters < 10:
                break
            letters = int(0.93 * letters)
        trial.remove()
        for line in trial.get_text().splitlines():
            self.figure.text(left, -self.top - style["size"] / 72, line, **style)
            self.top += 1.45 * style["size"] / 72

    def axes(self, left: float, top: float, width: float, height: float) -> Axes:
        ax = self.figure.add_axes((left / self.width, 0, width / self.width, 1))
        ax.tick_params(labelsize=FONT, length=2.5, pad=2)
        for axis in (ax.xaxis, ax.yaxis):
            axis.label.set_fontsize(FONT)
            axis.labelpad = 2
        self._boxes[ax] = left, top, width, height
        return ax

    def row(self, height: float, count: int = 1, below: float = BELOW) -> list[Axes]:
        axes = [self.axes(left, self.top, width, height) for left, width in self.columns(count)]
        self.top += height + below
        return axes

    def ground(self, view: View, above: float = MARKS, below: float = BELOW) -> Axes:
        """Axes across the page, in the view's shape."""
        self.top += above
        return self.row(self.columns(1)[0][1] / view.aspect, below=below)[0]

    def panels(self, count: int) -> list[Axes]:
        """Axes side by side, for curves over time."""
        self.top += EDGE
        return self.row(_PANEL, count)

    def ground_and_panels(
        self, view: View, count: int, above: float = MARKS
    ) -> tuple[Axes, list[Axes]]:
        """The panels are below a long view, and beside a squat one."""
        if view.aspect >= SQUAT:
            return self.ground(view, above), self.panels(count)
        ((left, whole),) = self.columns(1)
        height = min(0.62 * whole / view.aspect, _TALLEST)
        ground = self.axes(left, self.top + above, height * view.aspect, height)
        taken, pitch = height * view.aspect + LEFT + 2 * EDGE, (above + height + BELOW) / count
        panels = [
            self.axes(
                left + taken, self.top + EDGE + it * pitch, whole - taken, pitch - BELOW - EDGE
            )
            for it in range(count)
        ]
        self.top += above + height + BELOW
        return ground, panels

    def legend(self, handles: Iterable[Artist]) -> None:
        """In a row of its own, where it hides nothing. A label is listed once."""
        unique = list({it.get_label(): it for it in handles}.values())
        style: dict[str, Any] = {"frameon": False, "fontsize": FONT, "borderaxespad": 0}
        style |= {"columnspacing": 1.3, "handlelength": 1.6, "handletextpad": 0.5}
        style |= {"bbox_to_anchor": (self.width / 2, -self.top), "bbox_transform": self._inches}
        for rows in range(1, len(unique) + 1):
            columns = -(-len(unique) // rows)
            legend = self.figure.legend(handles=unique, loc="upper center", ncols=columns, **style)
            for text in legend.get_texts():
                text.set_parse_math(False)
            width, height = self._size(legend)
            if width <= self.width - EDGE or columns == 1:
                self.top += height
                return
            legend.remove()

    def finished(self) -> Figure:
        tall = round((self.top + EDGE / 2) * self.figure.dpi) / self.figure.dpi
        self.figure.set_size_inches(self.width, tall)
        for ax, (left, top, width, height) in self._boxes.items():
            bottom = tall - top - height
            ax.set_position((left / self.width, bottom / tall, width / self.width, height / tall))
        return self.figure

    def _size(self, artist: Artist) -> tuple[float, float]:
        with any_letters():
            box = artist.get_window_extent(self.canvas.get_renderer())
        return box.width / self.figure.dpi, box.height / self.figure.dpi


def wrapped(text: str, width: int, lines: int = 2) -> str:
    """Matplotlib's own wrapping reads dollar signs as mathematics, whatever `parse_math` says."""
    return fill(printable(text), width, max_lines=lines)


@contextmanager
def any_letters() -> Iterator[None]:
    """A letter of a user's name that the font lacks is drawn as a box, which says as much."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def writing(path: str | Path) -> Iterator[None]:
    try:
        with any_letters():
            yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}") from None


def save(figure: Figure, path: str | Path) -> None:
    with writing(path):
        figure.savefig(path, dpi="figure")
