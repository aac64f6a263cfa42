"""The model of indicator kriging's two cokriging methods: choosing it, and showing it."""

from __future__ import annotations

from dataclasses import replace
from typing import Any

from ...geostats.covariance.coregionalization import Coregionalization
from ...geostats.covariance.file import model_text
from ...geostats.data.cosamples import COREGIONALIZED
from ...geostats.data.indicators import in_doubt
from ...geostats.data.samples import Samples
from ...geostats.fields.methods.indicator_cokriging import cokriged_indicators, indicator_variables, matched_model
from ...geostats.inference.fitting.coregionalization import fit_coregionalization
from ...geostats.jobs import advice
from ...geostats.support.errors import GeostatsError
from ..shared.read.survey import Survey, asked_fitted_to
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.coregionalization_report import report_coregionalization
from ..shared.steps.kriging import read_search
from ..shared.steps.model_choice import return_model

MOST_THRESHOLDS = 24
MOST_BY_LIKELIHOOD = 8  # it predicts better than least squares, but is slow for many variables


class CokrigedIndicators:
    """Probability kriging if `with_rank`, and otherwise indicator cokriging."""

    def __init__(
        self, job: Job, survey: Survey, thresholds: list[float], with_rank: bool, options: dict[str, Any]
    ) -> None:
        if len(thresholds) > MOST_THRESHOLDS:
            raise GeostatsError(
                f"{len(thresholds)} thresholds are too many to model together; the limit is {MOST_THRESHOLDS}. Use "
                "fewer, or set METHOD to indicator kriging."
            )
        _check_samples(survey.samples, thresholds, with_rank)
        self.job, self.fit = job, None
        exact = survey.samples.completed(survey.samples.values)  # a limit gives the same indicators as its value would
        self.variables, fitted_to = indicator_variables(exact, thresholds, with_rank, asked_fitted_to(job))
        if job.has("MODEL"):
            given = Coregionalization.parse(model_text(job.text("MODEL")))
            model = matched_model(given, self.variables.names, fitted_to)
        else:
            job.warn(*advice.sample_size_advice(len(survey.samples)))
            method = "likelihood" if len(fitted_to) <= MOST_BY_LIKELIHOOD else "least squares"
            self.fit = fit_coregionalization(
                self.variables, fitted_to, method=method, progress=job.progress(0.08, 0.3, Stage.FITTING)
            )
            model = self.fit.model
            job.note(f"No model was given, so one was fitted:\n{model}", *self.fit.notes)
            if not model.structures:
                job.warn("The indicators are a pure nugget, so each map is flat: the share of the samples.")
        self.kriging = cokriged_indicators(
            self.variables, model, read_search(job), progress=job.progress(0.3, 0.33, Stage.READING), **options
        )
        self.model = model = replace(model, fitted_to=self.variables.prepared(model.fitted_to, COREGIONALIZED)[1])
        helpers = "the ranks of the samples" if with_rank else "the indicators of the nearest thresholds"
        job.note(f"Each indicator is cokriged with {helpers}.")
        return_model(job, model)

    def report(self) -> None:
        report_coregionalization(
            self.job, self.variables, self.model, self.fit, self.job.progress(0.88, 0.9, Stage.REPORTING)
        )


def _check_samples(samples: Samples, thresholds: list[float], with_rank: bool) -> None:
    problem = ""
    if with_rank and samples.censored is not None:
        problem = "Probability kriging needs the rank of every sample, and those of censored values are not known."
    elif in_doubt(samples, min(thresholds)).any():
        problem = f"Indicator cokriging needs exact indicators, and {min(thresholds):g} is below a detection limit."
    if problem:
        raise GeostatsError(f"{problem} Set METHOD to indicator kriging.")
