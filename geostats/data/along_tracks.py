"""Giving samples the passes along which they were recorded."""

from __future__ import annotations

import copy

import numpy as np

from ..messages.errors import GeostatsError
from .passes import Passes, find_passes
from .samples import Samples


def with_tracks(samples: Samples, passes: Passes | None = None) -> Samples:
    """`passes` are of the samples, not of their rows. Without them, they are found from the samples' order."""
    if samples.tracks is not None and passes is None:
        return samples
    passes = passes or find_passes(samples.xy)
    if not passes.follow_a_path:
        raise GeostatsError(
            "Errors along tracks need records in the order in which they were taken, but these rows follow no passes. "
            "Sort the layer by time, or leave the track term out."
        )
    steps = np.linalg.norm(np.diff(samples.coordinates[passes.order], axis=0), axis=1)
    travelled = np.append(0.0, np.cumsum(steps))
    recorded = copy.copy(samples)
    # A wild fix is a pass of its own.
    recorded.tracks = np.column_stack([len(passes.sizes) + np.cumsum(passes.track < 0), np.zeros(len(samples))])
    recorded.tracks[passes.order] = np.column_stack([passes.number, travelled - travelled[passes.first]])
    return recorded
