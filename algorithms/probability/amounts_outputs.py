"""The answer of Amounts in its units, and the numbers and layers that hold it."""

from __future__ import annotations

import math
from functools import partial
from typing import Any

import numpy as np
from qgis.core import (
    QgsCategorizedSymbolRenderer,
    QgsExpression,
    QgsFillSymbol,
    QgsGeometry,
    QgsRendererCategory,
    QgsWkbTypes,
)

from ...geostats.jobs.amounts.estimate import BEYOND, UNDECIDED, WITHIN, Amounts, Interval
from ...geostats.jobs.amounts.units import SYMBOLS
from ...geostats.support.arrays import Array
from ..shared.read.ground_areas import hectares_of, unit_for_site
from ..shared.read.survey import Survey
from ..shared.report.palettes import VERDICTS
from ..shared.run import parameters
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.write.class_polygons import zone_polygons
from ..shared.write.feature_writer import write_shapes, write_with_columns
from ..shared.write.layer_order import Panel, panel_of
from ..shared.write.styles import Style, label, outlined, present
from .amounts_inputs import Measures, Site

COLOURS = dict(zip((BEYOND, UNDECIDED, WITHIN), VERDICTS))
RESULTS = {
    "area": ("AREA", "Area (square units of the CRS)"),
    "volume": ("VOLUME", "Volume (m³)"),
    "mass": ("MASS", "Mass (t)"),
    "mean": ("CONCENTRATION", "Mean value of the ground beyond the limit"),
}
_ENDS = {"": "", "_LOWER": ": lower limit", "_UPPER": ": upper limit"}
_COLUMN_ENDS = ("", "_lo", "_hi")  # a Shapefile's names have at most 10 letters


def output_parameters() -> list[Any]:
    labels = {name + end: title + words for name, title in RESULTS.values() for end, words in _ENDS.items()}
    return [
        parameters.feature_output("OUTPUT", "Above, undecided or below", parameters.POLYGONS, optional=True),
        parameters.feature_output("OUTPUT_UNDECIDED", "Undecided ground alone", parameters.POLYGONS, by_default=False),
        parameters.feature_output("OUTPUT_ZONES", "Amounts in each zone", parameters.POLYGONS, optional=True),
        *parameters.number_outputs(**labels),
    ]


class Answer:
    """`totals` are by the keys of `RESULTS`. Each has a number for the site, and then one for each zone.

    They are of the ground. Only the outputs that are named in square units of the CRS give the area on the map.
    """

    def __init__(
        self,
        survey: Survey,
        site: Site,
        measures: Measures,
        amounts: Amounts,
        threshold: float,
        above: bool,
        edges: Array | None,
        limits: dict[str, float],
    ) -> None:
        self.limits = limits  # of each analyte, if there are several
        self.field, self.unit, self.site, self.amounts = survey.field, survey.unit, site, amounts
        self.threshold, self.above = threshold, above
        self.measures, self.edges, self.depth_unit = measures, edges, SYMBOLS[measures.unit]
        self.hectares = site.metres_per_unit**2 / 1e4  # in a square unit of the CRS
        self.per_hectare, area_unit = unit_for_site(site.ground.sizes[0] * self.hectares)
        self.units = {"area": area_unit, "volume": "m³", "mass": "t"}  # as they are shown
        self.area_factor = self.hectares * self.per_hectare  # from square units of the CRS to that unit
        # What turns the simulated volumes into each total that there is.
        self.factors: dict[str, float] = {}
        if measures.metres_deep:
            self.factors["volume"] = site.metres_per_unit**2 * measures.metres_deep
            if measures.density:
                self.factors["mass"] = self.factors["volume"] * measures.density
        volume = amounts.interval(amounts.volumes)
        self.totals = {
            "area": amounts.interval(amounts.areas),
            **{name: volume.times(factor) for name, factor in self.factors.items()},
            "mean": amounts.concentration,
        }
        self.probability = site.ground.on_fine_grid(amounts.probability)
        self.verdicts = amounts.verdicts(self.probability)
        sides = ("above", "below") if above else ("below", "above")
        self.statuses = {BEYOND: sides[0], UNDECIDED: "undecided", WITHIN: sides[1]}

    @property
    def subject(self) -> str:
        """What is beyond the limit, as in a sentence."""
        return (" or " if self.above else " and ").join(self.limits) or self.field

    @property
    def side(self) -> str:
        return "above" if self.above else "at or below"

    @property
    def event(self) -> str:
        if self.limits:
            return f"{self.side} its limit ({', '.join(f'{limit:.12g}' for limit in self.limits.values())})"
        return f"{self.side} {self.threshold:,.12g} {self.unit}".rstrip()

    def area_of(self, verdict: int) -> float:
        """In the unit that is shown."""
        return float(self.site.ground.fine_areas[self.verdicts == verdict].sum() * self.area_factor)

    @property
    def _in_outputs(self) -> dict[str, Interval]:
        swelling = self.site.ground.swelling(self.amounts.probability)
        return {**self.totals, "area": Interval(*(numbers * swelling for numbers in self.totals["area"]))}

    def write(self, job: Job) -> None:
        for key, (name, _) in RESULTS.items():
            for end, numbers in zip(_ENDS, self._in_outputs.get(key, np.full((3, 1), np.nan))):
                job.results[name + end] = float(numbers[0]) if np.isfinite(numbers[0]) else None
        if job.has("OUTPUT") or job.has("OUTPUT_UNDECIDED") or (job.has("OUTPUT_ZONES") and not job.has("ZONES")):
            shapes = zone_polygons(
                self.verdicts.copy(), self.site.ground.fine, 0.0, job.progress(0.8, 0.84, Stage.WRITING)
            )
            self._write_verdicts(job, "OUTPUT", shapes, f"{self.subject} {self.event}")
            undecided = {verdict: shape for verdict, shape in shapes.items() if verdict == UNDECIDED}
            self._write_verdicts(job, "OUTPUT_UNDECIDED", undecided, f"{self.subject}: undecided ground")
            if not job.has("ZONES"):
                self._write_site(job, QgsGeometry.unaryUnion(list(shapes.values())))
        if job.has("ZONES") and job.has("OUTPUT_ZONES"):
            self._write_zones(job)

    def _write_verdicts(self, job: Job, name: str, shapes: dict[int, Any], title: str) -> None:
        area = self.site.area
        columns = {
            "status": np.array([self.statuses[verdict] for verdict in shapes], str),
            "area_ha": np.array([hectares_of(job, shape, area.crs, area.scale) for shape in shapes.values()], float),
        }
        write_shapes(job, name, list(shapes.values()), QgsWkbTypes.Type.MultiPolygon, self.site.area.crs, columns)
        present(job, name, title, _by_status({self.statuses[verdict]: COLOURS[verdict] for verdict in shapes}))

    def _write_site(self, job: Job, outline: Any) -> None:
        """Without zones, the site is the one zone."""
        outline.convertToMultiType()
        columns = {"name": ["Whole site"], **self._columns(slice(0, 1))}
        write_shapes(job, "OUTPUT_ZONES", [outline], QgsWkbTypes.Type.MultiPolygon, self.site.area.crs, columns)
        self._present_zones(job, list(columns), columns)

    def _write_zones(self, job: Job) -> None:
        columns, rows = (
            self._columns(slice(1, len(self.site.zone_ids) + 1)),
            {number: row for row, number in enumerate(self.site.zone_ids)},
        )
        names = write_with_columns(
            job, "OUTPUT_ZONES", job.source("ZONES"), rows, columns, job.progress(0.84, 0.85, Stage.WRITING)
        )
        self._present_zones(job, names, columns)

    def _present_zones(self, job: Job, names: list[str], columns: dict[str, Any]) -> None:
        key, unit = next(pair for pair in (("mass", "t"), ("volume", "m³"), ("area_ha", "ha")) if pair[0] in columns)
        outlines = outlined(dict(zip(columns, names))[key], columns[key], unit)
        style = _named_and_on_top(outlines, self.site.name_field, panel_of(job)) if job.has("ZONES") else outlines
        # The whole site's amount would seem to be that of the ground beneath its label.
        present(job, "OUTPUT_ZONES", f"{self.subject}: amounts {self.event}", style, visible=job.has("ZONES"))

    def _columns(self, parts: slice) -> dict[str, Any]:
        sizes = self.site.ground.sizes[parts]
        totals: dict[str, Interval] = {**self._in_outputs, "area_ha": self.totals["area"].times(self.hectares)}
        return {
            "counted_ha": sizes * self.hectares,
            **{
                key + end: np.where(sizes > 0, numbers[parts], np.nan)
                for key, interval in totals.items()
                for end, numbers in zip(_COLUMN_ENDS, interval)
            },
        }


def _named_and_on_top(outlines: Style, name_field: str, panel: Panel) -> Style:
    """In the order of the outputs, the filled polygons would cover the zones' outlines."""

    def style(layer: Any) -> None:
        outlines(layer)
        if name_field in layer.fields().names():
            amount = layer.labeling().settings().fieldName
            label(layer, f"concat({QgsExpression.quotedColumnRef(name_field)} || '\\n', {amount})")
        panel.last_steps["zones"] = partial(panel.add, layer, math.inf)

    return style


def _by_status(colours: dict[str, str]) -> Style:
    def style(layer: Any) -> None:
        symbols = [QgsFillSymbol.createSimple({"color": colour, "outline_style": "no"}) for colour in colours.values()]
        categories = [QgsRendererCategory(name, symbol, name.capitalize()) for name, symbol in zip(colours, symbols)]
        layer.setRenderer(QgsCategorizedSymbolRenderer("status", categories))
        layer.setOpacity(0.8)

    return style
