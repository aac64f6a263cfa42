"""Any points, values and valid model give sound results or one of our own errors."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from isarithm.geostats import GeostatsError, Grid, Samples, Search, cross_validate, krige
from support.strategies import models, surveys

searches = st.builds(Search, st.sampled_from([None, 0, 1, 8]), st.just(1), st.none(), st.sampled_from([1, 1, 4]))


@settings(max_examples=300)
@given(surveys(), models(), searches, st.sampled_from([None, None, 0.3]))
def test_kriging_is_finite_or_explained(survey, model, search, block):
    try:
        samples = Samples(*survey)
        side = np.ptp(samples.xy, axis=0).max()
        grid = Grid.covering(samples.bounds, side / 12)
        result = krige(samples, grid, model, search=search, back_transform="none", block_size=block and block * side)
    except GeostatsError:
        return
    assert np.isfinite(result[:2]).all()
    assert result.variance.min() >= 0


@settings(max_examples=40)
@given(surveys())
def test_automatic_model_is_usable_or_explained(survey):
    try:
        samples = Samples(*survey)
    except GeostatsError:
        return
    result = cross_validate(samples)
    assert np.isfinite([result.rmse, result.msdr]).all()
