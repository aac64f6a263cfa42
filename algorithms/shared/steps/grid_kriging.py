"""The base of the algorithms that krige one variable onto a grid."""

from __future__ import annotations

from typing import Any

from ....geostats.covariance.model import Model
from ....geostats.data.fitted_to import FittedTo
from ....geostats.fields.methods.kriging import KRIGING
from ....geostats.solvers.choice import share_of_solving
from ..read.censored import imputation_seed
from ..read.map_area import MapArea, grid_parameters, read_map_area
from ..read.survey import Survey, asked_fitted_to, read_survey, sample_parameters
from ..report import answers
from ..report.validation import add_validation
from ..run import parameters
from ..run.algorithm import Algorithm
from ..run.job import Job
from ..run.stages import Stage
from .kriging import check_by_validation, make_predictor, read_search, report_samples, search_parameters
from .map_outputs import MapOutputs, map_parameters
from .model_choice import choose_model, model_output, model_parameter, report_model
from .trend_report import add_trend


class GridKriging(Algorithm):
    """An algorithm that kriges one variable onto a grid. Each kind overrides the few steps in which it differs."""

    NEEDS = KRIGING

    def own_parameters(self) -> list[Any]:
        """The parameters that only this kind of kriging has."""
        return []

    def block_size(self, job: Job, area: MapArea) -> float | None:
        """The side of the blocks, or None for points."""
        return None

    def known_mean(self, job: Job, survey: Survey, model: Model) -> float | None:
        """The mean of simple kriging, or None to estimate it."""
        return None

    def asked(self, job: Job, survey: Survey) -> FittedTo:
        """The transform and the trend that the parameters ask for."""
        return asked_fitted_to(job)

    def define(self) -> list[Any]:
        """The parameters and outputs, in the dialog's order."""
        return [
            *sample_parameters(),
            *imputation_seed(),
            model_parameter(),
            *self.own_parameters(),
            *grid_parameters(),
            *search_parameters(),
            *map_parameters(),
            parameters.report_output(),
            model_output(),
        ]

    def execute(self, job: Job) -> None:
        """Read the samples, settle the model, write the maps, and report on them."""
        survey = read_survey(job)
        area = read_map_area(job, survey)
        area.block_size = self.block_size(job, area)
        if area.block_size:
            job.note(
                f"Each cell holds the mean of a block of {area.block_size:g} × {area.block_size:g} about its centre."
            )
        outputs = MapOutputs(job, survey, area)
        fitted = 0.08 if job.has("MODEL") else 0.3
        solved = fitted + (0.85 - fitted) * share_of_solving(len(survey.samples), area.grid.cells, read_search(job))
        choice = choose_model(job, survey, job.progress(0.08, fitted, Stage.FITTING), self.asked(job, survey))
        predictor = make_predictor(
            job,
            survey,
            choice,
            job.progress(fitted, solved, Stage.SOLVING),
            mean=self.known_mean(job, survey, choice.model),
            block_size=area.block_size,
            targets=area.grid,
            for_speed=True,
        )
        validation = check_by_validation(job, predictor, job.progress(solved, solved + 0.02, Stage.VALIDATING))
        outputs.write(predictor, job.progress(solved + 0.02, 0.87, Stage.MAPPING))
        job.report.answer(answers.of_errors(validation, predictor.model.fitted_to, survey.unit))
        add_trend(job, survey, predictor, job.progress(0.87, 0.88, Stage.REPORTING))
        report_model(job, survey, choice, job.progress(0.88, 0.9, Stage.REPORTING))
        if validation:
            add_validation(job.report, validation, predictor.model.fitted_to.label(survey.field))
        report_samples(job, survey, predictor)
