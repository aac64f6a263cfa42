"""The secondary variables' parameters, and reading several variables from one layer or two."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....geostats.checks.extremes import FieldRows
from ....geostats.data.cosamples import CoSamples, about
from ....geostats.data.fitted_to import TRANSFORMS, FittedTo
from ....geostats.data.preparation import prepared
from ....geostats.data.trend import Trend
from ....geostats.jobs import advice
from ....geostats.support.causes import reworded
from ....geostats.support.errors import GeostatsError
from ....geostats.support.wording import count, quoted
from ..run import parameters
from ..run.job import Job
from ..run.naming import with_parameter_names
from ..run.stages import Stage
from .barriers import with_barriers
from .map_area import require_overlap
from .survey import EMBEDDING, TRANSFORM_OPTIONS, Survey, asked_fitted_to, read_survey

TWIN_SUFFIX = "_secondary"  # of a secondary field that is named like one of the samples' own
MOST_VARIABLES = 12


@dataclass
class CoSurvey:
    """Several variables as samples, with the survey of the first."""

    first: Survey
    samples: CoSamples  # in the fields' units
    field_rows: list[FieldRows | None]
    primaries: int  # the variables after these are the secondary ones


def secondary_parameters(fields_help: str, transforms: tuple[str, ...] = TRANSFORM_OPTIONS) -> list[Any]:
    """The layer, fields and transform of the secondary variables."""
    return [
        parameters.source(
            "SECONDARY",
            "Secondary samples",
            [parameters.POINTS],
            "The points with the secondary fields, at the same sites or at others. Unset: the samples' own layer. To "
            "pick that layer's fields from the list, choose it here too.",
            optional=True,
        ),
        parameters.field("SECONDARY_FIELDS", "Secondary fields", "SECONDARY", fields_help, True, several=True),
        *parameters.advanced(
            parameters.choice(
                "SECONDARY_TRANSFORM", "Transform of the secondary fields", transforms, "Suits skewed values."
            ),
            parameters.number("SECONDARY_OFFSET", "Offset of the secondary fields", "Added before their transform."),
        ),
    ]


def read_cosurvey(job: Job, fields: Sequence[str], secondary_fields: Sequence[str]) -> CoSurvey:
    """Read several variables into one CRS. `fields` are of INPUT, and the others of SECONDARY if it is given."""
    fields = list(dict.fromkeys(fields))
    layer = "SECONDARY" if job.has("SECONDARY") else "INPUT"
    wanted = [("INPUT", field) for field in fields] + [(layer, field) for field in dict.fromkeys(secondary_fields)]
    if len(wanted) > MOST_VARIABLES:
        raise GeostatsError(
            f"{len(wanted)} variables are too many to model together; the limit is {MOST_VARIABLES}. Keep the most "
            "strongly related, or use their principal components."
        )
    surveys: dict[str, Survey] = {}
    for source, field in wanted:
        first = next(iter(surveys.values()), None)
        with about(field):
            survey = read_survey(job, source, field, first.crs if first else None, alone=False)
        if first:
            require_overlap(f"field {quoted([field])}", survey.samples.bounds, first.samples.bounds, first.crs)
        if field in surveys and _same(surveys[field], survey):
            job.note(f'The secondary field "{field}" is already among the variables, so it is used once.')
        else:
            surveys[_unused_name(job, field, list(surveys))] = survey
    if len(surveys) < 2:
        raise GeostatsError("Two or more different variables are needed. Choose another field in SECONDARY_FIELDS.")
    if job.has("BARRIERS"):
        read = list(surveys.values())
        variables = [(survey.samples, survey.rows.ids) for survey in read]
        placed, read[0].embedding = with_barriers(job, variables, read[0].crs, job.progress(*EMBEDDING, Stage.ROUTING))
        for survey, samples_of_one in zip(read, placed):
            survey.samples = samples_of_one
    samples = CoSamples(list(surveys), [survey.samples for survey in surveys.values()])
    for name, shared in zip(samples.names[1:], samples.shared_sites[0, 1:].tolist()):
        job.note(f'"{name}" shares {count(shared, "site")} with "{samples.names[0]}".')
    return CoSurvey(
        next(iter(surveys.values())), samples, [survey.field_rows for survey in surveys.values()], len(fields)
    )


def settle_transforms(job: Job, survey: CoSurvey, stated: Sequence[FittedTo] | None = None) -> tuple[FittedTo, ...]:
    """What a model has `stated` of each variable, completed by the parameters."""
    transform = job.choice("SECONDARY_TRANSFORM")
    samples = survey.samples
    secondary = FittedTo(TRANSFORMS[transform] if transform else None, offset=job.number("SECONDARY_OFFSET") or None)
    secondary = replace(secondary, trend=asked_fitted_to(job).trend)
    settled = []
    for index, (name, variable) in enumerate(zip(samples.names, samples.variables)):
        asked, prefix = (asked_fitted_to(job), "") if index < survey.primaries else (secondary, "SECONDARY_")
        try:
            fitted_to = prepared(variable, stated[index].completed_by(asked) if stated else asked)[2]
            Trend.of(variable, fitted_to.degree, () if index else survey.first.covariates.names)
        except GeostatsError as error:
            raise GeostatsError(_for_variable(str(error), name, prefix)) from None
        if fitted_to.offset and not fitted_to.is_transformed:
            job.warn(f"{prefix}OFFSET has no effect without a transform.")
            fitted_to = replace(fitted_to, offset=None)
        job.warn(
            *(
                reworded(text, _for_variable(text, name, prefix))
                for text in advice.skewness_advice(variable, fitted_to, survey.field_rows[index])
            )
        )
        settled.append(fitted_to)
    return tuple(settled)


def _for_variable(message: str, name: str, prefix: str) -> str:
    """Advice for one variable, with its name and its own parameters."""
    message = with_parameter_names(message)
    for parameter in (" OFFSET", " TRANSFORM"):
        message = message.replace(parameter, f" {prefix}{parameter.strip()}")
    return f"For {quoted([name], 80)}: {message}"


def _same(first: Survey, second: Survey) -> bool:
    one = first.samples
    other = second.samples
    return np.array_equal(one.xy, other.xy) and np.array_equal(one.values, other.values)


def _unused_name(job: Job, field: str, taken: list[str]) -> str:
    name = field
    while name in taken:
        name += TWIN_SUFFIX
    if name != field:
        job.note(f'Two variables are named "{field}", so the model calls the secondary one "{name}".')
    return name
