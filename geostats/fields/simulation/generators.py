"""The methods by name, and the automatic choice among them."""

from __future__ import annotations

import numpy as np

from ...covariance.model import Model
from ...support.errors import GeostatsError, require_one_of
from ...support.progress import Progress
from . import cholesky, circulant, sequential, turning_bands
from .sites import FieldSource, Sites

# In the order of the toolbox's options, so the list only grows at the end.
METHODS = {
    "automatic": "automatic",
    "sequential": "sequential Gaussian simulation",
    "bands": "turning bands",
    "lu": "LU (Cholesky) decomposition",
    "circulant": "circulant embedding",
}
# Costs are for this many fields whatever is asked for, so that asking for more keeps the first ones.
FIELDS = 100
COST_PER_NODE = 18.0  # nanoseconds, as are the others; only their ratios matter
EXACT_IS_WORTH = 2.5  # times the cost: a sum of some thousand waves is only nearly Gaussian


def make_generator(
    method: str,
    model: Model,
    sites: Sites,
    random: np.random.Generator,
    neighbours: int,
    fields: int = FIELDS,
    progress: Progress = None,
) -> tuple[FieldSource, str, str]:
    """The generator, its method, and why the automatic choice fell on it.

    That choice is the best for so many `fields`.
    """
    require_one_of("method", method, METHODS)
    model = Model(0.0, tuple(term for term in model.terms if term.sill))
    if not model.terms:
        no_paths = sequential.Sequential(model, sites, random, sequential.NEIGHBOURS)
        return no_paths, "noise", "The model is a pure nugget, which needs no method."
    reason = ""
    amplitudes = None
    if method == "automatic":
        costs = _costs(model, sites, neighbours, fields)
        costs["bands"] *= EXACT_IS_WORTH
        method = min(costs, key=costs.__getitem__)
        amplitudes = circulant.embed(model, sites, costs[method] / COST_PER_NODE, progress)
        if amplitudes is not None:
            method = "circulant"
        reason = "It is the fastest method that suits this model and grid."
    elif method == "circulant":
        amplitudes = circulant.embed(model, sites, progress=progress)
    if method == "sequential":
        return sequential.Sequential(model, sites, random, neighbours, progress), method, reason
    if method == "bands":
        return turning_bands.TurningBands(model, sites), method, reason
    if method == "lu":
        return cholesky.Cholesky(model, sites, progress), method, reason
    if amplitudes is None:
        raise GeostatsError(
            "Circulant embedding needs a model that levels off at its sill, and a lattice of at most "
            f"{circulant.MOST_NODES:,} nodes over the grid, the samples and the model's range. Use turning bands, or "
            "the automatic method."
        )
    return circulant.Circulant(model, sites, amplitudes, random, progress), method, reason


def _costs(model: Model, sites: Sites, neighbours: int, fields: int) -> dict[str, float]:
    """The cost of one field by each method that suits, but for circulant embedding."""
    size = len(sites)
    terms = len(model.terms)
    costs = {"bands": turning_bands.cost(model, sites)}
    if size <= cholesky.MOST_SITES:
        costs["lu"] = 0.04 * size**2 + (0.015 * size**3 + 6 * terms * size**2) / fields
    # A few neighbours cannot carry a smooth or wavy structure far. Even for the others the method is not exact, so it
    # must be well ahead to be chosen.
    if sequential.fits(model, sites, neighbours) and not any(term.kind.smooth or term.is_zonal for term in model.terms):
        costs["sequential"] = 3 * terms * size * (40 + 700 * neighbours / fields)
    return costs
