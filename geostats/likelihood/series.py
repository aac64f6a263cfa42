"""One shape of variogram for several groups of samples, such as the dates of a network.

Each group has too few samples to show its correlation, but all have much the same. So their residual likelihoods are
added, each with its own trend coefficients and overall variance profiled out.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..covariance.model import Model
from ..data.fitted_to import FittedTo
from ..data.preparation import prepared
from ..data.samples import Samples
from ..data.trend import Trend
from ..runtime.arrays import Array
from ..runtime.progress import Progress, part
from .approximate import NeighbourLikelihood
from .automatic import (
    ANISOTROPY_HANDICAP,
    FEWEST_FOR_DETAIL,
    HANDICAPS,
    LONGEST_REACH,
    MOST_EXACT,
    NEIGHBOURS,
    NESTED,
    NESTED_HANDICAP,
    SMOOTH,
    TERMS,
    AutomaticFit,
)
from .exact import ExactLikelihood
from .form import Form, Limits
from .observations import Observations
from .peaks import PILOT, Peaks
from .prior import Prior
from .profile import Evaluation, Likelihood


class SharedLikelihood(Likelihood):
    """The sum of several. Its `variance` is their median, in the units of the values."""

    def __init__(self, members: Sequence[Likelihood]) -> None:
        super().__init__(members[0].observations, True, sum(member.size for member in members))
        self._members = members

    def __call__(self, form: Form, position: Array, derivatives: bool, progress: Progress) -> Evaluation | None:
        total = Evaluation(0.0, 1.0, np.empty(0), np.empty(0), 0.0)
        total.gradient, total.information = np.zeros(len(position)), np.diag([0.0] * len(position) + [1.0])
        variances = []
        for member in self._members:
            own = member(form, position, derivatives, part(progress, 0, 0))
            if own is None:
                return None
            total.deviance += own.deviance
            variances.append(own.variance * member.observations.deviation**2)
            if derivatives:
                shared = own.information[:-1, -1]
                total.gradient += own.gradient
                total.information[:-1, :-1] += (
                    own.information[:-1, :-1] - np.outer(shared, shared) / own.information[-1, -1]
                )
        total.variance = float(np.median(variances))
        return total


def shared_fit(
    groups: Sequence[Samples], fitted_to: FittedTo, progress: Progress = None, *, is_plain: bool = False
) -> AutomaticFit:
    """A model with the shape of all the groups and the variance of a typical one. `is_plain` asks for the exponential.

    Censored values count at their limits.
    """
    fitted_to = prepared(groups[0], fitted_to)[2]
    scaled = [prepared(samples, fitted_to)[0] for samples in groups]
    length, terms = max(samples.diameter for samples in scaled), max(TERMS // len(groups), 200)
    observed = []
    for samples in scaled:
        design = Trend.of(samples, fitted_to.degree).columns(samples.xy, samples.covariates)
        observed.append(Observations(samples.coordinates, samples.values, design, length, samples.noise))
    observed = [each for each in observed if not each.is_all_trend]
    if not observed:
        model = Model(1e-12 * float(scaled[0].values.var()), (), fitted_to).rounded()
        return AutomaticFit(model, "The trend fits every sample exactly, so no variation is left to model.")
    likelihood = SharedLikelihood(
        [
            ExactLikelihood(each) if len(each) <= MOST_EXACT else NeighbourLikelihood(each, True, NEIGHBOURS, terms)
            for each in observed
        ]
    )
    limits = Limits(min(each.close_spacing() for each in observed), LONGEST_REACH)
    prior = Prior(usual_reach=max(Prior.usual_reach, 2.5 / math.sqrt(max(map(len, observed)))))
    peaks = Peaks(likelihood, limits, progress=progress, expected=1 if is_plain else 4, prior=prior)
    scores = {PILOT: peaks(PILOT).deviance}
    if not is_plain and likelihood.size >= FEWEST_FOR_DETAIL:
        scores[SMOOTH] = peaks(SMOOTH).deviance + HANDICAPS["matern"]
        scores[NESTED] = peaks(NESTED).deviance + NESTED_HANDICAP
        if scaled[0].space.is_plane and not all(each.is_on_a_line() for each in observed):
            best = min(scores, key=scores.__getitem__)
            stretched = replace(best, anisotropies=1)
            scores[stretched] = scores[best] + peaks(stretched).deviance - peaks(best).deviance + ANISOTROPY_HANDICAP

    def model_of(form: Form) -> Model:
        model = form.model(peaks(form).position, peaks(form).evaluation.variance, length)
        return replace(model, fitted_to=fitted_to).rounded()

    ranked = sorted(scores, key=scores.__getitem__)
    candidates = tuple((form.name, scores[form] - scores[ranked[0]], model_of(form)) for form in ranked)
    return AutomaticFit(candidates[0][2], "The groups' residual likelihoods (REML) were added together.", candidates)
