from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsExpression, QgsProcessingParameterPoint

from ...geostats.fields.methods.maps import MapSettings, derive_maps
from ...geostats.fields.methods.weights import WEIGHTS, kriging_weights
from ...geostats.support.arrays import Array, diagonal
from ...geostats.support.errors import GeostatsError
from ...geostats.support.parallel import in_background
from ...geostats.support.wording import count
from ..shared.read.map_area import require_overlap
from ..shared.read.projection import reproject
from ..shared.read.survey import Survey, read_survey, sample_parameters
from ..shared.report import answers
from ..shared.report.page import Report
from ..shared.report.plots import ACCENT, INK, MUTED, label_axes, map_axes
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.kriging import check_by_validation, make_predictor, search_parameters
from ..shared.steps.map_outputs import measurement_error_parameter
from ..shared.steps.model_choice import choose_model, model_output, model_parameter, report_model
from ..shared.write.feature_writer import write_point_rows
from ..shared.write.styles import Style, label, marker, present, sized_and_coloured

SMALLEST_LABELLED = 0.005
MOST_PICTURED = 30


class KrigingWeights(Algorithm):
    """Shows the weight that each sample gets in one prediction.

    Use it to learn how kriging works, or to explain one cell of a map. Pick a location, and try other models.

    The weights sum to 1. Near samples get most, and screen those behind them, whose weights are small or negative.
    Samples in a cluster share the weight that a lone one would get. A larger nugget, or a block, spreads the weights
    more evenly.

    The output has the samples that were used, sized and labelled by weight: blue if positive, red if negative. The
    prediction is in the field's units. The variance and the Lagrange multiplier are on the scale that was kriged.
    """

    ID = "krigingweights"
    TITLE = "Kriging weights"
    NEEDS = WEIGHTS
    TAGS = "kriging, weights, teaching, explain, screening, clustering, Lagrange"

    def define(self) -> list[Any]:
        location = QgsProcessingParameterPoint("LOCATION", "Location", optional=True)
        return [
            *sample_parameters(),
            model_parameter(),
            parameters.described(location, "Where to predict. Unset: the centre of the samples."),
            parameters.length("BLOCK_SIZE", "Block size", "The side of a square block about it. Unset: a point."),
            *search_parameters(),
            *parameters.advanced(measurement_error_parameter()),
            parameters.feature_output("OUTPUT", "Weights", parameters.POINTS),
            parameters.report_output(),
            model_output(),
            *parameters.number_outputs(
                PREDICTION="Prediction", VARIANCE="Kriging variance", LAGRANGE="Lagrange multiplier"
            ),
        ]

    def execute(self, job: Job) -> None:
        survey = read_survey(job)
        location, block_size = _location(job, survey), job.number("BLOCK_SIZE") or None
        choice = choose_model(job, survey, job.progress(0.08, 0.5, Stage.FITTING))
        predictor = make_predictor(
            job, survey, choice, job.progress(0.5, 0.6, Stage.SOLVING), block_size=block_size, targets=1
        )
        check_by_validation(job, predictor, job.progress(0.6, 0.6, Stage.VALIDATING))
        target = survey.targets(job, location[None])
        members, weights, distances = in_background(
            lambda: kriging_weights(predictor, target), job.progress(0.6, 0.75, Stage.SOLVING)
        )
        estimates = predictor.at(target)
        maps = derive_maps(["prediction"], estimates, predictor.scale, MapSettings())[0]
        job.results.update(
            PREDICTION=float(maps["prediction"][0]),
            VARIANCE=float(estimates.variance[0]),
            LAGRANGE=float(estimates.lagrange[0]),
        )
        offsets = survey.samples.xy[members] - location
        names = _write(job, survey, members, weights, distances)
        present(job, "OUTPUT", f"{survey.field}: kriging weights", _style(names[0], float(np.abs(weights).max())))
        heaviest = int(np.argmax(weights))
        job.report.answer(
            f"Here {survey.field} is predicted to be {answers.about(job.results['PREDICTION'], survey.unit, 4)}.",
            f"The sample that counts most lies {answers.length(job.report, distances[heaviest])} away, and has "
            f"{weights[heaviest]:.0%} of the weight.",
        )
        _report(job.report, job.results, offsets, distances, weights, survey.samples.values[members], block_size)
        report_model(job, survey, choice, job.progress(0.85, 0.9, Stage.REPORTING))


def _location(job: Job, survey: Survey) -> Array:
    xy = survey.samples.xy
    if not job.has("LOCATION"):
        location = xy.mean(axis=0)
    else:
        point = job.algorithm.parameterAsPoint(job.parameters, "LOCATION", job.context, survey.crs)
        location = np.array([point.x(), point.y()])
        # Two bare numbers carry no CRS, and may have been copied from the layer.
        readings = np.array([location, reproject(job, location[None], survey.source.sourceCrs(), survey.crs)[0]])
        distances = np.nan_to_num(np.hypot(*(readings - xy.mean(axis=0)).T), nan=np.inf)
        if not np.isfinite(distances).any():
            raise GeostatsError(
                "LOCATION cannot be read. Pick it on the map, or type x and y with a comma between them."
            )
        location = readings[int(distances[0] > diagonal(xy) and distances[1] < distances[0])]
        require_overlap("location", (*location, *location), survey.samples.bounds, survey.crs, diagonal(xy))
    job.note(f"The location is ({location[0]:.10g}, {location[1]:.10g}) in the working CRS.")
    return location


def _write(job: Job, survey: Survey, members: Array, weights: Array, distances: Array) -> list[str]:
    place = np.full(len(survey.samples) + 1, -1)  # skipped rows, with sample -1, find the last
    place[members] = np.arange(len(members))
    place_of_row = place[survey.samples.sample_of_row]
    # Rows that were averaged into one sample share its weight, so that the column still sums to one.
    columns = {"weight": weights / np.bincount(place_of_row[place_of_row >= 0]), "distance": distances}
    progress = job.progress(0.75, 0.85, Stage.REPORTING)
    return write_point_rows(job, "OUTPUT", survey.source, survey.rows, place_of_row, columns, progress, only_used=True)


def _style(field: str, largest: float) -> Style:
    column = QgsExpression.quotedColumnRef(field)

    def style(layer: Any) -> None:
        size, colour = f"1 + 7 * sqrt(abs({column}) / {largest})", f"if({column} < 0, '{ACCENT}', '{INK}')"
        sized_and_coloured(layer, marker(INK), size, colour)
        label(layer, f"if(abs({column}) >= {SMALLEST_LABELLED}, format_number({column}, 3), '')")

    return style


def _report(
    report: Report,
    results: dict[str, Any],
    offsets: Array,
    distances: Array,
    weights: Array,
    values: Array,
    block_size: float | None,
) -> None:
    report.heading("Weights")
    report.table(
        ("Prediction", "Kriging variance", "Lagrange multiplier", "Sum of weights", "Sum of negative weights"),
        [(results["PREDICTION"], results["VARIANCE"], results["LAGRANGE"], weights.sum(), weights[weights < 0].sum())],
    )
    colours = np.where(weights < 0, ACCENT, INK)
    near = np.argsort(distances)[:MOST_PICTURED]

    def draw(plot: Any) -> None:
        left, right = plot.subplots(1, 2, gridspec_kw={"width_ratios": (3, 2)})
        left.scatter(
            *offsets[near].T, s=8 + 300 * np.abs(weights[near]) / np.abs(weights).max(), c=colours[near], alpha=0.75
        )
        for place, weight in zip(offsets[near], weights[near]):
            if abs(weight) >= SMALLEST_LABELLED:
                lift = 4 + 8 * (abs(weight) / np.abs(weights).max()) ** 0.5
                left.annotate(f"{weight:.3f}", place, (0, lift), textcoords="offset points", ha="center", fontsize=8)
        left.plot(0, 0, "k+", markersize=12)
        if block_size:
            left.plot(*(np.array([[-1, 1, 1, -1, -1], [-1, -1, 1, 1, -1]]) * block_size / 2), "k-", linewidth=0.8)
        left.margins(0.1)
        map_axes(left, "Offsets from the target (+)")
        right.axhline(0, color=MUTED, linewidth=1)
        right.scatter(distances, weights, s=14, c=colours)
        label_axes(right, "Distance from the target", "Weight")

    caption = f"Left: the nearest {count(len(near), 'sample')}, blue if positive and red if negative. Right: all."
    report.plot(draw, caption, (9.0, 5.0))
    rows = zip(distances[near].tolist(), values[near].tolist(), weights[near].tolist())
    report.table(("Distance", "Value", "Weight"), rows, folded="The nearest samples as a table")
