import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from isarithm.geostats import FittedTo, GeostatsError, Samples, Search, krige
from isarithm.geostats.data.transforms import box_cox_exponent, on_kriged_scale
from support import plain
from support.data import meuse_samples, random_survey

MODEL = "0.1 nugget + 0.5 spherical(300)"


@pytest.mark.parametrize("search", [Search(0), Search(10)], ids=str)
@pytest.mark.parametrize(("transform", "base"), [("ln", np.e), ("log10", 10.0)])
def test_lognormal_ordinary_kriging_follows_the_formula(transform, base, search):
    xy, logs = random_survey()
    target = np.array([333.0, 777.0])
    near = plain.neighbours(xy, target, search)
    kriged, variance, (psi,), _ = plain.krige(xy[near], logs[near], target, MODEL)
    samples, model = Samples(xy, base**logs - 2), f"{MODEL}; transform={transform}; offset=2"
    result = krige(samples, [target], model, search=search)
    expected = np.exp(kriged * np.log(base) + (variance / 2 - psi) * np.log(base) ** 2) - 2
    assert (result.prediction[0], result.variance[0]) == pytest.approx((expected, variance))
    median = krige(samples, [target], model, search=search, back_transform="median")
    assert median.prediction[0] == pytest.approx(base**kriged - 2)


def test_lognormal_simple_kriging_has_no_multiplier():
    xy, logs = random_survey()
    kriged = krige(Samples(xy, logs), [(333, 777)], MODEL, mean=0.2)
    result = krige(Samples(xy, np.exp(logs)), [(333, 777)], MODEL, mean=0.2, transform="ln")
    assert_allclose(result.prediction, np.exp(kriged.prediction + kriged.variance / 2))


@pytest.mark.parametrize("transform", ["ln", "log10", "sqrt", "boxcox", "normalscore"])
def test_every_transform_returns_the_samples(transform):
    samples = meuse_samples()
    assert_allclose(krige(samples, samples.xy, MODEL, transform=transform).prediction, samples.values, rtol=1e-9)


def test_box_cox_exponent_equals_scipys():
    zinc = meuse_samples().values
    assert box_cox_exponent(zinc) == pytest.approx(stats.boxcox(zinc)[1], abs=1e-3)


def test_tied_values_share_the_score_of_their_middle_rank():
    values = np.array([3.0, 1, 1, 7, 3, 3, 9])
    scores = on_kriged_scale(Samples(random_survey(7)[0], values), FittedTo("normalscore"))[0].values
    assert_allclose(scores, stats.norm.ppf((stats.rankdata(values) - 0.5) / 7))


def test_logarithm_of_zero_proposes_an_offset():
    with pytest.raises(GeostatsError, match=r"2 values at or below zero.*Set `offset` to 3,"):
        on_kriged_scale(Samples(random_survey(4)[0], [-2, 0, 5, 98]), FittedTo("ln"))
