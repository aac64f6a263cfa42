"""The answer of Change over time in its units, and the rasters, tables and numbers that hold it."""

from __future__ import annotations

import re
from typing import Any

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsRendererCategory

from ...geostats.fields.field import Field
from ...geostats.jobs.change.dropping import Dropping
from ...geostats.jobs.change.estimate import Change, Course, Estimate
from ...geostats.jobs.change.maps import ChangeMaps
from ...geostats.jobs.change.trends import SiteTrend
from ...geostats.support.arrays import Array
from ...geostats.support.progress import Progress
from ..shared.read.map_area import MapArea
from ..shared.report.legend import PROBABILITY_BREAKS, Legend, Map
from ..shared.report.palettes import DIVERGING
from ..shared.run.job import Job
from ..shared.steps.bands import Route, write_bands
from ..shared.write.feature_writer import write_points, write_table
from ..shared.write.maps import finish_map
from ..shared.write.raster_writer import RasterWriter
from ..shared.write.styles import label, marker, present
from .change_inputs import Monitoring, Site

COLOURS = {
    "rising": "#b2182b",
    "falling": "#2166ac",
    "no clear trend": "#8a96a3",
    "too few visits": "#d5dbe1",
    "never detected": "#ffffff",
}
MARKER_SIZE = 5.0  # millimetres, so that they show around the samples' own markers
_COLUMN_ENDS = ("", "_lo", "_hi")
_IN_A_HECTARE = {"ha": 1.0, "m2": 1e4, "m²": 1e4, "km2": 0.01, "km²": 0.01, "ac": 2.4710538, "acre": 2.4710538}


class Answer:
    """The `mean` is in the field's unit, the `total` in `total_unit`, and the `area` above the
    threshold in hectares.
    """

    def __init__(
        self,
        monitoring: Monitoring,
        site: Site,
        field: Field,
        change: Change,
        threshold: float | None,
        trends: list[SiteTrend],
        losses: Dropping,
    ) -> None:
        self.monitoring = monitoring
        self.site = site
        self.field = field
        self.threshold = threshold
        self.losses = losses
        self.confidence = change.mean.confidence
        self.hectares = site.ground.sizes * site.hectares
        self.total_unit, per_hectare = _unit_of_total(monitoring.unit)
        self.mean = change.mean
        self.total = Course(change.mean.draws * per_hectare * self.hectares[:, None], self.confidence)
        self.area = Course(change.area.draws * site.hectares, self.confidence) if change.area else None
        self.site_names = monitoring.site_names()
        self.visits = monitoring.visits
        latest = [visits.coordinates[:, 2].max() for visits in self.visits]
        self.last_visits = [monitoring.labels[period] for period in np.searchsorted(monitoring.days, latest)]
        self.trends = trends

    @property
    def span(self) -> str:
        """The first and the last period."""
        return f"{self.monitoring.labels[0]} to {self.monitoring.labels[-1]}"

    @property
    def samples_by_period(self) -> Array:
        return np.unique(self.monitoring.samples.coordinates[:, 2], return_counts=True)[1]

    def write(self, job: Job) -> None:
        """The numbers, the table and the sites."""
        for name, numbers in zip(("CHANGE", "CHANGE_LOWER", "CHANGE_UPPER"), self.mean.change):
            job.results[name] = float(numbers[0])
        subject = self.monitoring.field
        write_table(job, "OUTPUT_TABLE", self._table())
        present(job, "OUTPUT_TABLE", f"{subject}: table of the periods")
        write_points(job, "OUTPUT_SITES", self.monitoring.sites, self.site.area.crs, self._sites())
        present(job, "OUTPUT_SITES", f"{subject}: trends at the sites", _by_trend)

    def _table(self) -> dict[str, Any]:
        """A row for each zone and period."""
        labels = self.monitoring.labels
        columns: dict[str, Any] = {
            "zone": np.repeat(self.site.names, len(labels)),
            "period": np.tile(labels, len(self.site.names)),
            "counted_ha": np.repeat(self.hectares, len(labels)),
        }
        estimates: dict[str, Estimate] = {"mean": self.mean.by_round, "total": self.total.by_round}
        if self.area:
            estimates["area_ha"] = self.area.by_round
        estimates["change"] = self.mean.since_first
        for name, estimate in estimates.items():
            for end, numbers in zip(_COLUMN_ENDS, estimate):
                columns[name + end] = numbers.T.ravel()
        return columns

    def _sites(self) -> dict[str, Any]:
        return {
            "site": np.array(self.site_names),
            "visits": np.array([len(visits) for visits in self.visits]),
            "last_visit": np.array(self.last_visits),
            "trend": np.array([trend.verdict for trend in self.trends]),
            "slope": np.array([trend.slope for trend in self.trends]),
            "p_value": np.array([trend.p_value for trend in self.trends]),
            "drop_rank": self.losses.rank,
            "loss_pct": self.losses.alone,
            "loss_all": self.losses.together,
        }


class ChangeRasters:
    """The two rasters. They are opened before the slow steps, so that a bad destination is refused at once."""

    NAMES = ("OUTPUT", "OUTPUT_PROBABILITY")

    def __init__(self, job: Job, area: MapArea) -> None:
        self._job = job
        self._area = area
        self._writers = {name: RasterWriter(job, name, area.grid, area.crs) for name in self.NAMES if job.has(name)}
        self.maps: list[Map] = []

    def write(self, method: ChangeMaps, answer: Answer, progress: Progress) -> None:
        routes: list[Route] = [(self.NAMES.index(name), writer.write) for name, writer in self._writers.items()]
        write_bands(self._job, self._area, method, method.tile_size, routes, progress)
        subject = answer.monitoring.field
        for name, writer in self._writers.items():
            values = writer.previews[0]
            if name == "OUTPUT":
                legend = Legend.of(values, DIVERGING, answer.monitoring.unit)
                shown = Map(f"{subject}: change, {answer.span}", values, legend)
            else:
                shown = Map(f"{subject}: probability of a rise", values, Legend(PROBABILITY_BREAKS, DIVERGING))
            self.maps.append(shown)
            finish_map(writer, self._area, [shown], visible=name == "OUTPUT")


def _unit_of_total(unit: str) -> tuple[str, float]:
    """The unit of a mean times an area, and how many of its units of area make a hectare.

    >>> _unit_of_total("t/ha"), _unit_of_total("kg/m²"), _unit_of_total("mg/L")
    (('t', 1.0), ('kg', 10000.0), ('mg/L × ha', 1.0))
    """
    found = re.fullmatch(r"(.+?)\s*(?:/\s*(\S+)|\s(ha)(?:-1|⁻¹))", unit)
    if found and (area := found[2] or found[3]) in _IN_A_HECTARE:
        return found[1], _IN_A_HECTARE[area]
    return f"{unit or 'units'} × ha", 1.0


def _by_trend(layer: Any) -> None:
    present_ones = layer.uniqueValues(layer.fields().lookupField("trend"))
    categories = [
        QgsRendererCategory(verdict, marker(colour, MARKER_SIZE), verdict.capitalize())
        for verdict, colour in COLOURS.items()
        if verdict in present_ones
    ]
    layer.setRenderer(QgsCategorizedSymbolRenderer("trend", categories))
    if layer.featureCount() <= 60:
        label(layer, '"site"')
