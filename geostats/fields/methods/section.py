"""A vertical section through the survey, along its longest direction."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from ...data.depths import sampled_span
from ...support.arrays import Array
from ...support.progress import Progress
from .gridding import in_chunks
from .layers import in_layer
from .maps import KrigedMaps, MapSettings
from .method import joined
from .predictor import Predictor

COLUMNS = 160
ROWS = 50
ROWS_PER_TASK = 5
PROFILES_SHOWN = 14


class Section(NamedTuple):
    """Predictions in a vertical plane, and the samples to draw over them."""

    ends: Array  # (2, 2), on the map
    span: tuple[float, float]  # in depth
    values: Array  # (row, column), in the field's units
    near: Array  # the samples of the profiles nearest to the line
    along: Array  # their distances along it
    reach: float  # how far the farthest of them is from it


def section_of(predictor: Predictor, progress: Progress = None) -> Section:
    """The section along the first principal axis of the profiles' positions."""
    samples = predictor.samples
    profiles = np.unique(samples.xy, axis=0)
    centre = profiles.mean(axis=0)
    across, along = np.linalg.eigh(np.cov(profiles.T))[1].T
    along = along * (np.sign(along[np.abs(along).argmax()]))  # eastwards or northwards
    places = (profiles - centre) @ along
    ends = centre + np.outer([places.min(), places.max()] + np.ptp(places) * np.array([-0.02, 0.02]), along)
    shown = min(PROFILES_SHOWN, len(profiles) // 2 + 1)
    from_line = np.sort(np.abs((profiles - centre) @ across))
    reach = float(from_line[shown - 1])
    near = np.flatnonzero(np.abs((samples.xy - centre) @ across) <= reach * (1 + 1e-6) + samples.same_place)
    top, bottom = sampled_span(samples)
    if bottom <= top:
        bottom = top + 1.0
    span = (top, bottom)
    line = ends[0] + np.outer((np.arange(COLUMNS) + 0.5) / COLUMNS, ends[1] - ends[0])
    depths = np.linspace(*span, 2 * ROWS + 1)[1::2].repeat(COLUMNS)
    targets = in_layer(np.tile(line, (ROWS, 1)), np.column_stack([depths, depths]))
    maps = KrigedMaps(predictor, ["prediction"], MapSettings())
    values = joined(in_chunks(maps.on, targets, ROWS_PER_TASK * COLUMNS, progress)).bands[0]
    return Section(ends, span, values.reshape(ROWS, COLUMNS), near, (samples.xy[near] - ends[0]) @ along, reach)
