from __future__ import annotations

from types import MappingProxyType
from typing import Any

from ...geostats.fields.choice import Wishes
from ...geostats.fields.methods.kriging import kriging_predictor
from ...geostats.jobs import advice
from ...geostats.jobs.amounts.estimate import (
    AMOUNTS,
    CELLS,
    INTERVALS,
    REALIZATIONS,
    check_confidence,
    estimate_amounts,
)
from ...geostats.jobs.amounts.models import Models, plausible_models
from ...geostats.jobs.amounts.units import METRES_IN, SYMBOLS
from ...geostats.support.arrays import Array
from ...geostats.support.wording import count, figure
from ..shared.read.bounds import read_bounds
from ..shared.read.depths import depth_parameters
from ..shared.read.map_area import grid_parameters
from ..shared.read.survey import PLAIN_TRANSFORM_OPTIONS, Survey, asked_fitted_to, read_survey, sample_parameters
from ..shared.report.validation import add_validation
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.depth_model import asked_in_depth, report_depth_model
from ..shared.steps.kriging import check_by_validation
from ..shared.steps.model_choice import (
    ModelChoice,
    given_model,
    model_output,
    model_parameter,
    report_model,
    return_model,
)
from . import amounts_report
from .amounts_inputs import Site, read_edges, read_measures
from .amounts_outputs import Answer, output_parameters
from .other_limits import other_limits_parameter, read_limits, read_ratios
from .thresholds import FEWEST_ON_ONE_SIDE, settled_thresholds


class Amounts(Algorithm):
    """Says how much ground is above a limit, in hectares, cubic metres and tonnes, and how sure that is.

    Give the samples, the limit, and the site's outline as a mask. For the volume, give either the thickness of the
    sampled layer, or each sample's depth. With a density you get the mass. Zones (under Advanced), such as parcels,
    each get their own answer. With the limits of other analytes, ground counts if any of them is above its limit.

    The answer is counted in 800 simulated maps. Its interval allows for the doubt between the samples, and for the
    doubt in the variogram and the histogram. The scale is chosen to suit, so skewed values need no transform.

    The polygons show which ground is above the limit, which is below, and which is undecided. To narrow the interval,
    give the undecided ground and the model to Infill sampling.
    """

    ID = "amounts"
    TITLE = "Amounts above a limit"
    NEEDS = AMOUNTS
    INPUT_OF_OUTPUT = MappingProxyType({})  # without zones, the whole site is one
    TAGS = (
        "area, volume, mass, tonnes, tonnage, contaminated land, remediation, excavation, threshold, exceedance, "
        "cut-off, uncertainty, confidence interval, conditional simulation, borehole, depth"
    )

    def define(self) -> list[Any]:
        source, field, *cleaning = sample_parameters(transform=False)
        mask, clip, _, extent = grid_parameters(None)
        return [
            source,
            field,
            parameters.number("THRESHOLD", "Limit", "In the field's units. Unset: the median of the samples."),
            parameters.described(mask, "The outline of the site. Unset: the sampled area."),
            parameters.number(
                "THICKNESS", "Thickness of the layer", "That the samples stand for. It gives the volume."
            ),
            *depth_parameters(optional=True),
            parameters.choice(
                "DEPTH_UNIT",
                "Unit of thickness and depth",
                [unit.capitalize() for unit in METRES_IN],
                "Not of the map.",
            ),
            parameters.number("DENSITY", "Density (t/m³)", "The dry bulk density, such as 1.5. It gives the mass."),
            *parameters.advanced(
                parameters.source("ZONES", "Zones", [parameters.POLYGONS], "Each gets its own amounts.", True),
                parameters.field("NAME_FIELD", "Names of the zones", "ZONES", "Unset: it is recognised.", True),
                other_limits_parameter(),
                parameters.text("DEPTHS", "Depths to count", "One layer, such as 0-2. Unset: the sampled depths."),
                parameters.choice("DIRECTION", "Count the ground that is", ("Above", "At or below"), "The limit."),
                parameters.number("CONFIDENCE", "Confidence (%)", "Of the intervals and the polygons.", 90, 0, 100),
                parameters.choice(
                    "TRANSFORM",
                    "Transform",
                    ("Chosen to suit", *PLAIN_TRANSFORM_OPTIONS[1:]),
                    "The choice is an average over several scales. A wrong one makes the intervals miss.",
                ),
                parameters.number("OFFSET", "Offset", "Added to the values before a transform."),
                model_parameter(),
                parameters.length("PIXEL_SIZE", "Pixel size", "Of the simulated cells. Unset: up to 10,000 of them."),
                extent,
                clip,
                parameters.integer(
                    "REALIZATIONS", "Realizations", "More steady the ends of the intervals.", REALIZATIONS, 64, 100_000
                ),
                parameters.seed(),
            ),
            *cleaning,
            *output_parameters(),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        confidence, seed = job.number("CONFIDENCE") or 0.0, job.integer("SEED") or 0
        check_confidence(confidence)
        measures = read_measures(job)
        limits = read_limits(job)
        survey = read_ratios(job, limits) if limits else read_survey(job)
        threshold = _checked_threshold(job, survey, 1.0 if limits else job.number("THRESHOLD"))
        edges = read_edges(job, survey, measures)
        site = Site(job, survey, CELLS if edges is None else min(CELLS, INTERVALS // (len(edges) - 1)))
        plausible = _plausible(job, survey, seed, edges)
        above = not job.choice("DIRECTION")
        amounts = estimate_amounts(
            plausible,
            site.ground,
            threshold,
            above=above,
            confidence=confidence,
            realizations=job.integer("REALIZATIONS") or REALIZATIONS,
            seed=seed,
            edges=edges,
            progress=job.progress(0.3, 0.8, Stage.SIMULATING),
        )
        job.note(f"The amounts were counted in {count(len(amounts.areas), 'conditional simulation')}.")
        answer = Answer(survey, site, measures, amounts, threshold, above, edges, limits)
        answer.write(job)
        job.feedback.pushInfo(amounts_report.in_one_sentence(answer))
        predictor = kriging_predictor(
            plausible.samples, plausible.best, progress=job.progress(0.85, 0.86, Stage.SOLVING)
        )
        validation = check_by_validation(job, predictor, job.progress(0.86, 0.88, Stage.VALIDATING))
        if job.wants_report:
            with job.report_section():
                amounts_report.add_answer(job.report, answer, plausible)
                survey.samples = plausible.samples
                choice = ModelChoice(predictor.model, plausible.fit, is_of_average=not plausible.is_given)
                if edges is None:
                    report_model(job, survey, choice, job.progress(0.88, 0.9, Stage.REPORTING))
                else:
                    report_depth_model(job, survey, choice, predictor, SYMBOLS[measures.unit])
                if validation:
                    add_validation(job.report, validation, predictor.model.fitted_to.label(survey.field))


def _checked_threshold(job: Job, survey: Survey, threshold: float | None) -> float:
    values = survey.samples.values
    if threshold is None:
        return settled_thresholds(job, survey, [])[0]
    higher = int((values > threshold).sum())
    if not 0 < higher < len(values):
        job.warn(
            f"{'Every' if higher else 'No'} sample is above the limit of {threshold:g}: they run from "
            f"{figure(values.min())} to {figure(values.max())}. Check that THRESHOLD is in the field's units. If it "
            "is, the answer rests on the tail of the histogram, which the samples hardly show."
        )
    elif (fewest := min(higher, len(values) - higher)) < FEWEST_ON_ONE_SIDE / 2:
        job.warn(f"One side of the limit has only {count(fewest, 'sample')}, so the answer rests on very few.")
    return threshold


def _plausible(job: Job, survey: Survey, seed: int, edges: Array | None) -> Models:
    given, asked = given_model(job), asked_in_depth(job, survey) if job.has("DEPTH_FIELD") else asked_fitted_to(job)
    bounds = read_bounds(job, survey.field, survey.unit, survey.samples.values)
    wishes = Wishes(asked, given, bounds=bounds, seed=seed)
    plausible = plausible_models(survey.samples, wishes, job.progress(0.1, 0.3, Stage.FITTING), edges)
    model = plausible.best
    job.feedback.pushInfo(plausible.explanation)
    if given:
        job.warn(*advice.range_advice(model, survey.samples))
        job.warn(*advice.skewness_advice(survey.samples, model.fitted_to, survey.field_rows))
    else:
        job.warn(*advice.few_samples_advice([len(survey.samples)]))
        job.note(f"{len(plausible.drawn)} plausible models were drawn. The likeliest is {model}")
    return_model(job, model)
    return plausible
