"""Turning a function that draws on a matplotlib Figure into a PNG."""

from __future__ import annotations

import struct
import threading
import zlib
from typing import Any, Callable, NamedTuple

import numpy as np

from ....geostats.support.arrays import Array
from ....geostats.support.progress import Progress, advance
from .default_style import default_style
from .fonts import add_fonts_for_other_scripts
from .margins import pixels_of
from .scale_bar import add_length_units, add_scale_bars

Draw = Callable[[Any], None]
DPI = 130
COMPRESSION = 4  # of 9. More is much slower, and saves little
_importing = threading.Lock()


class Picture(NamedTuple):
    png: bytes
    inches_across: float


def figure_and_canvas() -> tuple[Any, Any]:
    """matplotlib's two classes. Its modules import each other, so only one thread at a time may import them."""
    with _importing:
        from matplotlib.backends.backend_agg import FigureCanvasAgg
        from matplotlib.figure import Figure
    return Figure, FigureCanvasAgg


def picture_of(
    draw: Draw, size: tuple[float, float], metres_per_unit: float | None, progress: Progress = None
) -> Picture:
    """The picture is about `size` inches. Raises ModuleNotFoundError if matplotlib is not installed."""
    figure_class, canvas_class = figure_and_canvas()
    with default_style():
        plot = figure_class(figsize=size, dpi=DPI)
        canvas_class(plot)
        draw(plot)
        advance(progress, 0.5)
        add_scale_bars(plot, metres_per_unit)
        add_length_units(plot, metres_per_unit)
        add_fonts_for_other_scripts(plot)
        pixels = pixels_of(plot)
    return Picture(_as_png(pixels), pixels.shape[1] / DPI)


def _as_png(pixels: Array) -> bytes:
    """From (row, column, colour). matplotlib's writer tries filters on each row, which only slows down flat colours."""

    def chunk(kind: bytes, content: bytes) -> bytes:
        return struct.pack(">I", len(content)) + kind + content + struct.pack(">I", zlib.crc32(kind + content))

    rows, columns, _ = pixels.shape
    header = struct.pack(">IIBBBBB", columns, rows, 8, 2, 0, 0, 0)  # eight bits each of red, green and blue
    lines = np.zeros((rows, 1 + 3 * columns), np.uint8)  # each starts with 0, for no filter
    for colour in range(3):
        lines[:, 1 + colour :: 3] = pixels[:, :, colour]
    compressed = zlib.compress(lines.tobytes(), COMPRESSION)
    return b"\x89PNG\r\n\x1a\n" + chunk(b"IHDR", header) + chunk(b"IDAT", compressed) + chunk(b"IEND", b"")
