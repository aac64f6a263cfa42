"""Any points, values and valid model give sound results or one of our own errors."""

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from isarithm.geostats import GeostatsError, Grid, Samples, Search, cross_validate, krige
from support.strategies import magnitudes, models


@st.composite
def surveys(draw):
    random = np.random.default_rng(draw(st.integers(0, 1000)))
    size = draw(st.integers(1, 60))
    xy = {
        "scattered": lambda: random.uniform(size=(size, 2)),
        "gridded with repeats": lambda: random.integers(0, 6, (size, 2)) / 5,
        "on a line": lambda: random.uniform(size=(size, 1)) * [1, draw(st.sampled_from([0, 0.5]))],
        "in tight clusters": lambda: random.integers(0, 2, (size, 2)) + random.normal(0, 1e-4, (size, 2)),
    }
    xy = xy[draw(st.sampled_from(list(xy)))]() * draw(magnitudes) + draw(st.sampled_from([0, 1e7]))
    values = [random.normal(size=size), random.lognormal(size=size), random.integers(1, 3, size)][
        draw(st.integers(0, 2))
    ]
    return xy, values * draw(st.sampled_from([1e-9, 1, 1e9]))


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
