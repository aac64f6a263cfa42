"""Polygon targets as parcels: their own samples, their verdicts and their totals, in the layer and in the report."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from qgis.core import QgsCategorizedSymbolRenderer, QgsFillSymbol, QgsGeometry, QgsPalLayerSettings, QgsRendererCategory

from ...geostats.fields.distribution import Distribution
from ...geostats.fields.methods.maps import MapSettings, measure
from ...geostats.fields.methods.polygons import samples_inside
from ...geostats.jobs.maps.parcels import (
    ABOVE,
    BELOW,
    UNDECIDED,
    OwnSamples,
    contradicted,
    contradiction_warning,
    verdicts_of,
)
from ...geostats.jobs.maps.totals import TotalUnit, total_unit
from ...geostats.support.arrays import Array, spread_points
from ...geostats.support.wording import count, listed, quoted
from ..shared.read.censored import IMPUTE
from ..shared.read.ground_areas import square_metres_of
from ..shared.read.named_polygons import NamedPolygons
from ..shared.read.values import Column
from ..shared.report import answers
from ..shared.report.fonts import plain
from ..shared.report.legend import with_unit
from ..shared.report.page import Report
from ..shared.report.palettes import VERDICTS
from ..shared.report.plots import MOST_DOTS, map_axes, polygon_patches
from ..shared.write.print_layout import PrintedParcels
from ..shared.write.shape_layers import features_layer
from ..shared.write.styles import Style, label_settings, plain_outlines, switch_on_labels
from .series import Entry
from .table import Table

COLOURS = dict(zip((ABOVE, UNDECIDED, BELOW), VERDICTS))
MOST_ROWS = 200
MOST_LABELLED = 30
MOST_NAMED = 8
MOST_MAPS_REPORTED = 8


class Judged(NamedTuple):
    """The parcels under one map."""

    name: str  # of the map
    unit: str
    total_unit: TotalUnit | None
    columns: dict[str, Array]


class Parcels:
    """The polygons of TARGETS, and what each map says of them."""

    def __init__(self, table: Table, polygons: NamedPolygons) -> None:
        self._table = table
        self._job = table.job
        self.polygons = polygons
        placed = np.flatnonzero(np.isfinite(table.xy[:, 0]))
        self._rows_inside = [placed[own] for own in samples_inside(polygons.parts, table.xy[placed])]
        self._square_metres = square_metres_of(self._job, table.crs, polygons.shapes)
        self.judged: list[Judged] = []
        self._settings = MapSettings()
        self._has_warned: set[str] = set()

    def columns(self, column: Column, entry: Entry, belief: Distribution, settings: MapSettings) -> dict[str, Array]:
        """The columns that a polygon has beyond those of a point, for one map."""
        self._settings = settings
        values = np.full(len(column.values), np.nan)
        values[entry.rows] = column.values[entry.rows]
        is_imputed = self._job.choice("BELOW_LIMIT") == IMPUTE
        own = OwnSamples.of(self._rows_inside, values, np.isfinite(column.limits) if is_imputed else None)
        lower, upper = (measure(belief, name, settings) for name in ("lower", "upper"))
        columns = {"samples": own.counts, "highest": own.highest, "ucl": belief.quantile(settings.confidence / 100)}
        verdicts = None
        if settings.threshold is not None:
            verdicts = verdicts_of(belief.exceedance(settings.threshold), settings.confidence)
        is_contradicted = contradicted(own, lower, upper, verdicts, settings.threshold)
        if is_contradicted.any():
            self._warn(column, entry, own, belief.mean, is_contradicted)
        if verdicts is not None:
            columns["verdict"] = np.where(is_contradicted, UNDECIDED, verdicts)
        of_total = total_unit(column.unit, column.field)
        if of_total is None or self._square_metres is None:
            of_total = None
        else:
            factors = self._square_metres * of_total.per_square_metre
            columns.update(total=belief.mean * factors, total_lo=lower * factors, total_hi=upper * factors)
        if len(self.judged) < MOST_MAPS_REPORTED:
            shown = {**columns, "predicted": belief.mean, "lower": lower, "upper": upper}
            self.judged.append(Judged(entry.name, column.unit, of_total, shown))
        return columns

    def opening(self) -> list[str]:
        """For each map that has a threshold, a sentence with its verdicts."""
        return [self._verdicts_in_words(judged) for judged in self.judged if "verdict" in judged.columns]

    def printed(self, entry: Entry) -> PrintedParcels | None:
        """The outlines for a map's page, with their names and their verdicts or means. None if there are too many."""
        judged = next((each for each in self.judged if each.name == entry.name), None)
        if judged is None or len(self.polygons) > MOST_ROWS:
            return None
        shapes = [QgsGeometry(shape) for shape in self.polygons.shapes]
        for shape in shapes:
            shape.convertToMultiType()
        is_labelled = len(shapes) <= MOST_LABELLED
        style: Style = _outlines_with_labels if is_labelled else plain_outlines
        columns = {"label": [name[:20] for name in self.polygons.names]}
        if "verdict" in judged.columns:
            columns["verdict"] = [str(verdict) for verdict in judged.columns["verdict"]]
            style = by_verdict(style, "verdict", is_filled=False)
            note = (
                f"{self._verdicts_in_words(judged)} Outlines are red if above, yellow if undecided, and blue if below."
            )
        else:
            means = [mean and with_unit(mean, judged.unit) for mean in _rounded(judged.columns["predicted"])]
            columns["label"] = [f"{name}\n{mean}" for name, mean in zip(columns["label"], means)]
            note = "Each polygon has its mean below its name." if is_labelled else ""
        crs = self._table.crs

        def new_layer() -> Any:
            layer = features_layer(shapes, columns, crs, "Polygons")
            style(layer)
            return layer

        box = QgsGeometry.collectGeometry(shapes).boundingBox()
        return PrintedParcels(new_layer, (box.xMinimum(), box.yMinimum(), box.xMaximum(), box.yMaximum()), note)

    def add_to(self, report: Report) -> None:
        """The map of the verdicts and the table of the parcels, for each of the first few maps."""
        for judged in self.judged:
            report.heading(f"Polygons: {judged.name}" if len(self.judged) > 1 else "Polygons")
            if "verdict" in judged.columns:
                self._add_verdict_map(report, judged)
            self._add_table(report, judged)
        if self.judged:
            report.paragraph(self._explanation())

    def _warn(self, column: Column, entry: Entry, own: OwnSamples, means: Array, is_contradicted: Array) -> None:
        """Once for each field, since a series may have hundreds of maps."""
        if column.field in self._has_warned:
            return
        self._has_warned.add(column.field)
        names = [quoted([name]) for name in self.polygons.names]
        subject = f"{quoted([entry.name], 80)}: " if self._table.groups or len(self._table.fields) > 1 else ""
        outcome = "They are undecided. " if self._settings.threshold is not None else ""
        warning = contradiction_warning(names, own, means, is_contradicted)
        self._job.warn(f"{subject}{warning} {outcome}Take more samples there.")

    def _verdicts_in_words(self, judged: Judged) -> str:
        limit = answers.about(self._settings.threshold or 0.0, judged.unit, 12)
        tallies = [self._tally(judged.columns["verdict"], verdict) for verdict in (ABOVE, UNDECIDED, BELOW)]
        return (
            f"Of {count(len(self.polygons), 'polygon')}, by the mean of {judged.name} against {limit}: "
            f"{listed([tally for tally in tallies if tally] or ['none has a result'])}."
        )

    def _tally(self, verdicts: Array, verdict: str) -> str:
        names = [name for name, own in zip(self.polygons.names, verdicts) if own == verdict]
        if not names:
            return ""
        which = f" ({', '.join(names)})" if len(names) <= MOST_NAMED and verdict != BELOW else ""
        return f"{len(names):,} {'is' if len(names) == 1 else 'are'} {verdict}{which}"

    def _add_verdict_map(self, report: Report, judged: Judged) -> None:
        verdicts, xy = judged.columns["verdict"], self._table.xy[np.isfinite(self._table.xy[:, 0])]
        xy = xy[spread_points(xy, MOST_DOTS)]

        def draw(plot: Any) -> None:
            from matplotlib.patches import Patch

            axes = plot.subplots()
            patches = polygon_patches(self.polygons.parts)
            patches.set_facecolor([COLOURS.get(verdict, "white") for verdict in verdicts])
            patches.set(edgecolor="#222222", linewidth=0.8 if len(self.polygons) <= MOST_ROWS else 0.2)
            axes.add_collection(patches)
            axes.autoscale_view()
            axes.scatter(*xy.T, s=5, color="#222222", linewidths=0)
            if len(self.polygons) <= MOST_LABELLED:
                box = {"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 1.5}
                for name, (x, y) in zip(self.polygons.names, self.polygons.label_places()):
                    axes.text(x, y, plain(name[:20]), fontsize=9, ha="center", va="center", bbox=box, clip_on=True)
            map_axes(axes, f"Mean of {judged.name} against {self._settings.threshold or 0:,.12g}")
            keys = [Patch(color=colour, label=verdict.capitalize()) for verdict, colour in COLOURS.items()]
            axes.legend(handles=keys, frameon=False, fontsize=9, loc="upper left", bbox_to_anchor=(1, 1))

        report.plot(draw, "The verdict on each polygon's mean. Dots are samples.", (7.5, 4.8))

    def _add_table(self, report: Report, judged: Judged) -> None:
        columns, level = judged.columns, f"{self._settings.confidence:g}%"
        unit = f" ({judged.unit})" if judged.unit else ""
        cells: dict[str, Sequence[object]] = {
            "Polygon": self.polygons.names,
            "Samples": columns["samples"].tolist(),
            f"Highest{unit}": _rounded(columns["highest"], 4),
            f"Mean{unit}": _rounded(columns["predicted"]),
            f"{level} interval": _intervals(columns["lower"], columns["upper"]),
            f"One-sided {level} upper limit": _rounded(columns["ucl"]),
        }
        if "verdict" in columns:
            cells["Verdict"] = columns["verdict"].tolist()
        if judged.total_unit:
            cells[f"Total ({judged.total_unit.name})"] = _rounded(columns["total"])
            cells["Its interval"] = _intervals(columns["total_lo"], columns["total_hi"])
        rows = list(zip(*cells.values()))
        if len(rows) > MOST_ROWS:
            rows = [rows[row] for row in np.argsort(-np.nan_to_num(columns["ucl"]), kind="stable")[:MOST_ROWS]]
            report.paragraph(f"These are the {MOST_ROWS} polygons with the highest upper limits. The layer has all.")
        report.table(list(cells), rows, f"A row for each of {len(rows)} polygons" if len(rows) > MOST_LABELLED else "")

    def _explanation(self) -> str:
        text = "The figures are of each polygon's mean. Single places within it can be much higher or lower."
        if self._settings.threshold is None:
            return text
        return (
            f"{text} A polygon is below the limit if its one-sided upper limit is, and above it if its one-sided lower "
            "limit is. It is undecided otherwise, and also if the samples inside it contradict the result."
        )


def _outlines_with_labels(layer: Any) -> None:
    plain_outlines(layer)
    settings = label_settings('"label"', size=8, is_italic=True)
    settings.placement = QgsPalLayerSettings.Placement.Horizontal  # which keeps clear of the samples' values
    settings.displayAll = True
    switch_on_labels(layer, settings)


def by_verdict(outlines: Style, field: str, is_filled: bool) -> Style:
    """Polygons in the colours of their verdicts, with the labels of `outlines`. Over a map, only outlines are drawn."""

    def style(layer: Any) -> None:
        outlines(layer)
        categories: list[Any] = []
        for verdict, colour in COLOURS.items():
            look = {"color": colour, "outline_color": "#333333"}
            if not is_filled:
                look = {"style": "no", "outline_color": colour, "outline_width": "0.9"}
            symbol = QgsFillSymbol.createSimple(look)
            # Neighbours share their borders, where the worse verdict must be the one that shows.
            symbol.symbolLayer(0).setRenderingPass(len(COLOURS) - len(categories))
            categories.append(QgsRendererCategory(verdict, symbol, verdict.capitalize()))
        renderer = QgsCategorizedSymbolRenderer(field, categories)
        renderer.setUsingSymbolLevels(True)
        layer.setRenderer(renderer)

    return style


def _rounded(values: Array, digits: int = 3) -> list[str]:
    return [answers.about(value, "", digits) if np.isfinite(value) else "" for value in values.tolist()]


def _intervals(lower: Array, upper: Array) -> list[str]:
    return [f"{low} to {high}" if low else "" for low, high in zip(_rounded(lower), _rounded(upper))]
