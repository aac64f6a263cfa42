"""Reading a layer on a worker thread, with the algorithms' own cleaning and projection."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingFeedback,
    QgsProject,
    QgsUnitTypes,
    QgsVectorLayerFeatureSource,
)

from ...algorithms.shared.read.projection import is_in_degrees
from ...algorithms.shared.read.survey import read_survey
from ...algorithms.shared.run.job import Job
from ...algorithms.shared.run.stages import Stage
from ...algorithms.variogram.variogram import ExperimentalVariogram
from ...geostats.checks.extremes import FieldRows
from ...geostats.data.passes import find_passes
from ...geostats.data.sampled_area import SampledArea
from ...geostats.data.samples import Samples
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.progress import Progress, part


class LayerSnapshot:
    """Stands in for a feature source. Made on the main thread, it can be read on another and outlives its layer."""

    def __init__(self, layer: Any, only: list[int] | None = None) -> None:
        self._features = QgsVectorLayerFeatureSource(layer)
        self._only = only
        self._fields = layer.fields()
        self._crs = layer.crs()
        self._kind = layer.wkbType()
        self._name = layer.name()
        self._count = layer.featureCount() if only is None else len(only)
        self.provider_and_filter = layer.providerType(), layer.subsetString()
        self.is_valid = layer.isValid()
        self.transform_context = QgsProject.instance().transformContext()
        # A worker may open a saved file again for itself, which lets a large one be read in bulk.
        is_whole_file = layer.providerType() == "ogr" and not (layer.isEditable() or layer.subsetString())
        self.address = layer.source() if is_whole_file and only is None else None

    def getFeatures(self, request: Any, _flags: Any = None) -> Any:
        return self._features.getFeatures(request if self._only is None else request.setFilterFids(self._only))

    def featureCount(self) -> int:
        return int(self._count)

    def fields(self) -> Any:
        return self._fields

    def sourceCrs(self) -> Any:
        return self._crs

    def sourceName(self) -> str:
        return str(self._name)

    def wkbType(self) -> Any:
        return self._kind


@dataclass(frozen=True, eq=False)
class Reading:
    """The samples and what was said in reading them. It holds nothing of the layer, so that its file can be freed."""

    samples: Samples
    field: str
    unit: str  # of lengths; empty without a CRS
    row_ids: Array
    notes: list[str]
    warnings: list[str]
    field_rows: FieldRows | None
    has_tracks: bool
    area: SampledArea

    def features_of(self, samples: Array) -> list[int]:
        """The ids of every feature that went into these samples."""
        return np.unique(self.row_ids[np.isin(self.samples.sample_of_row, samples)]).tolist()

    def samples_of(self, features: list[int]) -> Array:
        samples = np.unique(self.samples.sample_of_row[np.isin(self.row_ids, features)])
        return samples[samples >= 0]


class _SnapshotJob(Job):
    def __init__(self, snapshot: LayerSnapshot, parameters: dict[str, Any], progress: Progress) -> None:
        algorithm = ExperimentalVariogram()
        context = QgsProcessingContext()
        algorithm.initAlgorithm()
        context.setTransformContext(snapshot.transform_context)
        super().__init__(algorithm, {**parameters, "INPUT": snapshot.address}, context, QgsProcessingFeedback(False))
        self._snapshot = snapshot
        self._progress = progress

    def source(self, name: str) -> Any:
        return self._snapshot if name == "INPUT" else None

    def provider_and_filter(self, name: str) -> tuple[str, str]:
        return self._snapshot.provider_and_filter

    def progress(self, start: float, end: float, stage: Stage | None = None) -> Progress:
        return part(self._progress, 0, 0.9)


def read(snapshot: LayerSnapshot, parameters: dict[str, Any], progress: Progress) -> Reading:
    """Read the samples as an algorithm would. `parameters` are those of the Samples group, without INPUT."""
    if not snapshot.is_valid:
        raise GeostatsError("The layer's data cannot be found. Repair its data source, or choose another layer.")
    job = _SnapshotJob(snapshot, parameters, progress)
    survey = read_survey(job)
    unit = QgsUnitTypes.toAbbreviatedString(survey.crs.mapUnits()) if survey.crs.isValid() else ""
    return Reading(
        survey.samples,
        survey.field,
        unit,
        survey.rows.ids,
        job.report.notes,
        job.report.warnings,
        survey.field_rows,
        has_tracks=find_passes(survey.samples.xy).lie_like_tracks,  # enough to offer the term, which the user chooses
        area=SampledArea(survey.samples.xy, sphere=is_in_degrees(survey.crs)),
    )
