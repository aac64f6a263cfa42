"""Saying in words where a map is high."""

from __future__ import annotations

import numpy as np

from ..runtime.arrays import Array

PLACES = ("north-west", "north", "north-east", "west", "centre", "east", "south-west", "south", "south-east")


def highest_tenth(values: Array) -> tuple[float, list[str]]:
    """For a map with north at the top: the value that a tenth of it exceeds, and where most of that tenth lies.

    There are no places if it is scattered.

    >>> highest_tenth(np.add.outer(np.arange(30.0), np.arange(30.0)))
    (45.0, ['south-east'])
    """
    known = np.isfinite(values)
    level = float(np.percentile(values[known], 90))
    is_high = values[known] > level if (values[known] > level).any() else values[known] == level
    down, across = (3 * (axis - axis.min()) // (np.ptp(axis) + 1) for axis in np.nonzero(known))
    shares = np.bincount((3 * down + across)[is_high], minlength=9) / is_high.sum()
    order = np.argsort(-shares, kind="stable")
    needed = int(np.argmax(np.cumsum(shares[order]) >= 0.7)) + 1
    return level, [PLACES[place] for place in order[:needed]] if needed <= 3 else []
