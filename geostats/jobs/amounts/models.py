"""The models under which amounts are counted.

An area above a limit rests on the form of the histogram, far more than a map does. So only half of the models take a
smooth scale. With few samples they are the very models that the map is an average of. The other half take the
histogram from the samples as it is, by normal scores: for each layer if there are depths, and allowing for crowding if
the samples crowd on high values.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...covariance.model import Model
from ...data.bounds import bounds_of
from ...data.crowding import Crowding
from ...data.fitted_to import FittedTo
from ...data.samples import Samples
from ...fields.choice import Wishes, choose
from ...fields.field import Field
from ...fields.surface import Surface
from ...inference import policy
from ...inference.likelihood.automatic import AutomaticFit
from ...inference.plausible.by_layer import models_by_layer
from ...inference.plausible.few_samples import can_average, needs_averaging
from ...inference.plausible.many_samples import about_the_fit, by_scores, of_given_model
from ...inference.plausible.plausible_model import PlausibleModel
from ...support.arrays import Array, spread_indices
from ...support.progress import Progress, part

SCORES = "Half of the models take declustered normal scores, in case the histogram has another form."
CROWDED = (
    "The samples crowd on high values. So half of the models take declustered normal scores whose mean follows the "
    "crowding, in case the hot spots were known before they were sampled."
)
BY_LAYER = "Half of the models give each layer a histogram of its own, by declustered normal scores."


@dataclass(frozen=True, eq=False)
class Models:
    """The likeliest model of a site, and equally likely ones to simulate under."""

    samples: Samples  # as the likeliest model sees them
    best: Model
    drawn: Sequence[PlausibleModel | Surface]
    explanation: str
    is_given: bool = False
    fit: AutomaticFit | None = None  # from which they were drawn, if they were


def plausible_models(samples: Samples, wishes: Wishes, progress: Progress = None, edges: Array | None = None) -> Models:
    """The scale is in doubt too, unless the wishes state one. A given model is taken as certain.

    Samples in depth come with the `edges` of the layers that will be counted.
    """
    asked = wishes.fitted_to
    if wishes.model is not None:
        model = replace(wishes.model, fitted_to=wishes.model.fitted_to.completed_by(asked))
        given = of_given_model(samples, model, progress)
        return Models(given.best.samples, model, given.drawn, given.explanation, is_given=True)
    if asked.transform or samples.censored is not None:
        return _on_smooth_scales(samples, wishes, progress)
    smooth = _on_smooth_scales(samples, wishes, part(progress, 0, 0.6))
    rest = part(progress, 0.6, 1)
    if edges is not None:
        return _with_half(smooth, models_by_layer(samples, asked, edges, wishes.seed, rest), BY_LAYER)
    crowding = Crowding(samples)
    if crowding.favours_high_values(policy.CROWDED_DENSITY, policy.CROWDED_CORRELATION):
        return _with_half(smooth, _by_scores(samples, asked, crowding, wishes.seed, rest), CROWDED)
    if smooth.best.fitted_to.transform == "normalscore":
        return smooth
    return _with_half(smooth, _by_scores(samples, asked, None, wishes.seed, rest), SCORES)


def _on_smooth_scales(samples: Samples, wishes: Wishes, progress: Progress) -> Models:
    """The map's own models if it is an average. Otherwise Box-Cox, or normal scores where that will not do."""
    if not (can_average(samples, wishes.fitted_to) and needs_averaging(samples, bounds_of([samples], wishes.bounds))):
        drawn = about_the_fit(samples, wishes.fitted_to, wishes.seed, progress)
        return Models(drawn.best.samples, drawn.best.model, drawn.drawn, drawn.explanation, fit=drawn.fit)
    choice = choose([samples], replace(wishes, may_shrink=False), None, part(progress, 0, 0.6))
    field = Field(samples, choice, progress=part(progress, 0.6, 0.7))
    explanation = " ".join(text for text in choice.decisions if "medians" not in text and "standard error" not in text)
    return Models(samples, field.model, field.surfaces_for_simulation(part(progress, 0.7, 1)), explanation)


def _by_scores(
    samples: Samples, asked: FittedTo, crowding: Crowding | None, seed: int, progress: Progress
) -> list[PlausibleModel]:
    if crowding:
        samples = samples.changed(covariates=crowding.at_samples[:, None])
    drawn = by_scores(samples, asked, "", np.random.default_rng([seed, 8]), progress).drawn
    return [each._replace(crowding=crowding) for each in drawn]


def _with_half(models: Models, others: Sequence[PlausibleModel], why: str) -> Models:
    """As many models as before, of which half are the others."""
    half = min(len(models.drawn) // 2, len(others))
    drawn = [each[index] for each in (models.drawn, others) for index in spread_indices(len(each), half)]
    return replace(models, drawn=drawn, explanation=f"{models.explanation} {why}")
