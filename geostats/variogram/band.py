"""The band within which the experimental variogram of given sites would fall, if a model were true.

Normal fields with the model's variogram are drawn at the sites. Each is treated like the samples: the trend is removed
by least squares, and the same pairs fill the same classes. The band holds the middle 90% of the results in each class.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ..covariance.model import Model
from ..data.along_tracks import with_tracks
from ..data.preparation import prepared
from ..data.samples import Samples
from ..data.trend import Trend
from ..runtime.arrays import Array, spread_points
from ..runtime.lazy import distance, linalg
from ..runtime.progress import Progress, advance
from .directions import Directions
from .estimators import DOWD, cressie_hawkins
from .table import Lags

DRAWS = 500
MOST_SITES = 800
DIFFERENCES_AT_ONCE = 1_000_000
AROUND = np.arange(2.5, 180, 5)  # azimuths that stand for all


@dataclass(frozen=True, eq=False)
class Band:
    """A row for each lag class that has pairs. `azimuth` is NaN in rows that take all directions."""

    lag: Array
    azimuth: Array
    low: Array
    high: Array
    is_thinned: bool  # to MOST_SITES, which makes it somewhat too wide
    has_tracks: bool = False

    def along(self, azimuth: float | None) -> tuple[Array, Array, Array]:
        """The lags, and the lower and upper edges."""
        rows = np.isnan(self.azimuth) if azimuth is None else np.isclose(self.azimuth, azimuth % 180)
        return self.lag[rows], self.low[rows], self.high[rows]

    def __str__(self) -> str:
        text = "If the model is right, nine dots in ten fall in the shaded band, and neighbours stray together."
        text += " The band has the track errors, and the curve has not." * self.has_tracks
        return text + f" It is simulated at {MOST_SITES} of the sites, so it is somewhat too wide." * self.is_thinned


def pooled_semivariance(model: Model, lags: Array) -> Array:
    """The mean over all directions, which is what a variogram of all pairs estimates."""
    return model.semivariance(np.asarray(lags)[..., None], AROUND if model.is_anisotropic else 0.0).mean(axis=-1)


def variogram_band(
    samples: Samples,
    model: Model,
    lag_width: float | None = None,
    max_lag: float | None = None,
    progress: Progress = None,
    *,
    estimator: str = "matheron",
    directions: Directions | None = None,
    seed: int = 1,
) -> Band | None:
    """For the `experimental_variogram` with the same arguments. None for Genton's estimator, which is too slow."""
    if estimator == "genton":
        return None
    sites, _, fitted_to = prepared(with_tracks(samples) if model.track else samples, model.fitted_to)
    lags, trend = Lags.of(sites, lag_width, max_lag), Trend.of(sites, fitted_to.degree)
    if len(sites) > MOST_SITES:
        sites = sites.subset(np.sort(spread_points(sites.xy, MOST_SITES)))
    first, second = np.triu_indices(len(sites), 1)
    lengths, (east, north) = distance.pdist(sites.coordinates), (sites.xy[second] - sites.xy[first]).T
    semivariances = model.semivariance(lengths, np.degrees(np.arctan2(east, north)))
    if model.track and sites.tracks is not None:
        passes, along = (sites.tracks[second] - sites.tracks[first]).T
        semivariances += model.track.sill - (passes == 0) * model.track.covariance(np.abs(along), np.zeros(len(along)))
    noise = np.zeros(len(first)) if sites.noise is None else (sites.noise[first] + sites.noise[second]) / 2
    advance(progress, 0.1)
    fields = _fields(distance.squareform(semivariances + noise), seed)
    design = trend.columns(sites.xy, sites.covariates)
    fields -= design @ linalg.lstsq(design, fields)[0]

    classes = np.where(lengths + lags.tolerance < lags.max_lag, (lengths + lags.tolerance) // lags.width, -1)
    sectors = directions.holding(east, north, lengths, lags.tolerance) if directions else [True]
    rows = []
    for index, (azimuth, inside) in enumerate(zip(directions.azimuths if directions else [np.nan], sectors)):
        members = np.flatnonzero(inside & (classes >= 0))
        members = members[np.argsort(classes[members], kind="stable")]
        groups = np.split(members, np.flatnonzero(np.diff(classes[members])) + 1) if len(members) else []
        for done, pairs in enumerate(groups):
            advance(progress, 0.2 + 0.8 * (index + done / len(groups)) / len(sectors))
            estimates = _estimates(fields, first[pairs], second[pairs], estimator) - noise[pairs].mean()
            rows.append((lengths[pairs].mean(), azimuth, *np.percentile(np.maximum(estimates, 0), [5, 95])))
    lag, azimuths, low, high = np.reshape(rows, (-1, 4)).T
    return Band(lag, azimuths, low, high, len(sites) < len(samples), bool(model.track))


def _fields(semivariances: Array, seed: int) -> Array:
    """(site, draw). Departures from the mean of the sites have a covariance even if the model has no sill."""
    means = semivariances.mean(axis=0)
    covariance = means[:, None] + means - means.mean() - semivariances
    try:  # a constant makes the matrix regular, and cancels in every difference
        root = linalg.cholesky(covariance + means.mean(), lower=True)
    except linalg.LinAlgError:  # as for a very smooth model
        values, vectors = linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(values, 0))
    return root @ np.random.default_rng(seed).standard_normal((len(root), DRAWS))


def _estimates(fields: Array, first: Array, second: Array, estimator: str) -> Array:
    """One class's semivariance in each draw."""
    parts = []
    for some in np.array_split(fields, min(DRAWS, 1 + len(first) * DRAWS // DIFFERENCES_AT_ONCE), axis=1):
        differences = np.abs(some[first] - some[second])
        if estimator == "matheron":
            parts.append(np.mean(differences**2, axis=0) / 2)
        elif estimator == "dowd":
            parts.append(DOWD * np.median(differences, axis=0) ** 2 / 2)
        else:
            parts.append(cressie_hawkins(np.sqrt(differences).mean(axis=0), np.array(float(len(first)))))
    return np.concatenate(parts)
