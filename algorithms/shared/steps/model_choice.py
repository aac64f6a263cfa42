"""The MODEL parameter: reading a given model or fitting one, and showing it."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import Any

from ....geostats.covariance.candidates import candidate_name, parse_candidates
from ....geostats.covariance.file import model_file_text, model_text
from ....geostats.covariance.model import Model
from ....geostats.covariance.structures import STRUCTURES, valid_in
from ....geostats.covariance.text import EXAMPLE
from ....geostats.data.fitted_to import FittedTo
from ....geostats.data.preparation import NEEDS_BARRIERS, prepared
from ....geostats.data.trend import Trend
from ....geostats.inference.likelihood.automatic import AutomaticFit, automatic_fit
from ....geostats.inference.policy import FEWEST_FOR_DETAIL
from ....geostats.inference.variogram.band import variogram_band
from ....geostats.inference.variogram.directions import Directions
from ....geostats.inference.variogram.experimental import experimental_variogram
from ....geostats.inference.variogram.table import Variogram
from ....geostats.jobs import advice
from ....geostats.support.arrays import spread_points
from ....geostats.support.errors import GeostatsError
from ....geostats.support.needs import Feature
from ....geostats.support.progress import Progress, part
from ..read.survey import Survey, asked_fitted_to
from ..report.page import Report
from ..report.variogram import add_model_table, add_variogram_table, draw_variogram, variogram_label
from ..run import parameters
from ..run.job import Job, for_report

MOST_SAMPLES_IN_PLOT = 10_000
AXIS_TOLERANCE = 30  # degrees


@dataclass
class ModelChoice:
    """The model that a run uses, and how it was found."""

    model: Model
    fit: AutomaticFit | None  # None if the model was given, or is the likeliest of an average
    is_of_average: bool = False

    @property
    def origin(self) -> str:
        """Where the model came from, for a report."""
        if self.fit:
            return f"The model was fitted automatically. {self.fit.explanation}"
        return "This is the likeliest of the plausible models." if self.is_of_average else "The model was given."


def model_parameter(optional: bool = True) -> Any:
    return parameters.text(
        "MODEL",
        "Variogram model (empty: fit one)" if optional else "Variogram model",
        f"The model text, such as {EXAMPLE}, or the path of a model file.",
        optional=optional,
    )


def structures_parameter(default: str, tracks: bool = False) -> Any:
    help_text = f"Separate candidates by commas, and nest with +. Choose from nugget, {', '.join(STRUCTURES)}."
    if tracks:
        help_text += " Add + track for errors that run along a machine's passes."
    return parameters.text("STRUCTURES", "Candidate structures", help_text, default)


def valid_structures(job: Job, default: str, fitted_to: FittedTo) -> str:
    """STRUCTURES without the candidates that are not valid for the distances."""
    typed = job.text("STRUCTURES") or default
    names = valid_in(fitted_to.dimension)
    candidates = parse_candidates(typed, nonparametric=True, tracks=True)
    valid = [candidate for candidate in candidates if set(candidate) <= {*names, "track"}]
    if not fitted_to.distance or len(valid) == len(candidates):
        return typed
    where = "around barriers" if fitted_to.distance == "path" else "on the sphere"
    if typed == default:
        if ("gaussian",) in valid:
            valid.insert(2, ("whittle",))  # which lies between the exponential and the Gaussian
        job.note(
            f"Not every structure is valid for distances {where}, so the candidates are: "
            f"{', '.join(map(candidate_name, valid))}."
        )
    else:
        invalid = ", ".join(candidate_name(candidate) for candidate in candidates if candidate not in valid)
        problem = f"Not valid for distances {where}, where variances could be negative: {invalid}."
        if not any(valid):
            raise GeostatsError(f"{problem} Choose from: {', '.join(names)}.")
        job.warn(f"{problem} The other candidates were fitted.")
    return ", ".join(map(candidate_name, valid))


def model_output() -> Any:
    return parameters.text_output("MODEL", "Variogram model")


def fitted_model_outputs() -> list[Any]:
    """The outputs of an algorithm whose product is a model."""
    return [
        parameters.file_output("OUTPUT_MODEL", "Model file", "Text files (*.txt)", by_default=False),
        model_output(),
        *parameters.number_outputs(NUGGET="Nugget", SILL="Total sill", RANGE="Effective range", AIC="AIC"),
    ]


def given_model(job: Job) -> Model | None:
    """The MODEL parameter as it was typed or saved."""
    model = Model.parse(model_text(job.text("MODEL"))) if job.has("MODEL") else None
    if model and model.fitted_to.distance == "path" and not job.has("BARRIERS"):
        raise GeostatsError(NEEDS_BARRIERS)
    if model and model.fitted_to.distance == "sphere":
        job.algorithm.check(Feature.SPHERE)
    return model


def choose_model(job: Job, survey: Survey, progress: Progress, asked: FittedTo | None = None) -> ModelChoice:
    """The given model completed by the parameters (or by `asked`), or else an automatic one."""
    samples = survey.samples
    model = given_model(job)
    asked = asked or asked_fitted_to(job)
    fitted_to = settled_fitted_to(job, survey, model.fitted_to.completed_by(asked) if model else asked)
    if model:
        if fitted_to.distance and not model.fitted_to.distance:
            job.note("The model does not say distance=path, but it is applied to distances around the barriers.")
        job.warn(*advice.range_advice(model, samples))
        return ModelChoice(replace(model, fitted_to=fitted_to), None)
    job.warn(*advice.sample_size_advice(len(samples)))
    fit = automatic_fit(samples, fitted_to, progress)
    job.note(f"No model was given, so one was fitted: {fit.model}")
    job.warn(*advice.model_advice(fit.model, samples.diameter / 3))
    return ModelChoice(fit.model, fit)


def settled_fitted_to(job: Job, survey: Survey, asked: FittedTo) -> FittedTo:
    """`asked` with what the samples settle filled in, once the transform and the trend are checked and advised on."""
    samples = survey.samples
    fitted_to = prepared(samples, asked)[2]
    if fitted_to.offset and not fitted_to.is_transformed:
        job.warn("OFFSET has no effect without a transform.")
        fitted_to = replace(fitted_to, offset=None)
    Trend.of(samples, fitted_to.degree, survey.covariates.names)  # fails here, where the rasters have names
    job.warn(*advice.skewness_advice(samples, fitted_to, survey.field_rows))
    return fitted_to


def return_fitted_model(job: Job, model: Model, aic: float, origin: list[str]) -> None:
    """Fill `fitted_model_outputs`. The sill and range of an unbounded model are None."""
    job.note(f"Fitted model: {model}")
    numbers = {"NUGGET": model.nugget, "SILL": model.sill, "RANGE": model.effective_range, "AIC": aic}
    job.results.update({name: float(value) if math.isfinite(value) else None for name, value in numbers.items()})
    return_model(job, model, origin)


def return_model(job: Job, model: object, origin: list[str] | None = None) -> None:
    """Fill MODEL, and OUTPUT_MODEL if it is wanted."""
    job.results["MODEL"] = str(model)
    path = job.file_output("OUTPUT_MODEL")
    if path:
        with open(path, "w", encoding="utf-8", errors="replace") as file:
            file.write(model_file_text(model, origin or []))


@for_report
def report_model(job: Job, survey: Survey, choice: ModelChoice, progress: Progress, heading: str = "Variogram") -> None:
    """The model over the experimental variogram of the same samples."""
    report = job.report
    fit = choice.fit
    report.heading(heading)
    report.paragraph(choice.origin)
    variogram = add_model_plot(report, survey, choice.model, progress, by_likelihood=bool(fit or choice.is_of_average))
    add_model_table(report, choice.model)
    add_variogram_table(report, variogram, folded="The experimental variogram as a table")
    if fit and len(fit.candidates) > 1:
        header = ("Candidate", "Score above the best", "Model")
        rows = [(name, round(score, 1), str(model)) for name, score, model in fit.candidates]
        report.table(header, rows, folded="The candidates that were compared")


def add_model_plot(report: Report, survey: Survey, model: Model, progress: Progress, by_likelihood: bool) -> Variogram:
    """Plot the model over the samples' experimental variogram, and return that."""
    samples = survey.samples
    directions = None
    caption = "Dots are the experimental variogram in all directions, each with its number of pairs."
    if model.is_anisotropic and len(samples) >= FEWEST_FOR_DETAIL:
        azimuth = round([term.azimuth for term in model.terms if term.minor is not None][-1])
        directions = Directions.of([azimuth, azimuth + 90], AXIS_TOLERANCE)
        caption = f"Dots are the experimental variogram within {AXIS_TOLERANCE}° of each axis, and lines the model."
    if len(samples) > MOST_SAMPLES_IN_PLOT and model.fitted_to.transform != "normalscore":
        samples = samples.subset(spread_points(samples.xy, MOST_SAMPLES_IN_PLOT))
        caption += f" It is computed from {MOST_SAMPLES_IN_PLOT:,} of the samples, spread over the area."
    if by_likelihood:
        caption += " The model is fitted to the samples, not to the dots."
    if not samples.space.is_plane:
        caption += " Lags go around the barriers." if survey.embedding else " Lags are chords of the Earth, in metres."
    if samples.censored is not None and model.fitted_to.threshold is None:
        caption += " Censored values are drawn from the model, which pulls the dots towards it."
    pairing = part(progress, 0, 0.5)
    drawing = part(progress, 0.5, 1)
    variogram = experimental_variogram(samples, model.fitted_to, progress=pairing, directions=directions, model=model)
    band = variogram_band(samples, model, progress=drawing, directions=directions)
    label = variogram_label(model.fitted_to, survey.field)
    report.plot(
        lambda figure: draw_variogram(figure.subplots(), variogram, label, {"Model": model}, band=band),
        f"{caption} {band}",
    )
    return variogram
