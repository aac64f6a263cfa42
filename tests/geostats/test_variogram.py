import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.distance import pdist

from isarithm.geostats import GeostatsError, Samples, experimental_variogram
from support.data import lattice


@pytest.mark.parametrize(
    ("size", "width", "max_lag"), [(30, 100, 600), (1500, 20, 150), (900, 70, 400), (700, 500, 5000)]
)
def test_equals_all_pairs(size, width, max_lag):
    random = np.random.default_rng(size)
    xy, values = random.uniform(0, 1000, (size, 2)), random.normal(size=size)
    lengths, squares = pdist(xy), pdist(values[:, None]) ** 2
    classes = np.where(lengths < max_lag, lengths // width, -1)
    members = [classes == number for number in np.unique(classes[classes >= 0])]
    variogram = experimental_variogram(Samples(xy + 5e6, values), lag_width=width, max_lag=max_lag)
    assert variogram.pairs.tolist() == [member.sum() for member in members]
    assert_allclose(variogram.lag, [lengths[member].mean() for member in members])
    assert_allclose(variogram.semivariance, [squares[member].mean() / 2 for member in members])


@pytest.mark.parametrize(
    ("spacing", "turn", "decimals"), [(0.1, 0, 12), (0.3, 0.5, 12), (40, 0.5, 3), (40, np.pi / 6, 3)]
)
def test_rounding_never_splits_the_equal_distances_of_a_grid(spacing, turn, decimals):
    values = np.random.default_rng(0).normal(size=400)
    expected = experimental_variogram(Samples(lattice(20), values), lag_width=1, max_lag=10)
    rotation = np.array([[np.cos(turn), np.sin(turn)], [-np.sin(turn), np.cos(turn)]])
    xy = (lattice(20, spacing) @ rotation + [712_345.6, 9_876_543.2]).round(decimals)
    variogram = experimental_variogram(Samples(xy, values), lag_width=spacing, max_lag=10 * spacing)
    assert expected.pairs[0] == 2 * 19 * 20 + 2 * 19 * 19  # the class [1, 2) holds the distances 1 and √2
    assert variogram.pairs.tolist() == expected.pairs.tolist()


@pytest.mark.parametrize(
    ("lags", "message"),
    [({"max_lag": 0.5}, "No two samples"), ({"lag_width": 1e-5}, "classes"), ({"lag_width": 0}, "above zero")],
)
def test_bad_lags(lags, message):
    with pytest.raises(GeostatsError, match=message):
        experimental_variogram(Samples(lattice(10), np.arange(100)), **lags)
