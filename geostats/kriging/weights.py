"""The weights behind one prediction."""

from __future__ import annotations

import numpy as np

from ..messages.errors import GeostatsError
from ..messages.wording import count
from ..methods.predictor import Predictor
from ..neighbours.finder import Finder
from ..runtime.arrays import Array
from ..solvers.all_points import AllPoints
from .equations import Targets

MOST_WEIGHTS = 5000


def kriging_weights(predictor: Predictor, location: Array) -> tuple[Array, Array]:
    """The samples that inform the target at `location`, nearest first, and their weights."""
    targets = Targets(np.reshape(location, (1, 2)))
    found = next(Finder(predictor.samples, predictor.search).of_points(targets.xy, np.arange(1)))
    members = found.candidates[found.chosen[:, :, 0]]
    if len(members) < max(1, predictor.search.min_points):
        raise GeostatsError(
            f"The search finds {count(len(members), 'sample')} at this location. Choose another, widen the search "
            "radius, or lower the minimum number of points."
        )
    if len(members) > MOST_WEIGHTS:
        raise GeostatsError(
            f"{len(members):,} weights are too many. Set the maximum number of points to {MOST_WEIGHTS:,} or less."
        )
    # Kriging a value of 1 at one sample, and 0 at the others, gives that sample's weight.
    return members, AllPoints(predictor.equations, members, np.eye(len(members))).at(targets).predictions[:, 0]
