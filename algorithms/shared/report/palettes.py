"""Colour ramps, shared by the styled layers and the report so that both look alike."""

from __future__ import annotations

import numpy as np

from ....geostats.support.arrays import Array

Palette = tuple[str, ...]

# Stops of viridis and magma (van der Walt and Smith, CC0), and of ColorBrewer schemes (Brewer, Apache 2.0).
VALUES = ("#440154", "#472d7b", "#3b528b", "#2c728e", "#21918c", "#28ae80", "#5ec962", "#addc30", "#fde725")
ERRORS = ("#fcfdbf", "#fec287", "#fb8761", "#e55064", "#b5367a", "#812581", "#4f127b")
VERDICTS = ("#c8412b", "#f2c94c", "#a6cee3")  # beyond a limit, undecided, and within it
PROBABILITIES = ("#ffffcc", "#fed976", "#fd8d3c", "#e31a1c", "#800026")
BLANK = ("#e3e7eb", "#e3e7eb")
DIVERGING = ("#2166ac", "#92c5de", "#f7f7f7", "#f4a582", "#b2182b")
# For classes with no order: Okabe and Ito's seven, which colour-blind readers can tell apart, and then others.
CLASSES = (
    *("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#0072b2", "#d55e00", "#cc79a7", "#6a3d9a", "#b2df8a", "#8c564b"),
    *("#9e9e9e", "#fbc9c4", "#1b5e20", "#a6edea", "#8e0038", "#c5b0f5", "#808000", "#1a237e", "#ff4fa3", "#e6d3a3"),
    *("#37474f", "#64dd17", "#ff8a65", "#00acc1", "#b000d0", "#5c7c99", "#fff7b0", "#4e2a0e", "#7fa882", "#ff1f1f"),
)


def colour_range(values: Array) -> tuple[float, float]:
    """The values that the ends of a ramp stand for. A few extreme cells must not flatten all the others."""
    known = values[np.isfinite(values)].astype(float)
    if not known.size:
        return 0.0, 1.0
    low, high = np.percentile(known, [0.5, 99.5])
    if high - low <= 1e-6 * abs(high):
        low, high = known.min(), known.max()
    if high - low <= 1e-6 * abs(high):
        margin = 0.01 * abs(high) or 1.0
        low, high = low - margin, high + margin
    return float(low), float(high)
