from __future__ import annotations

from types import MappingProxyType
from typing import Any

from ...geostats.data.fitted_to import TRANSFORMS, FittedTo
from ...geostats.fields.choice import Wishes
from ...geostats.fields.methods.kriging import KRIGING
from ...geostats.fields.time_network import TimeNetwork
from ...geostats.jobs.amounts.estimate import check_confidence
from ...geostats.jobs.change.dropping import dropping
from ...geostats.jobs.change.estimate import REALIZATIONS, estimate_change, nodes_of
from ...geostats.jobs.change.fitting import field_for_change, fitted_model_of
from ...geostats.jobs.change.maps import ChangeMaps
from ...geostats.jobs.change.trends import trend_of
from ...geostats.support.wording import count
from ..shared.read.censored import IMPUTE
from ..shared.read.clip import SAMPLED
from ..shared.read.errors import error_field_parameter
from ..shared.read.map_area import grid_parameters
from ..shared.read.survey import PLAIN_TRANSFORM_OPTIONS, cleaning_parameters, unit_parameter
from ..shared.run import parameters
from ..shared.run.algorithm import Algorithm
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.model_choice import given_model, model_output, model_parameter
from .change_inputs import Monitoring, Site
from .change_outputs import Answer, ChangeRasters
from .change_report import add_results, in_words
from .table import period_parameter


class ChangeOverTime(Algorithm):
    """Says whether a site is getting better or worse, by how much, and whether that could be chance.

    Give samples from two or more dates, such as the rounds of a monitoring network or two surveys of a field. Visits
    may be irregular, and results may be below a detection limit. Give a threshold for the area above it, and zones
    (under Advanced) for an answer in each.

    All dates are fitted together, so a well that misses a round still counts, and points that were sampled twice gain
    from their pairing. The intervals come from 1,000 joint simulations.

    The maps show where the values rose or fell from the first period to the last. The layer of sites has each one's
    trend, and ranks them by how little would be lost if they were dropped.
    """

    ID = "change"
    TITLE = "Change over time"
    NEEDS = KRIGING
    INPUT_OF_OUTPUT = MappingProxyType({})  # the probability is of a rise, and needs no threshold
    TAGS = (
        "time, trend, monitoring, groundwater, wells, plume, soil carbon, stock change, before and after, "
        "Mann-Kendall, space-time, spatiotemporal, redundancy, network optimisation"
    )

    def define(self) -> list[Any]:
        mask, *grid = grid_parameters(SAMPLED)
        cleaning = {each.name(): each for each in cleaning_parameters()}
        cleaning["BELOW_LIMIT"].setDefaultValue(IMPUTE)
        return [
            parameters.source("INPUT", "Samples", [parameters.POINTS], "A point for each visit to each site."),
            parameters.field("FIELD", "Field", "INPUT", "The measured values. Numbers stored as text are read."),
            parameters.field("TIME_FIELD", "Dates", "INPUT", "The date or the year of each sample."),
            period_parameter("Unset: the shortest period in which most sites are visited.", default=None),
            unit_parameter(),
            parameters.number("THRESHOLD", "Threshold", "Gives the area above it in each period."),
            parameters.described(mask, "The outline of the site. Unset: the sampled area."),
            *parameters.advanced(
                parameters.source("ZONES", "Zones", [parameters.POLYGONS], "Each gets its own answer.", True),
                parameters.field("NAME_FIELD", "Names of the zones", "ZONES", "Unset: it is recognised.", True),
                parameters.number("CONFIDENCE", "Confidence (%)", "Of the intervals and the trends.", 90, 0, 100),
                parameters.choice(
                    "TRANSFORM",
                    "Transform",
                    PLAIN_TRANSFORM_OPTIONS,
                    "The scale to krige on. Unset: as the model says, or else the likeliest.",
                    default=None,
                ),
                parameters.number("OFFSET", "Offset", "Added to the values before a transform."),
                model_parameter(),
                *grid,
                *cleaning.values(),
                error_field_parameter(),
                parameters.seed(),
            ),
            parameters.raster_output("OUTPUT", "Change"),
            parameters.raster_output("OUTPUT_PROBABILITY", "Probability of a rise", optional=True),
            parameters.feature_output("OUTPUT_TABLE", "Table of the periods", parameters.TABLE, optional=True),
            parameters.feature_output("OUTPUT_SITES", "Trends at the sites", parameters.POINTS, optional=True),
            parameters.report_output(),
            *parameters.number_outputs(
                CHANGE="Change of the site's mean",
                CHANGE_LOWER="Change of the site's mean: lower limit",
                CHANGE_UPPER="Change of the site's mean: upper limit",
            ),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        confidence = job.number("CONFIDENCE") or 0.0
        check_confidence(confidence)
        wishes = _read_wishes(job)
        monitoring = Monitoring(job)
        site = Site(job, monitoring)
        rasters = ChangeRasters(job, site.area)

        field = field_for_change(monitoring.samples, wishes, job.progress(0.08, 0.2, Stage.FITTING))
        job.results["MODEL"] = fitted_model_of(field)
        job.note(f"{field.explanation} The model is {job.results['MODEL']}")
        job.warn(*field.warnings)
        network = TimeNetwork(field.surfaces[0])
        threshold = job.number("THRESHOLD")
        change = estimate_change(
            network, site.ground, threshold, confidence, wishes.seed, job.progress(0.2, 0.3, Stage.SIMULATING)
        )
        job.note(f"The intervals come from {count(REALIZATIONS, 'joint simulation')} of all the periods.")
        trends = [trend_of(visits, confidence) for visits in monitoring.visits]
        rising = {number for number, trend in enumerate(trends) if trend.verdict == "rising"}
        losses = dropping(network, nodes_of(site.ground), job.progress(0.3, 0.38, Stage.EXPLORING), needed=rising)

        answer = Answer(monitoring, site, field, change, threshold, trends, losses)
        rasters.write(ChangeMaps(field, network), answer, job.progress(0.38, 0.88, Stage.MAPPING))
        answer.write(job)
        job.report.lead, *job.report.opening = in_words(answer)
        for paragraph in (job.report.lead, *job.report.opening):
            job.feedback.pushInfo(paragraph)
        add_results(job, answer, rasters)


def _read_wishes(job: Job) -> Wishes:
    transform = TRANSFORMS[job.choice("TRANSFORM") or 0] if job.has("TRANSFORM") else None
    asked = FittedTo(transform, offset=job.number("OFFSET"))
    return Wishes(asked, given_model(job), seed=job.integer("SEED") or 0)
