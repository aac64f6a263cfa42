from __future__ import annotations

from typing import Any

import numpy as np
from qgis.core import QgsWkbTypes

from ...geostats.fields.methods.gridding import Bands
from ...geostats.fields.methods.kriging import KRIGING
from ...geostats.fields.methods.maps import KrigedMaps, MapSettings
from ...geostats.fields.methods.method import Method
from ...geostats.fields.methods.polygons import over_polygons, samples_inside
from ...geostats.jobs.maps.parcels import OwnSamples, contradicted, contradiction_warning, verdicts_of
from ...geostats.solvers.neighbours.finding import MOST_NEIGHBOURS
from ...geostats.support.arrays import Array
from ...geostats.support.errors import GeostatsError
from ...geostats.support.needs import Feature
from ...geostats.support.wording import count, quoted
from ..shared.read.censored import imputation_seed
from ..shared.read.covariates import trend_parameters
from ..shared.read.features import read_points
from ..shared.read.map_area import require_overlap
from ..shared.read.named_polygons import NamedPolygons
from ..shared.read.projection import reproject
from ..shared.read.survey import Survey, read_survey, sample_parameters
from ..shared.report import answers, palettes
from ..shared.report.legend import Legend
from ..shared.report.plots import draw_points, draw_polygons
from ..shared.report.validation import add_validation
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.cluster import executor_for
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.kriging import check_by_validation, make_predictor, report_samples, search_parameters
from ..shared.steps.map_outputs import explain_values, map_setting_parameters, read_map_settings
from ..shared.steps.model_choice import choose_model, model_output, model_parameter, report_model
from ..shared.steps.trend_report import add_trend
from ..shared.write.feature_writer import Columns, write_point_rows, write_with_columns
from ..shared.write.styles import graduated, present

COLUMNS = {
    "prediction": "predicted",
    "variance": "variance",
    "standard_error": "kriging_se",
    "lower": "lower",
    "upper": "upper",
    "probability": "p_exceed",
}


class KrigeFeatures(Algorithm):
    """Predicts at the points of another layer, or gives the mean over each of its polygons.

    Use it for wells, planned sites, fields or parcels. A polygon gets the true variance of its mean, which is much less
    than the average of the point variances inside it. Polygons may have holes and several parts, and be of any size.

    Covariates may be rasters, or fields that both layers have. A polygon's field must hold its mean.

    The output has the targets with all their attributes, and adds: predicted, with its lower and upper limits, in the
    field's units; and variance and kriging_se (the standard error), on the scale that was kriged. With a threshold, it
    adds p_exceed, the probability of exceeding it. A target that cannot be predicted gets NULL.
    """

    ID = "krigefeatures"
    TITLE = "Krige points or polygons"
    NEEDS = KRIGING
    TAGS = "kriging, predict, locations, parcels, fields, zones, zonal mean, block, polygon, areal"

    def define(self) -> list[Any]:
        kinds = [parameters.POINTS, parameters.POLYGONS]
        return [
            *sample_parameters(),
            *imputation_seed(),
            parameters.source("TARGETS", "Targets", kinds, "Points to predict at, or polygons to average over."),
            model_parameter(),
            *trend_parameters(fields=True),
            *search_parameters(),
            *map_setting_parameters(),
            parameters.feature_output("OUTPUT", "Predictions", parameters.GEOMETRIES),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        source = job.source("TARGETS")
        is_polygons = QgsWkbTypes.geometryType(source.wkbType()) == QgsWkbTypes.GeometryType.PolygonGeometry
        survey, settings = read_survey(job), read_map_settings(job)
        targets = _Polygons(job, survey) if is_polygons else _Points(job, survey)
        choice = choose_model(job, survey, job.progress(0.12, 0.35, Stage.FITTING))
        predictor = make_predictor(
            job, survey, choice, job.progress(0.35, 0.45, Stage.SOLVING), targets=len(targets.xy), for_speed=True
        )
        validation = check_by_validation(job, predictor, job.progress(0.45, 0.48, Stage.VALIDATING))
        names = [name for name in COLUMNS if name != "probability" or settings.threshold is not None]
        bands, counts = targets.krige(KrigedMaps(predictor, names, settings))
        maps = dict(zip(names, bands))
        survey.covariates.warn_of_unsampled_classes()
        _explain_gaps(job, survey, targets.xy[np.isnan(maps["prediction"])])
        fitted_to = predictor.model.fitted_to
        explain_values(job, survey, fitted_to, settings, counts, "target")
        is_in_field_units = fitted_to.threshold is None and not (
            fitted_to.is_transformed and settings.back_transform == "none"
        )
        if isinstance(targets, _Polygons) and is_in_field_units:
            targets.check_against_own_samples(maps, settings)
        written = targets.write({COLUMNS[name]: values for name, values in maps.items()})
        title = f"{survey.field}: {'kriged means' if is_polygons else 'kriged points'}"
        kriged_unit = survey.kriged_unit(fitted_to)
        unit = kriged_unit if settings.back_transform == "none" else survey.unit
        present(job, "OUTPUT", title, graduated(written[0], maps["prediction"], palettes.VALUES, unit))

        label = fitted_to.label(survey.field)
        shown = survey.field if settings.back_transform != "none" else label
        _report_predictions(job, targets, maps, (shown, label), (unit, kriged_unit))
        if not is_polygons:  # the errors of points say nothing of a mean's
            job.report.answer(answers.of_errors(validation, fitted_to, survey.unit))
        add_trend(job, survey, predictor, job.progress(0.87, 0.88, Stage.REPORTING))
        report_model(job, survey, choice, job.progress(0.88, 0.9, Stage.REPORTING))
        if validation:
            add_validation(job.report, validation, label)
        report_samples(job, survey, predictor)


class _Points:
    def __init__(self, job: Job, survey: Survey) -> None:
        self.job, self.survey, self.source = job, survey, job.source("TARGETS")
        self.rows = read_points(self.source, progress=job.progress(0.08, 0.12, Stage.READING))
        self.xy = reproject(job, self.rows.xy, self.source.sourceCrs(), survey.crs)
        placed = self.xy[np.isfinite(self.xy).all(axis=1)]
        if not len(placed):
            raise GeostatsError(
                "TARGETS has no point with a position. Check the layer, and any selection or filter on it."
            )
        if self.rows.without_position:
            job.note(f"TARGETS has {count(self.rows.without_position, 'feature')} with no position.")
        _require_near(placed, survey)
        self.fields = survey.covariates.fields.of("TARGETS", self.rows.ids)

    def krige(self, method: Method) -> Bands:
        targets = self.survey.targets(self.job, self.xy, self.fields)
        return method.at(targets, self.job.progress(0.48, 0.8, Stage.PREDICTING), executor_for(self.job))

    def write(self, columns: Columns) -> list[str]:
        every = np.arange(len(self.xy))
        return write_point_rows(
            self.job, "OUTPUT", self.source, self.rows, every, columns, self.job.progress(0.8, 0.87, Stage.WRITING)
        )


class _Polygons:
    def __init__(self, job: Job, survey: Survey) -> None:
        survey.samples.space.needs.check([Feature.BLOCKS])
        self.job, self.survey = job, survey
        named = NamedPolygons(job, "TARGETS", survey.crs)
        self.ids, self.parts, self._names = named.ids, named.parts, named.names
        self.xy = np.array([parts[0][0][:-1].mean(axis=0) for parts in self.parts])
        _require_near(np.concatenate([rings[0] for parts in self.parts for rings in parts]), survey)
        self.fields = survey.covariates.fields.of("TARGETS", np.array(self.ids))

    def krige(self, method: Method) -> Bands:
        covariates, progress = self.survey.covariates, self.job.progress(0.48, 0.8, Stage.PREDICTING)
        means = over_polygons(method, self.parts, covariates.at if covariates else None, progress, further=self.fields)
        if thinned := means.counts["thinned"]:
            self.job.warn(
                f"{count(thinned, 'polygon holds', 'polygons hold')} more than {MOST_NEIGHBOURS:,} samples, so "
                "that many were used, spread evenly. The variance allows for this. Split such polygons to use them all."
            )
        return means

    def check_against_own_samples(self, maps: dict[str, Array], settings: MapSettings) -> None:
        """Warn of polygons whose samples contradict their limits, or their chance of exceeding the threshold."""
        samples = self.survey.samples
        own = OwnSamples.of(samples_inside(self.parts, samples.xy), samples.values, samples.censored)
        verdicts = verdicts_of(maps["probability"], settings.confidence) if "probability" in maps else None
        is_contradicted = contradicted(own, maps["lower"], maps["upper"], verdicts, settings.threshold)
        if is_contradicted.any():
            names = [quoted([name]) for name in self._names]
            warning = contradiction_warning(names, own, maps["prediction"], is_contradicted)
            self.job.warn(f"{warning} Do not rely on those results. Map samples allows for the doubt in the model.")

    def write(self, columns: Columns) -> list[str]:
        row_of_id = {feature: row for row, feature in enumerate(self.ids)}
        source, progress = self.job.source("TARGETS"), self.job.progress(0.8, 0.87, Stage.WRITING)
        return write_with_columns(self.job, "OUTPUT", source, row_of_id, columns, progress)


def _explain_gaps(job: Job, survey: Survey, xy: Array) -> None:
    """For the targets that got no prediction."""
    space = survey.samples.space
    blocked = space.gaps(xy[np.isfinite(xy).all(axis=1)])
    for number, reason in (
        (blocked.get("in barrier"), "inside a barrier"),
        (blocked.get("cut off"), "cut off from every sample by the barriers"),
        (len(xy) - sum(blocked.values()), "for want of near samples or of covariates"),
    ):
        if number:
            job.warn(f"{count(number, 'target gets', 'targets get')} NULL, {reason}.")


def _require_near(xy: Array, survey: Survey) -> None:
    """A site just outside the sampled area is a fair question, so only targets far beyond it are refused."""
    left, bottom, right, top = survey.samples.bounds
    bounds = (*xy.min(axis=0).tolist(), *xy.max(axis=0).tolist())
    require_overlap("layer of targets", bounds, survey.samples.bounds, survey.crs, np.hypot(right - left, top - bottom))


def _report_predictions(
    job: Job, targets: _Points | _Polygons, maps: dict[str, Array], labels: tuple[str, str], units: tuple[str, str]
) -> None:
    """The labels and the units are those of the prediction, then of its error."""
    known = np.isfinite(maps["prediction"])
    kind = "polygon" if isinstance(targets, _Polygons) else "point"
    found = answers.spread(maps["prediction"], units[0])
    if known.sum() == 1:
        value, low, high = (float(maps[name][known][0]) for name in ("prediction", "lower", "upper"))
        digits = answers.digits_apart(low, high, 2)
        limits = " to ".join(answers.about(end, "", digits) for end in (low, high))
        found = f"is {answers.about(value, units[0], digits)} ({read_map_settings(job).confidence:g}% limits: {limits})"
    job.report.answer(f"For {count(int(known.sum()), kind)}, the prediction of {labels[0]} {found}.")
    if not known.any():
        return
    job.report.heading("Predictions")

    def draw(plot: Any) -> None:
        looks = (("prediction", palettes.VALUES), ("standard_error", palettes.ERRORS))
        for axes, (name, palette), label, unit in zip(plot.subplots(1, 2), looks, labels, units):
            title, legend = f"{label}: {name.replace('_', ' ')}", Legend.of(maps[name], palette, unit)
            if isinstance(targets, _Polygons):
                draw_polygons(axes, targets.parts, maps[name], title, legend)
            else:
                draw_points(axes, targets.xy[known], maps[name][known], title, legend)

    job.report.plot(draw, f"The results for {count(int(known.sum()), 'target')}.", (9.0, 4.5))
    rows = [(COLUMNS[name], *np.percentile(values[known], [0, 50, 100]).tolist()) for name, values in maps.items()]
    job.report.table(("Column", "Lowest", "Median", "Highest"), rows)
