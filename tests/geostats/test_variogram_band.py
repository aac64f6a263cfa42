"""The band of a variogram, against a distribution that is known and against fields drawn another way."""

import numpy as np
import pytest
from scipy import stats

from isarithm.geostats import Model, Samples, experimental_variogram
from isarithm.geostats.variogram import band as module
from isarithm.geostats.variogram.band import pooled_semivariance, variogram_band
from isarithm.geostats.variogram.directions import Directions

XY = np.random.default_rng(0).uniform(0, 1000, (60, 2))


def test_independent_pairs_give_chi_squared(monkeypatch):
    monkeypatch.setattr(module, "DRAWS", 20_000)
    xy = [(100 * pair + side, 0) for pair in range(12) for side in (0, 1)]
    band = variogram_band(Samples(xy, range(24)), Model.parse("3 nugget"), 2, 2)
    assert [*band.low, *band.high] == pytest.approx(3 * stats.chi2.ppf([0.05, 0.95], 12) / 12, rel=0.03)


@pytest.mark.parametrize(
    ("text", "options", "error"),
    [
        ("0.1 nugget + 1 spherical(600, minor=200, azimuth=30)", {"directions": Directions.of([30, 120])}, 0),
        ("0.01 linear; trend=linear", {"estimator": "cressie-hawkins"}, 0),
        ("1 gaussian(900)", {"estimator": "dowd"}, 0),
        ("1 exponential(100)", {}, 0.8),
    ],
)
def test_nine_dots_in_ten_fall_inside(text, options, error):
    model, random = Model.parse(text), np.random.default_rng(5)
    east, north = (XY[:, None] - XY).T
    gamma = model.semivariance(np.hypot(east, north), np.degrees(np.arctan2(east, north)))
    fields = random.multivariate_normal(np.zeros(len(XY)), gamma[0] + gamma[:, :1] - gamma, 300)
    surveys = [Samples(XY, field + random.normal(0, error, len(XY)), errors=error) for field in fields]
    band = variogram_band(surveys[0], model, 100, **options)
    tables = [experimental_variogram(survey, model.fitted_to, 100, **options) for survey in surveys]
    assert band.lag == pytest.approx(tables[0].lag, rel=1e-5)
    dots = np.array([table.semivariance for table in tables])
    assert [(dots < band.low).mean(), (dots > band.high).mean()] == pytest.approx([0.05, 0.05], abs=0.03)


def test_a_large_survey_is_thinned_and_says_so(monkeypatch):
    monkeypatch.setattr(module, "MOST_SITES", 40)
    assert "40 of the sites" in str(variogram_band(Samples(XY, XY[:, 0]), Model.parse("1 linear")))


def test_the_pooled_curve_is_the_mean_over_directions():
    zonal_slope = Model.parse("1 gaussian(1000, minor=500, azimuth=20)")
    assert pooled_semivariance(zonal_slope, np.array([1.0])) == pytest.approx((1e-6 + 4e-6) / 2, rel=1e-4)
