"""The BARRIERS parameter: which algorithms take it, and reading it."""

from __future__ import annotations

from typing import Any

from qgis.core import QgsCsException, QgsWkbTypes

from ....geostats.barriers.geometry import Barriers
from ....geostats.barriers.kriging import NO_BLOCKS
from ....geostats.barriers.quality import POOR, EmbeddingFit
from ....geostats.barriers.space import around_barriers
from ....geostats.covariance.candidates import candidate_name, parse_candidates
from ....geostats.covariance.structures import ANY_DIMENSION
from ....geostats.data.samples import Samples
from ....geostats.messages.errors import GeostatsError
from ....geostats.messages.wording import count
from ....geostats.runtime.arrays import Array
from ....geostats.runtime.progress import Progress, part
from ..run import parameters
from ..run.job import Job
from .features import features, polygon_parts, projected_polygon
from .projection import crs_name, projected_shape, transform_between

TAKEN_BY = {"variogram", "fitlikelihood", "crossvalidate", "krigefeatures", "indicatorkriging"}
TAKEN_BY |= {"ordinarykriging", "simplekriging", "universalkriging"}
TAKERS = (
    "Variogram, Fit model by likelihood, Cross-validate, and ordinary, simple, universal and indicator kriging "
    "at points"
)
_TOGETHER = "models of several variables are fitted to straight distances only"
REASONS = {
    "describe": "it describes the values and their layout on the map",
    "trendsurface": "a trend surface depends on position and not on distance",
    "variogrammap": "a path around a barrier has no single direction",
    "blockkriging": "a barrier may cut a block in two",
    "cokriging": _TOGETHER,
    "fitcoregionalization": _TOGETHER,
    "simulate": "its random fields are laid out in the plane",
    "nestedanalysis": "its distances are those of the design's stages",
}


def barriers_parameter() -> Any:
    return parameters.source(
        "BARRIERS",
        "Barriers",
        [parameters.LINES, parameters.POLYGONS],
        f"Lines or polygons that distances must go around, such as land between samples of water. For {TAKERS}.",
        optional=True,
    )


def check_barriers_are_taken(job: Job) -> None:
    if job.has("BARRIERS") and job.algorithm.name() not in TAKEN_BY:
        reason = REASONS.get(job.algorithm.name(), "it works with straight distances only")
        raise GeostatsError(
            f"{job.algorithm.displayName()} cannot take barriers, because {reason}. Leave BARRIERS empty. "
            f"They work with {TAKERS}."
        )
    if job.has("BARRIERS") and job.number("BLOCK_SIZE"):
        raise GeostatsError(NO_BLOCKS)


def with_barriers(job: Job, samples: Samples, ids: Array, crs: Any, progress: Progress) -> tuple[Samples, EmbeddingFit]:
    """The samples with distances around BARRIERS. `ids` are the features of their rows."""
    kept = around_barriers(samples, _read(job, crs, part(progress, 0, 0.1)), part(progress, 0.1, 0.9))
    lost = ids[(samples.sample_of_row >= 0) & (kept.sample_of_row < 0)]
    if len(lost):
        job.warn(
            f"Skipped {count(len(lost), 'point')} inside a barrier, such as feature {', '.join(map(str, lost[:5]))}. "
            "If they belong outside, move them or correct the barrier."
        )
    fit = EmbeddingFit.of(kept, part(progress, 0.9, 1))
    job.note(
        f"Distances go around the barriers. They are embedded in {fit.dimensions} dimensions, where they differ from "
        f"the shortest paths by {fit.error(fit.embedded):.1%} (root mean square)."
    )
    if fit.regions > 1:
        job.note(f"The barriers split the samples into {fit.regions} regions, with no correlation between them.")
    elif not fit.has_detours:
        job.warn("The barriers lie between hardly any samples. If they should, check their CRS.")
    if fit.worst_error > POOR:
        job.warn(
            f"The embedding distorts some kinds of path by {fit.worst_error:.0%}, so the barriers are only partly in "
            "force. This happens with many small barriers: keep the large ones, or map a smaller area."
        )
    if fit.is_thinned:
        job.note("The barriers have so many vertices that paths bend only at the main ones, but no path crosses them.")
    return kept, fit


def valid_structures(job: Job, default: str, instead: str) -> str:
    """STRUCTURES without the candidates that are not valid around barriers. `instead` replaces the default list."""
    typed = job.text("STRUCTURES") or default
    if typed == default:
        job.note(f"Not every structure is valid for distances around barriers, so the candidates are: {instead}.")
        return instead
    candidates = parse_candidates(typed, nonparametric=True)
    valid = [candidate for candidate in candidates if set(candidate) <= set(ANY_DIMENSION)]
    if len(valid) < len(candidates):
        names = ", ".join(candidate_name(candidate) for candidate in candidates if candidate not in valid)
        problem = f"Not valid for distances around barriers, where variances could be negative: {names}."
        if not any(valid):
            raise GeostatsError(f"{problem} Choose from: {', '.join(ANY_DIMENSION)}.")
        job.warn(f"{problem} The other candidates were fitted.")
    return ", ".join(map(candidate_name, valid))


def _read(job: Job, crs: Any, progress: Progress) -> Barriers:
    source = job.source("BARRIERS")
    transform = transform_between(job, source.sourceCrs(), crs)
    lines: list[Any] = []
    polygons: list[list[Array]] = []
    unusable = 0
    try:
        for feature in features(source, progress=progress):
            before = len(lines) + len(polygons)
            for geometry in [] if feature.geometry().isEmpty() else feature.geometry().asGeometryCollection():
                if geometry.type() == QgsWkbTypes.GeometryType.LineGeometry and geometry.length() > 0:
                    lines.append(_projected_line(geometry, transform))
                elif polygon := projected_polygon(geometry, transform):
                    polygons += polygon_parts(polygon)
            unusable += len(lines) + len(polygons) == before
    except QgsCsException:
        raise GeostatsError(
            f"BARRIERS cannot be projected from {crs_name(source.sourceCrs())} to {crs_name(crs)}. Check that the "
            "layer has the right CRS, and clip it to the region of the samples."
        ) from None
    if not lines and not polygons:
        raise GeostatsError("BARRIERS has no lines or polygons. Check the layer, and any selection or filter on it.")
    if unusable:
        job.note(f"BARRIERS has {count(unusable, 'feature')} with no length or area.")
    return Barriers(lines, polygons)


def _projected_line(geometry: Any, transform: Any) -> list[tuple[float, float]]:
    geometry.convertToStraightSegment()
    geometry = projected_shape(geometry, transform)
    return [(vertex.x(), vertex.y()) for vertex in geometry.vertices()]
