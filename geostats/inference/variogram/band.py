"""The band within which the experimental variogram of given sites would fall, if a model were true.

Normal fields with the model's variogram are drawn at the sites. Each is treated like the samples: the trend is removed
by least squares, and the same pairs fill the same classes. The band holds the middle 90% of the results in each class.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from ...covariance.model import Model
from ...data.along_tracks import with_tracks
from ...data.preparation import prepared
from ...data.samples import Samples
from ...data.trend import Trend
from ...support.arrays import Array, grouped, spread_points
from ...support.lazy import distance, fft, linalg, sparse
from ...support.progress import Progress, advance
from .directions import Directions
from .estimators import DOWD, GENTON, cressie_hawkins
from .table import Lags

DRAWS = 500
MOST_SITES = 800
DIFFERENCES_AT_ONCE = 1_000_000
GAP_BINS = 128
MOST_PAIRS_UNBINNED = 40
AROUND = np.arange(2.5, 180, 5)  # azimuths that stand for all


@dataclass(frozen=True, eq=False)
class Band:
    """The band of a variogram, with a row for each lag class that has pairs.

    `azimuth` is NaN in rows that take all directions.
    """

    lag: Array
    azimuth: Array
    low: Array
    high: Array
    is_thinned: bool  # to MOST_SITES, which makes it somewhat too wide
    has_tracks: bool = False

    def along(self, azimuth: float | None) -> tuple[Array, Array, Array]:
        """The lags, and the lower and upper edges, of one direction or else of all together."""
        rows = np.isnan(self.azimuth) if azimuth is None else np.isclose(self.azimuth, azimuth % 180)
        return self.lag[rows], self.low[rows], self.high[rows]

    def __str__(self) -> str:
        text = "If the model is right, nine dots in ten fall in the shaded band, and neighbours stray together."
        if self.has_tracks:
            text += " The band has the track errors, and the curve has not."
        if self.is_thinned:
            text += f" It is simulated at {MOST_SITES} of the sites, so it is somewhat too wide."
        return text


def pooled_semivariance(model: Model, lags: Array) -> Array:
    """The model's mean semivariance over all directions, which is what a variogram of all pairs estimates."""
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
) -> Band:
    """The band for the `experimental_variogram` with the same arguments."""
    sites, _, fitted_to = prepared(with_tracks(samples) if model.track else samples, model.fitted_to)
    lags = Lags.of(sites, lag_width, max_lag)
    trend = Trend.of(sites, fitted_to.degree)
    if len(sites) > MOST_SITES:
        sites = sites.subset(np.sort(spread_points(sites.xy, MOST_SITES)))
    first, second = np.triu_indices(len(sites), 1)
    lengths = distance.pdist(sites.coordinates)
    east, north = (sites.xy[second] - sites.xy[first]).T
    semivariances = model.semivariance(lengths, np.degrees(np.arctan2(east, north)))
    if model.track and sites.tracks is not None:
        passes, along = (sites.tracks[second] - sites.tracks[first]).T
        semivariances += model.track.sill - (passes == 0) * model.track.covariance(np.abs(along), np.zeros(len(along)))
    noise = np.zeros(len(first)) if sites.noise is None else (sites.noise[first] + sites.noise[second]) / 2
    advance(progress, 0.1)
    fields = normal_fields(distance.squareform(semivariances + noise), np.random.default_rng(seed))
    design = trend.columns(sites.xy, sites.covariates)
    fields = np.ascontiguousarray(fields - design @ linalg.lstsq(design, fields)[0])

    classes = classes_of(lengths, lags)
    sectors = directions.holding(east, north, lengths, lags.tolerance) if directions else [True]
    fewest_pairs = 2 if estimator == "genton" else 1
    rows = []
    for index, (azimuth, inside) in enumerate(zip(directions.azimuths if directions else [np.nan], sectors)):
        members = np.flatnonzero(inside & (classes >= 0))
        groups = [members[group] for group in grouped(classes[members])]
        is_reversed = _points_back(east, north, azimuth if directions else 90.0, lags.tolerance)
        tails, heads = np.where(is_reversed, (second, first), (first, second))
        usable = [pairs for pairs in groups if len(pairs) >= fewest_pairs]
        for done, pairs in enumerate(usable):
            advance(progress, 0.2 + 0.8 * (index + done / len(groups)) / len(sectors))
            estimates = _estimates(fields, tails[pairs], heads[pairs], estimator) - noise[pairs].mean()
            rows.append((lengths[pairs].mean(), azimuth, *np.percentile(np.maximum(estimates, 0), [5, 95])))
    lag, azimuths, low, high = np.reshape(rows, (-1, 4)).T
    return Band(lag, azimuths, low, high, len(sites) < len(samples), bool(model.track))


def classes_of(lengths: Array, lags: Lags) -> Array:
    """The lag class of each distance, or -1 beyond the last."""
    return np.where(lengths + lags.tolerance < lags.max_lag, (lengths + lags.tolerance) // lags.width, -1)


def normal_fields(semivariances: Array, random: np.random.Generator, draws: int | None = None) -> Array:
    """Normal fields (site, draw) with these semivariances between their sites.

    They are drawn as departures from the mean of the sites, which have a covariance even if the model has no sill.
    """
    means = semivariances.mean(axis=0)
    covariance = means[:, None] + means - means.mean() - semivariances
    try:  # a constant makes the matrix regular, and cancels in every difference
        root = linalg.cholesky(covariance + means.mean(), lower=True)
    except linalg.LinAlgError:  # as for a very smooth model
        values, vectors = linalg.eigh(covariance)
        root = vectors * np.sqrt(np.maximum(values, 0))
    return root @ random.standard_normal((len(root), draws or DRAWS))


def _points_back(east: Array, north: Array, azimuth: float, tolerance: float) -> Array:
    """Whether each lag points against the azimuth, for Genton's signs. Lags square to it go by their side."""
    sine = np.sin(np.radians(azimuth))
    cosine = np.cos(np.radians(azimuth))
    along = east * sine + north * cosine
    return np.where(np.abs(along) <= tolerance, north * sine - east * cosine, along) < 0


def _estimates(fields: Array, first: Array, second: Array, estimator: str) -> Array:
    """One class's semivariance in each draw."""
    if estimator == "matheron":
        # Σ (a − b)² = Σ a² + Σ b² − 2 Σ ab, which needs no array of all the differences.
        partners = sparse.csr_matrix((np.ones(len(first)), (first, second)), (len(fields),) * 2)
        uses = np.bincount(np.concatenate([first, second]), minlength=len(fields))
        return np.einsum("sd,sd->d", fields, uses[:, None] * fields - 2 * (partners @ fields)) / (2 * len(first))
    parts = []
    for some in np.array_split(fields, min(DRAWS, 1 + len(first) * DRAWS // DIFFERENCES_AT_ONCE), axis=1):
        signed = some[first] - some[second]
        differences = np.abs(signed)
        if estimator == "genton":
            parts.append((GENTON * _ranked_gaps(signed)) ** 2 / 2)
        elif estimator == "dowd":
            parts.append(DOWD * np.median(differences, axis=0) ** 2 / 2)
        else:
            parts.append(cressie_hawkins(np.sqrt(differences).mean(axis=0), np.array(float(len(first)))))
    return np.concatenate(parts)


def _ranked_gaps(differences: Array) -> Array:
    """Genton's q of each column. Many gaps are counted from a histogram's autocorrelation, to within about 1%."""
    size, draws = differences.shape
    rank = (size // 2 + 1) * (size // 2) // 2
    if size <= MOST_PAIRS_UNBINNED:
        first, second = np.triu_indices(size, 1)
        return np.partition(np.abs(differences[first] - differences[second]), rank - 1, axis=0)[rank - 1]
    lowest = differences.min(axis=0)
    columns = np.arange(draws)
    width = np.maximum(np.ptp(differences, axis=0), 1e-300) / (GAP_BINS - 1)
    bins = ((differences - lowest) / width).astype(np.int64) + GAP_BINS * columns
    counts = np.bincount(bins.ravel(), minlength=GAP_BINS * draws).reshape(draws, GAP_BINS)
    gaps = fft.irfft(np.abs(fft.rfft(counts, 2 * GAP_BINS)) ** 2)[:, :GAP_BINS]
    gaps[:, 0] = (gaps[:, 0] - size) / 2
    reached = gaps.cumsum(axis=1)  # by half a bin more than each number of bins apart
    last = np.argmax(reached >= rank - 0.5, axis=1)
    return width * np.maximum(last + 0.5 - (reached[columns, last] - rank) / gaps[columns, last], 0)
