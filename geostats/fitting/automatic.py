"""The model that is used wherever none is given."""

from __future__ import annotations

import math
from dataclasses import dataclass, replace

from ..arrays import Array
from ..model.fitted_to import FittedTo
from ..model.model import Model
from ..progress import Progress, advance, part
from ..samples import Samples
from ..transforms import on_kriged_scale
from ..trend import Trend
from .candidates import parse_candidates
from .form import Form, Limits
from .likelihood import ExactLikelihood, Likelihood, Observations
from .neighbour_likelihood import NeighbourLikelihood
from .peaks import NUGGET, Peaks

MOST_EXACT = 500
STRUCTURES = "exponential, matern, exponential + exponential, matern + exponential, nugget"


@dataclass(frozen=True)
class AutomaticFit:
    model: Model  # always bounded, so that simple kriging and simulation can use it
    explanation: str


def automatic_fit(
    samples: Samples,
    fitted_to: FittedTo | None = None,
    progress: Progress = None,
    *,
    structures: str | None = None,
    anisotropy: bool = True,
    coordinates: Array | None = None,
) -> AutomaticFit:
    """A model of the samples after the transform, trend and threshold of `fitted_to`.

    `structures` restricts the candidates, as in "spherical + spherical". `coordinates` (n, d) replace the samples'
    positions in all distances; the model is then isotropic, and by default valid in any dimension.
    """
    samples, _, fitted_to = on_kriged_scale(samples, fitted_to or FittedTo())
    design = Trend.of(samples, fitted_to.degree).columns(samples.xy, samples.covariates)
    observations = Observations(samples.xy if coordinates is None else coordinates, samples.values, design)
    if observations.is_all_trend:
        model = Model(1e-12 * float(samples.values.var()), (), fitted_to).rounded()
        return AutomaticFit(model, "The trend fits every sample exactly, so no variation is left to model.")
    size = len(samples)
    likelihood: Likelihood = (
        ExactLikelihood(observations)
        if size <= MOST_EXACT
        else NeighbourLikelihood(observations, True, 20, 2500, part(progress, 0, 0.1))
    )
    limits = Limits(observations.close_spacing(), 2.0, 20 if structures else math.inf)
    peaks = Peaks(likelihood, limits, progress=part(progress, 0.1, 1))
    forms = [Form(candidate, 0, 1.5) for candidate in parse_candidates(structures or STRUCTURES)]
    spatial = [form for form in forms if form.structures and (structures or size > 50 or len(form.structures) == 1)]
    best = min(map(peaks, spatial or forms), key=lambda peak: peak.aic + 3 * ("matern" in peak.form.structures))
    if NUGGET in forms and peaks(NUGGET).deviance - best.deviance < min(9, 1.5 * math.log(size)):
        best = peaks(NUGGET)
    elif anisotropy and coordinates is None and size > 50 and not observations.is_on_a_line():
        stretched = peaks(replace(best.form, anisotropies=1))
        best = stretched if stretched.deviance < best.deviance - 10 else best
    advance(progress, 1.0)
    explanation = f"The {best.form.name} model was chosen by residual maximum likelihood (REML)."
    return AutomaticFit(best.model(observations, fitted_to), explanation)
