from __future__ import annotations

import math
from typing import Any

from ...geostats.data.scales import NormalScores
from ...geostats.fields.simulation.checks import Check
from ...geostats.fields.simulation.ensemble import MOST_REALIZATIONS, Tally, simulate
from ...geostats.fields.simulation.generators import METHODS
from ...geostats.fields.simulation.sequential import MOST_NEIGHBOURS, NEIGHBOURS
from ...geostats.fields.simulation.simulator import SIMULATION, Simulator
from ...geostats.support.arrays import diagonal
from ...geostats.support.errors import GeostatsError
from ...geostats.support.wording import count, figure
from ..shared.read.censored import explain_imputation
from ..shared.read.covariates import trend_parameters
from ..shared.read.map_area import grid_parameters
from ..shared.read.survey import sample_parameters
from ..shared.report.validation import add_validation
from ..shared.report.variogram import add_model_table
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.cluster import executor_for
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.kriging import check_by_validation, read_search, search_parameters
from ..shared.steps.model_choice import model_output, model_parameter, report_model, return_model
from . import simulate_report
from .simulate_inputs import Inputs, histogram_parameters, read_bounds, read_mean, whole_area
from .simulate_outputs import Rasters, Zones, output_parameters

METHOD_OPTIONS = ("Automatic", "Sequential Gaussian", "Turning bands", "LU (Cholesky)", "Circulant embedding")


class Simulate(Algorithm):
    """Draws equally likely maps that pass through the samples and vary as much as the ground does.

    A kriged map is smoother than the ground, so it cannot say how much land exceeds a limit, or how sure that figure
    is. Use simulation for such questions, or to feed a model that depends on extremes. Transform skewed values, by ln
    or normal scores. Without samples, give a model and an extent to get unconditional fields.

    Each band of the output is one realization, and none is better than another. Their mean tends to the kriged map and
    their standard deviation to its error, both in the field's units. Skip the realizations if you need only these
    summaries: they then take no disk space.

    With Zones (under Advanced), each polygon gets its mean and its area above the threshold, each with 5th, 50th and
    95th percentiles. Use 100 realizations for a first look, and 1,000 for percentiles that you will quote.

    In the report, the realizations' histograms and variograms should scatter about those of the samples and the model.
    """

    ID = "simulate"
    TITLE = "Simulation"
    NEEDS = SIMULATION
    TAGS = (
        "conditional simulation, unconditional, sequential Gaussian, SGS, turning bands, Cholesky, random field, "
        "realizations, Monte Carlo, uncertainty, risk, exceedance, declustering"
    )

    def define(self) -> list[Any]:
        return [
            *sample_parameters(optional=True),
            model_parameter(),
            parameters.integer("REALIZATIONS", "Realizations", "How many maps to draw.", 100, 1, MOST_REALIZATIONS),
            parameters.number("THRESHOLD", "Threshold", "The limit for probabilities and areas, in the field's units."),
            *grid_parameters(),
            *parameters.advanced(
                parameters.source(
                    "ZONES",
                    "Zones",
                    [parameters.POLYGONS],
                    "Each gets its mean and its area above the threshold.",
                    True,
                ),
                parameters.choice(
                    "METHOD", "Method", METHOD_OPTIONS, "Automatic takes the fastest that suits the model and the grid."
                ),
                parameters.seed(),
                parameters.choice(
                    "CONDITIONING",
                    "Conditioning",
                    ("Pass through the samples", "Unconditional"),
                    "In an unconditional simulation, samples give only the model, the trend and the histogram.",
                ),
                parameters.number(
                    "MEAN",
                    "Known mean (of transformed values, if any)",
                    "With ln, the mean of the logarithms. Unset: estimated from the samples, or 0 without any.",
                ),
                parameters.integer(
                    "PATH_POINTS",
                    "Neighbours on a sequential path",
                    "From how many earlier points the sequential method draws each one. More are slower but truer.",
                    NEIGHBOURS,
                    4,
                    MOST_NEIGHBOURS,
                ),
            ),
            *histogram_parameters(),
            *trend_parameters(advanced=True),
            *search_parameters(),
            *output_parameters(),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        inputs, realizations = Inputs(job), job.integer("REALIZATIONS") or 1
        rasters, zones, bounds = Rasters(job, inputs, realizations), Zones(job, inputs.area), read_bounds(job)
        choice = inputs.choose_model(job.progress(0.1, 0.14, Stage.FITTING))
        mean = read_mean(job, inputs, choice.model)
        area = whole_area(job, inputs.area)
        simulator = Simulator(
            area,
            choice.model,
            inputs.samples,
            read_search(job),
            method=list(METHODS)[job.choice("METHOD") or 0],
            seed=job.integer("SEED") or 0,
            mean=mean,
            conditional=not job.choice("CONDITIONING"),
            path_neighbours=job.integer("PATH_POINTS") or NEIGHBOURS,
            covariate_names=inputs.covariate_names,
            progress=job.progress(0.14, 0.23, Stage.SOLVING),
        )
        choice.model = simulator.model
        return_model(job, simulator.model)
        inputs.explain_gaps(area, simulator)
        _explain_method(job, simulator, realizations)
        predictor = simulator.predictor
        if predictor and predictor.imputation:
            explain_imputation(job, predictor.imputation, simulator.model.fitted_to)
        validation = (
            check_by_validation(job, predictor, job.progress(0.23, 0.25, Stage.VALIDATING)) if predictor else None
        )

        check = Check(simulator, diagonal(inputs.corners) / 3) if job.wants_report else None
        summary = simulate(
            simulator,
            realizations,
            threshold=job.number("THRESHOLD"),
            zones=zones.cells,
            bounds=(-math.inf, math.inf) if isinstance(simulator.scale, NormalScores) else bounds,
            receive=rasters.receive,
            most_received=rasters.most_received,
            check=check,
            progress=job.progress(0.25, 0.82, Stage.SIMULATING),
            executor=executor_for(job),
        )
        _explain_values(job, inputs, summary)
        rasters.finish(simulator, summary)
        zones.finish(inputs.field, inputs.unit, summary)
        if check:
            simulate_report.add_maps(job, inputs, rasters, predictor, summary.count)
            simulate_report.add_totals(job, inputs, zones, simulator.cells, summary)
            simulate_report.add_checks(job, inputs, simulator, check, summary)
            if inputs.survey:
                report_model(job, inputs.survey, choice, job.progress(0.88, 0.9, Stage.REPORTING))
            else:
                job.report.heading("Model")
                add_model_table(job.report, simulator.model)
            if validation:
                add_validation(job.report, validation, simulator.model.fitted_to.label(inputs.field))


def _explain_method(job: Job, simulator: Simulator, realizations: int) -> None:
    job.warn(*simulator.warnings)
    method = METHODS.get(simulator.method, "drawing independent values")
    job.note(f"Simulating {count(realizations, 'realization')} by {method}. {simulator.reason}".strip())
    if simulator.predictor:
        job.note(f"They are conditioned by kriging from {simulator.predictor.search}, with the model {simulator.model}")
    else:
        about = (
            f"a mean of {figure(simulator.trend, 6)}" if isinstance(simulator.trend, float) else "the samples' trend"
        )
        job.note(f"They are unconditional, about {about}, with the model {simulator.model}")
        if not simulator.model.is_bounded:
            job.note("A model without a sill fixes no level, so each realization's spatial part averages zero.")
    if isinstance(simulator.scale, NormalScores):
        job.note(
            f"The tails end at {figure(simulator.scale.lowest, 6)} and {figure(simulator.scale.highest, 6)}, and no "
            "value lies beyond. MIN_VALUE and MAX_VALUE set these ends."
        )


def _explain_values(job: Job, inputs: Inputs, summary: Tally) -> None:
    total = summary.count * len(summary.mean)
    if summary.bounded == total:
        raise GeostatsError(
            "Every simulated value lies outside MIN_VALUE and MAX_VALUE. Give them in the field's units."
        )
    if summary.bounded:
        job.note(f"Of {total:,} simulated values, {summary.bounded:,} were moved to MIN_VALUE or MAX_VALUE.")
    if summary.negative and inputs.samples is not None and inputs.samples.values.min() >= 0:
        job.warn(
            f"No sample is negative, but {summary.negative:,} of the {total:,} simulated values are. Use a transform "
            "such as ln or normal scores, or set MIN_VALUE to 0."
        )
