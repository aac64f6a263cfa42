"""Samples of several variables, at the same sites or at others."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np

from ..messages.errors import GeostatsError
from ..messages.wording import quoted
from ..runtime.arrays import Array, diagonal, rounding_length, spread_points
from .fitted_to import FittedTo
from .samples import SAME_POSITION, Samples, build_tree
from .transforms import on_kriged_scale

CLUSTER = 6  # samples of each variable around each seed of a thinned survey


class CoSamples:
    """`stacked` has the variables' samples one after another, and `variable` and `site` say whose and where each is.

    Positions that `Samples` would average are one site, so rounding in a projection does not part two layers.
    """

    def __init__(self, names: Sequence[str], variables: Sequence[Samples]) -> None:
        if len(set(names)) != len(variables):
            raise GeostatsError("Each variable needs a name of its own.")
        self.names, self.variables = tuple(names), tuple(variables)
        sizes = [len(samples) for samples in variables]
        self.starts = np.cumsum([0, *sizes])
        self.variable = np.repeat(np.arange(len(sizes)), sizes)
        self.stacked = variables[0].subset(np.arange(sizes[0]))
        xy = np.concatenate([samples.xy for samples in variables])
        self.site = _sites(variables)
        self.site_xy = xy[np.unique(self.site, return_index=True)[1]]
        self.stacked.xy, self.stacked.covariates = self.site_xy[self.site], np.empty((len(xy), 0))
        self.stacked.values = np.concatenate([samples.values for samples in variables])
        self.sample_at = np.full((len(sizes), len(self.site_xy)), -1)  # (variable, site): an index into `stacked`
        self.sample_at[self.variable, self.site] = np.arange(len(xy))

    def __len__(self) -> int:
        """The number of variables."""
        return len(self.variables)

    @property
    def table(self) -> Array:
        """(variable, site): the values, with NaN where there is none."""
        return np.where(self.sample_at < 0, np.nan, self.stacked.values[self.sample_at])

    @property
    def shared_sites(self) -> Array:
        """(variable, variable): at how many sites both are known."""
        known = self.sample_at >= 0
        return np.array([(known & row).sum(axis=1) for row in known])

    @property
    def deviations(self) -> Array:
        return np.array([samples.values.std() for samples in self.variables])

    def on_kriged_scale(self, fitted_to: Sequence[FittedTo]) -> tuple[CoSamples, tuple[FittedTo, ...]]:
        """The transformed samples, and `fitted_to` with what the samples settle filled in."""
        results = []
        for name, samples, stated in zip(self.names, self.variables, fitted_to):
            with about(name):
                if stated.degree or stated.covariates:
                    raise GeostatsError(
                        "Cokriging takes each variable's mean as constant, but the model was fitted with a trend. "
                        "Use Universal kriging, or leave the model empty to fit a new one."
                    )
                results.append(on_kriged_scale(samples, stated))
        return CoSamples(self.names, [result[0] for result in results]), tuple(result[2] for result in results)

    def thinned(self, most: int) -> CoSamples:
        """About `most` samples of each variable, in clusters that keep the shared sites and the short distances."""
        if max(map(len, self.variables)) <= most:
            return self
        scarcest = min(self.variables, key=len)
        seeds = scarcest.xy[spread_points(scarcest.xy, max(3, most // CLUSTER))]
        kept = []
        for samples in self.variables:
            if len(samples) > most:
                nearest = samples.tree.query(seeds, max(2, most // len(seeds)))[1]
                if not np.ptp(samples.values[nearest]):  # a variable that is constant in most places must still vary
                    nearest = np.append(nearest, [samples.values.argmin(), samples.values.argmax()])
                samples = samples.subset(np.unique(nearest))
            kept.append(samples)
        return CoSamples(self.names, kept)


@contextmanager
def about(name: str) -> Iterator[None]:
    """Makes an error say which variable it is about."""
    try:
        yield
    except GeostatsError as error:
        raise GeostatsError(f"For {quoted([name], 80)}: {error}") from None


def _sites(variables: Sequence[Samples]) -> Array:
    """The site of each stacked sample. Those of the first variable keep their numbers."""
    xy, sites = variables[0].xy, [np.arange(len(variables[0]))]
    tolerance = min(_same_position(samples.xy) for samples in variables)
    for index, samples in enumerate(variables[1:], 1):
        twin = next((i for i in range(index) if np.array_equal(variables[i].xy, samples.xy)), None)
        if twin is not None:
            sites.append(sites[twin])
            continue
        gaps, nearest = build_tree(xy).query(samples.xy, distance_upper_bound=tolerance / 2)
        new = np.isinf(gaps)
        nearest[new] = len(xy) + np.arange(new.sum())
        xy = np.concatenate([xy, samples.xy[new]])
        sites.append(nearest)
    return np.concatenate(sites)


def _same_position(xy: Array) -> float:
    """A distance below the least between these samples, so that no two of them can join one site."""
    spacing = diagonal(np.percentile(xy, [25, 75], axis=0)) / np.sqrt(len(xy))
    return float(max(SAME_POSITION * spacing, rounding_length(xy)))
