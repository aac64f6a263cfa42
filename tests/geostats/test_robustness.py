"""Any points, values and valid model give sound results or one of our own errors."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from isarithm.geostats import GeostatsError, Grid, Samples, Search, cross_validate, krige
from support.strategies import models, surveys

searches = st.builds(Search, st.sampled_from([None, 0, 1, 8]), st.just(1), st.none(), st.sampled_from([1, 1, 4]))


def test_kriging_is_finite_or_explained():
    succeeded = []

    @settings(max_examples=300)
    @given(surveys(), models(), searches, st.sampled_from([None, None, 0.3]))
    def attempt(survey, model, search, block):
        succeeded.append(False)
        try:
            samples = Samples(*survey)
            side = np.ptp(samples.xy, axis=0).max()
            grid, size = Grid.covering(samples.bounds, side / 12), block and block * side
            result = krige(samples, grid, model, search=search, back_transform="none", block_size=size)
        except GeostatsError:
            return
        assert np.isfinite(result[:2]).all()
        assert result.variance.min() >= 0
        succeeded[-1] = True

    attempt()
    assert np.mean(succeeded) > 0.45  # many surveys are too small, and many models ask for logarithms of negatives


def test_automatic_model_is_usable_or_explained():
    succeeded = []

    @settings(max_examples=70)
    @given(surveys())
    def attempt(survey):
        succeeded.append(False)
        try:
            samples = Samples(*survey)
        except GeostatsError:
            return
        result = cross_validate(samples)
        assert np.isfinite([result.rmse, result.msdr]).all()
        succeeded[-1] = True

    attempt()
    assert sum(succeeded) > 20  # the draws differ between versions of Python, and many have one or two samples
