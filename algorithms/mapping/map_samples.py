from __future__ import annotations

from pathlib import Path
from typing import Any

from qgis.core import QgsProcessingFeedback, QgsProcessingOutputLayerDefinition, QgsProcessingUtils

from ...geostats.data.covariates import Covariate
from ...geostats.fields.methods.kriging import KRIGING
from ...geostats.jobs import advice
from ...geostats.support.causes import reworded
from ...geostats.support.wording import quoted
from ..shared.read.barriers import barriers_parameter
from ..shared.read.bounds import bound_parameters
from ..shared.read.censored import IMPUTE, MOST_CENSORED, imputation_seed
from ..shared.read.clip import SAMPLED
from ..shared.read.covariates import trend_parameters
from ..shared.read.errors import error_field_parameter
from ..shared.read.map_area import grid_parameters
from ..shared.read.sample_counts import count_parameters
from ..shared.read.survey import PLAIN_TRANSFORM_OPTIONS, cleaning_parameters, unit_parameter
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.map_outputs import read_map_settings
from ..shared.steps.model_choice import model_output, model_parameter
from ..shared.write.feature_writer import write_table
from ..shared.write.raster_style import OURS
from ..shared.write.styles import present
from .breaks import Breaks
from .covariate_report import add_covariates
from .dialog_order import by_topic
from .finish import finish
from .flow import flow_output
from .lone_map import LoneMap, Places, places_of
from .pages import MOST_SHOWN, page_parameters
from .parts import Parts
from .rasters import MapRasters, read_ground
from .report import add_results, table_columns
from .series import Planner, Series
from .shares import with_shares
from .summary import opening
from .table import Table, period_parameter
from .targets import TargetLayer
from .tracks import tracks_parameter

TEMPORARY = "TEMPORARY_OUTPUT"
NEED_A_MAP = ("OUTPUT_STANDARD_ERROR", "OUTPUT_LOWER", "OUTPUT_UPPER", "OUTPUT_CONTOURS", "OUTPUT_PDF", "OUTPUT_FLOW")


class MapSamples(Algorithm):
    """Makes a finished map from point samples, with its error, its contours, a print layout and a report.

    Start here: choose the samples and a field, and run. The map covers the sampled area. Whether to krige the values,
    their square roots or their logarithms is chosen by cross-validation, and so are the model and any covariates. The
    error follows the scatter of the samples nearby. All the results are in the field's units, and the report says what
    was chosen. Each choice can be made by hand under Advanced.

    Give a threshold for a map of the probability of exceeding it, and a PDF for a page to hand over. Targets get
    the values at points. Parcels as targets get their means, upper limits and totals, and a verdict on the threshold.

    Several fields give a band and a layer each. A group field gives a band for each date or campaign, and dates follow
    the temporal controller.

    Fields that sum to 1 or 100, such as sand, silt and clay, give maps that do so too. For counts of cases, set their
    trials or exposure under Advanced. For soil types and other classes, use Map classes.
    """

    ID = "mapsamples"
    TITLE = "Map samples"
    NEEDS = KRIGING
    TAGS = "automatic, map, kriging, interpolation, interpolate, contours, PDF, report, time series, dates, fields"

    def define(self) -> list[Any]:
        inputs = {each.name(): each for each in _inputs()}
        inputs["BELOW_LIMIT"].setDefaultValue(IMPUTE)
        inputs["MASK"].setHelp("Cells outside these polygons are NoData. Unset: the sampled area.")
        inputs["COVARIATES"].setHelp(
            "Quantities that the mean may follow, such as elevation. Each band is one, and there may be 200."
        )
        return [
            *by_topic(list(inputs.values())),
            parameters.raster_output("OUTPUT", "Map", optional=True),
            parameters.raster_output("OUTPUT_STANDARD_ERROR", "Standard error", optional=True),
            parameters.feature_output("OUTPUT_CONTOURS", "Contours", parameters.LINES, optional=True),
            parameters.file_output("OUTPUT_PDF", "PDF", "PDF files (*.pdf)", by_default=False),
            parameters.report_output(),
            parameters.raster_output("OUTPUT_LOWER", "Lower limit", by_default=False),
            parameters.raster_output("OUTPUT_UPPER", "Upper limit", by_default=False),
            parameters.raster_output("OUTPUT_PROBABILITY", "Probability of exceeding the threshold", by_default=False),
            parameters.feature_output(
                "OUTPUT_TARGETS", "Results at the targets", parameters.GEOMETRIES, by_default=False
            ),
            parameters.feature_output("OUTPUT_TABLE", "Table of the maps", parameters.TABLE, by_default=False),
            model_output(),
            flow_output(),
        ]

    def processAlgorithm(self, parameters: dict[str, Any], context: Any, feedback: Any) -> dict[str, Any]:
        return super().processAlgorithm(
            _with_implied_outputs(Job(self, parameters, context, QgsProcessingFeedback())), context, feedback
        )

    def execute(self, job: Job) -> None:
        settings, pdf, has_maps = read_map_settings(job), job.file_output("OUTPUT_PDF"), job.has("OUTPUT")
        Breaks.read(job)  # fails now, if it is going to
        table = Table(job)
        parts = Parts(job, table.crs) if job.flag("SEPARATE") else None
        targets = TargetLayer(table, parts) if job.has("TARGETS") else None
        planner, offered = Planner(table, parts), _for_rasters(table) if has_maps else table.offered
        every = with_shares(table, planner.plan(offered, job.progress(0.08, 0.3, Stage.FITTING)))
        fields = list(dict.fromkeys(series.column.field for series in every))
        job.report.subject = ", ".join(fields) if len(fields) <= 4 else f"{fields[0]} and {len(fields) - 1} more"
        job.results["MODEL"] = str(
            next((each for each in every if not each.choice.is_constant), every[0]).choice.recipe.model
        )
        _explain(job, every)
        rasters = MapRasters(job, read_ground(table, every, parts), every, settings) if has_maps else None
        mapped = 0.75 if pdf else 0.85
        if rasters:
            _study_lone_maps(job, every, places_of(rasters.area))
            rasters.write(job.progress(0.3, 0.6 if targets else mapped, Stage.MAPPING))
        own = every
        if targets:
            if len(offered) < len(table.offered):
                own = with_shares(table, planner.plan(table.offered, job.progress(0.6, 0.65, Stage.FITTING)))
                _explain(job, own, "At the targets: ")
            _study_lone_maps(job, own, targets.places)
            targets.write(own, settings, job.progress(0.65 if rasters else 0.3, mapped, Stage.PREDICTING))
        pages = (
            finish(rasters, table, targets.parcels if targets else None, pdf, job.progress(mapped, 0.87, Stage.WRITING))
            if rasters
            else {}
        )
        job.warn(*(warning for series in every for warning in series.warnings))
        write_table(job, "OUTPUT_TABLE", table_columns(every))
        present(job, "OUTPUT_TABLE", f"{job.report.subject}: table of the maps")
        job.report.lead, *job.report.opening = opening(table, every, rasters, len(targets or ()))
        if targets and targets.parcels:
            job.report.opening[:0] = targets.parcels.opening()
        for paragraph in (job.report.lead, *job.report.opening):
            job.feedback.pushInfo(paragraph)
        if job.wants_report:
            with job.report_section():
                add_results(table, every, rasters, pages, targets, job.progress(0.87, 0.9, Stage.REPORTING))
                if own is not every:
                    for series in own[:MOST_SHOWN]:
                        add_covariates(job.report, series, f"Covariates of {series.name} at the targets")


def _inputs() -> list[Any]:
    features = [parameters.POINTS, parameters.POLYGONS]
    return [
        parameters.source(
            "INPUT", "Samples", features, "The points where values were measured, or districts with counts."
        ),
        parameters.field("FIELDS", "Fields to map", "INPUT", "The measured values. Each gets a map.", several=True),
        unit_parameter(),
        parameters.field(
            "GROUP_FIELD", "A map for each date or group in", "INPUT", "Such as a date, campaign or analyte.", True
        ),
        parameters.number("THRESHOLD", "Threshold", "Gives a map of the probability of exceeding it."),
        parameters.text(
            "BREAKS", "Class breaks", 'For colours and contours, as "100 200 500" or "every 0.25". Unset: round ones.'
        ),
        *page_parameters(),
        parameters.flag(
            "SEPARATE",
            "Map each polygon of the mask from its own samples",
            "So that one field's values do not leak into the next. They still share the shape of the variogram.",
        ),
        *parameters.added(period_parameter("A map for each period, from a group field of dates.", default=0)),
        tracks_parameter(),
        *grid_parameters(SAMPLED),
        parameters.choice(
            "TRANSFORM",
            "Transform",
            PLAIN_TRANSFORM_OPTIONS,
            "The scale to krige on. Unset: as the model says, or else chosen by cross-validation.",
            default=None,
        ),
        parameters.number("OFFSET", "Offset", "Added to the values before a transform."),
        parameters.choice(
            "BACK_TRANSFORM",
            "Predict the",
            ("Mean", "Median"),
            "The mean suits totals. Unset: the mean, unless the values span orders of magnitude, as in a plume.",
            default=None,
        ),
        model_parameter(),
        parameters.number("CONFIDENCE", "Confidence of the limits (%)", "For the lower and upper limits.", 95, 0, 100),
        parameters.source(
            "TARGETS", "Targets", features, "Points to predict at, or polygons such as parcels to judge.", True
        ),
        *bound_parameters(),
        *trend_parameters(fields=True),
        *cleaning_parameters(),
        barriers_parameter(),
        error_field_parameter(),
        *count_parameters(),
        *imputation_seed(),
    ]


def _with_implied_outputs(job: Job) -> dict[str, Any]:
    """A threshold or targets need no second switch, and a PDF has its rasters. Targets alone need no raster."""
    given = dict(job.parameters)
    project = next(filter(None, (getattr(value, "destinationProject", None) for value in given.values())), None)

    def imply(name: str, path: str = TEMPORARY, is_loaded: bool = False) -> None:
        if not job.has(name):
            given[name] = QgsProcessingOutputLayerDefinition(path, project) if is_loaded and project else path

    if job.has("TARGETS"):
        imply("OUTPUT_TARGETS", is_loaded=True)
    has_probability = job.has("OUTPUT_PROBABILITY") and job.has("THRESHOLD")
    if not job.has("TARGETS") or has_probability or any(map(job.has, ("OUTPUT", *NEED_A_MAP))):
        imply("OUTPUT")
        imply("OUTPUT_STANDARD_ERROR")
        if job.has("THRESHOLD"):
            imply("OUTPUT_PROBABILITY", _beside_the_map(given["OUTPUT"]), is_loaded=True)
    return given


def _beside_the_map(output: Any) -> str:
    """Where the probability goes: beside a map that is saved, unless that would replace a file that is not ours."""
    output = output.sink.staticValue() if isinstance(output, QgsProcessingOutputLayerDefinition) else output
    if not isinstance(output, str) or not Path(output).suffix or output.startswith(QgsProcessingUtils.tempFolder()):
        return TEMPORARY
    path = Path(output).with_name(f"{Path(output).stem}_probability.tif")
    style = path.with_suffix(".qml")
    is_free = not path.exists() or (style.is_file() and OURS.encode() in style.read_bytes())
    return str(path) if is_free else TEMPORARY


def _for_rasters(table: Table) -> list[Covariate]:
    """Cells have no fields."""
    job, of_fields = table.job, table.covariates.fields
    if of_fields and job.has("TARGETS"):
        job.note("COVARIATE_FIELDS serve the targets only, so the rasters are made without them.")
    elif of_fields:
        job.warn("COVARIATE_FIELDS serve TARGETS only, and there are none. For a map, give rasters as COVARIATES.")
    return table.covariates.of_rasters


def _study_lone_maps(job: Job, every: list[Series], places: Places) -> None:
    for series in every:
        if not (series.lone or series.choice.recipe.is_shared):
            series.lone = LoneMap(job, places)


def _explain(job: Job, every: list[Series], prefix: str = "") -> None:
    """Log what was chosen, which the report has under Method, and warn of what weakens the maps."""
    sizes = [sum(map(len, series.groups)) for series in every if not series.choice.is_constant]
    job.warn(*advice.few_samples_advice(sizes))
    for series in every:
        model = series.choice.recipe.model
        name = f"{quoted([series.name], 80)}: " if len(every) > 1 else ""
        choices = f"{prefix}{name}{' '.join(series.choice.reasons)} The model is {model}"
        if prefix or len(every) > MOST_SHOWN:
            job.note(choices)
        else:
            job.feedback.pushInfo(job.worded(choices))
        if series.choice.is_constant:  # which needs no advice
            continue
        size = sum(map(len, series.groups))
        censored = sum(int(samples.censored.sum()) for samples in series.groups if samples.censored is not None)
        if censored > MOST_CENSORED * size:
            job.warn(
                f"{name}{censored / size:.0%} of the samples are below a detection limit, so the map rests on the "
                "model more than on the data. Indicator kriging at the limit assumes less."
            )
        if series.choice.recipe.is_level:
            job.warn(*(reworded(text, name + text) for text in advice.model_advice(model, 0.0)))
        if job.has("MODEL"):
            job.warn(*advice.range_advice(model, series.groups[0]))
        else:
            job.warn(*(reworded(text, name + text) for text in advice.track_advice(model, series.groups[0])))
