"""The model that a plan rests on: a given one, or one fitted to earlier samples."""

from __future__ import annotations

from dataclasses import replace
from typing import Any, cast

from ...geostats.covariance.model import Model
from ...geostats.support.errors import GeostatsError
from ..shared.read.survey import Survey, asked_fitted_to, read_survey, sample_parameters
from ..shared.report.variogram import add_model_table
from ..shared.run import parameters
from ..shared.run.job import Job
from ..shared.run.stages import Stage
from ..shared.steps.model_choice import ModelChoice, choose_model, given_model, report_model, return_model
from .area import scale_of

FITTING = ("TRANSFORM", "OFFSET", "MISSING_VALUE", "BELOW_LIMIT", "NEGATIVE_LIMITS")


def field_parameters() -> list[Any]:
    """The field of INPUT to fit a model to, and how to read it."""
    help_text = "If no model is given, one is fitted to these values."
    fitting = [each for each in sample_parameters() if each.name() in FITTING]
    return [
        parameters.field("FIELD", "Field to fit a model to", "INPUT", help_text, optional=True),
        *parameters.advanced(*parameters.added(*fitting)),
    ]


class PlanningModel:
    """`survey` is None if the model is given."""

    def __init__(self, job: Job) -> None:
        self.job, self._given = job, given_model(job)
        self.survey: Survey | None = None
        self._choice: ModelChoice | None = None
        if self._given and job.has("FIELD"):
            job.note("A model is given, so the values of FIELD are not used.")
        elif job.has("INPUT") and job.has("FIELD"):
            self.survey = read_survey(job)
        elif not self._given:
            raise GeostatsError(
                "Planning needs a variogram model. Give MODEL, or give INPUT and FIELD to have one fitted to an "
                "earlier survey. With neither, start with a nested survey."
            )

    def settle(self) -> Model:
        """Fit the model if need be, and return it in MODEL."""
        if self.survey:
            self._choice = choose_model(self.job, self.survey, self.job.progress(0.08, 0.1, Stage.FITTING))
        model = cast(Model, self._choice.model if self._choice else self._given)
        model = replace(model, fitted_to=model.fitted_to.completed_by(asked_fitted_to(self.job)))
        return_model(self.job, model)
        return model

    def scale(self, model: Model) -> tuple[str, str]:
        """What the model's errors are errors of, and their unit."""
        fitted_to = model.fitted_to
        if self.survey is None:
            return scale_of(model), ""
        return fitted_to.label(self.survey.field), self.survey.kriged_unit(fitted_to)

    def report(self, model: Model) -> None:
        if self.survey and self._choice:
            report_model(self.job, self.survey, self._choice, self.job.progress(0.9, 0.9, Stage.REPORTING))
        else:
            self.job.report.heading("Variogram")
            add_model_table(self.job.report, model)
