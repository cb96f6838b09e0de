"""One colour-blind-safe style (Okabe and Ito's palette), and the panels that figures share."""

import io
import textwrap
import warnings
from collections.abc import Callable
from functools import wraps
from pathlib import Path
from typing import Any, ParamSpec, TypeVar

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import Normalize
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from mae_cli.inputs.sequence import Events
from mae_cli.model.cells.decoder import Trace

P = ParamSpec("P")
T = TypeVar("T")
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#E69F00", "#CC79A7", "#56B4E9")
BLUE, VERMILION, GREEN, ORANGE = COLOURS[:4]
GREY, MOST_TICKS, WIDTH_INCHES = "#666666", 16, 9
LONGEST_LABEL = 24
SOURCE_KEYS = {"png": "Description", "svg": "Description", "pdf": "Subject"}  # in the metadata
AS_A_MATRIX: Any = {"aspect": "auto", "origin": "lower", "interpolation": "nearest"}
TEXT_AS_TEXT: Any = {"svg.fonttype": "none", "pdf.fonttype": 42}
SETTINGS: Any = {
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.spines.top": False,
    "axes.spines.right": False,
    "legend.frameon": False,
    "lines.linewidth": 1.0,
    "savefig.dpi": 130,
    "svg.hashsalt": "mae",
    "text.parse_math": False,  # a label with dollar signs is text
}


def styled(draw: Callable[P, T]) -> Callable[P, T]:
    """Apply the style while drawing, and leave the caller's matplotlib as it was."""

    @wraps(draw)
    def within(*args: P.args, **kwargs: P.kwargs) -> T:
        with matplotlib.rc_context(SETTINGS):
            return draw(*args, **kwargs)

    return within


class NotebookFigure(Figure):
    """A figure that shows itself in a notebook, without pyplot. Its label says what it is from."""

    def savefig(self, fname: Any, **options: Any) -> None:
        kind = options.get("format") or Path(str(fname)).suffix.lower().lstrip(".")
        if self.get_label() and kind in SOURCE_KEYS:
            source = {SOURCE_KEYS[kind]: f"Drawn by mae from {self.get_label()}"}
            options["metadata"] = source | (options.get("metadata") or {})
        with matplotlib.rc_context(TEXT_AS_TEXT):
            super().savefig(fname, **options)

    def _repr_png_(self) -> bytes:
        return image_bytes(self, ".png")


def panels(
    mosaic: Any, height: float, caption: str, **options: Any
) -> tuple[Figure, dict[str, Axes]]:
    """A figure with its caption beneath; `mosaic` names the panels."""
    figure = NotebookFigure((WIDTH_INCHES, height), layout="constrained")
    figure.supxlabel(textwrap.fill(caption, 135), x=0.01, ha="left", size=8.5)
    return figure, figure.subplot_mosaic(mosaic, **options)


@styled
def image_bytes(figure: Figure, suffix: str) -> bytes:
    buffer, kind = io.BytesIO(), suffix.lower().lstrip(".")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(buffer, format=kind, metadata={"Date": None} if kind == "svg" else None)
    return buffer.getvalue()


def label_rows(
    axes: Axes, labels: tuple[str, ...], name: str = "label", most: int = MOST_TICKS
) -> None:
    rows = range(0, len(labels), -(-len(labels) // most))
    axes.set_yticks(rows, [shortened(labels[row]) for row in rows])
    axes.set(ylim=(-0.6, len(labels) - 0.4), ylabel=name)


def shortened(label: str) -> str:
    """Long names, such as a marker's X, Y and Z, often differ only at the end."""
    half = LONGEST_LABEL // 2
    return label if len(label) <= LONGEST_LABEL else f"{label[: half - 1]}…{label[-half:]}"


def piano_roll(axes: Axes, events: Events, labels: tuple[str, ...], name: str = "label") -> None:
    row = {label: n for n, label in enumerate(labels)}
    spans = ((e.onset, e.end, row[e.label] - 0.4, row[e.label] + 0.4) for e in events)
    boxes = [[(x0, y0), (x1, y0), (x1, y1), (x0, y1)] for x0, x1, y0, y1 in spans]
    shades = ScalarMappable(Normalize(0, 1), "Greys")
    faces = shades.to_rgba(np.array([event.intensity for event in events]))
    axes.add_collection(PolyCollection(boxes, facecolors=faces, edgecolors=GREY, linewidths=0.5))
    label_rows(axes, labels, name)
    _colour_bar(axes, shades, "intensity")


def raster(
    axes: Axes, times: ArrayLike, rows: ArrayLike, colour: str, size: float = 6, **line: Any
) -> None:
    many = np.size(times) > 3000  # keeps an SVG small
    axes.plot(times, rows, "|", color=colour, markersize=size, mew=0.8, rasterized=many, **line)


def trace_image(
    axes: Axes, trace: Trace, labels: tuple[str, ...], name: str = "label", top: float = 0
) -> None:
    extent = (trace.times_s[0], trace.times_s[-1], -0.5, len(labels) - 0.5)
    top = top or max(trace.rates_hz.max(), 1)
    image = axes.imshow(trace.rates_hz, "Greys", extent=extent, vmin=0, vmax=top, **AS_A_MATRIX)
    label_rows(axes, labels, name)
    _colour_bar(axes, image, "decoder rate (Hz)")


def _colour_bar(axes: Axes, shades: ScalarMappable, name: str) -> None:
    axes.figure.colorbar(shades, cax=axes.inset_axes((1.015, 0, 0.015, 1)), label=name)
