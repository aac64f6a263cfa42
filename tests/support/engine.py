"""Short ways into the engine."""

import numpy as np

from isarithm.geostats.data.targets import Targets


def on_tile(predictor, tile):
    """The predictions, variances and multipliers of a tile's cells, (3, rows, columns)."""
    return np.reshape(predictor.estimate(Targets.of_tile(tile).located(predictor.samples.space))[:3], (3, *tile.shape))


def bands_at(method, xy):
    return np.array(method.at(Targets(np.asarray(xy, float))).bands)
