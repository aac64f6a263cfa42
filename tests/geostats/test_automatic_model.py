"""The model that is fitted wherever none is given."""

import numpy as np
import pytest

from isarithm.geostats import Cancelled, FittedTo, GeostatsError, Model, Samples, automatic_fit, cross_validate, krige
from support.data import gaussian_fields, lattice, meuse_samples, meuse_table, positions, random_survey

LN = FittedTo("ln")


def test_meuse_is_predicted_as_well_as_by_automap():
    table = meuse_table()
    plain = cross_validate(meuse_samples(), transform="ln")
    drift = cross_validate(Samples(positions(table), table["zinc"], np.sqrt(table["dist"])), transform="ln")
    assert plain.rmse <= 0.394 and drift.rmse <= 0.378
    assert (plain.msdr, drift.msdr) == pytest.approx((1, 1), abs=0.1)


def test_trend_and_variogram_are_estimated_together():
    """These are the REML estimates of nlme::gls. A fit to least-squares residuals has a lower sill."""
    table = meuse_table()
    samples = Samples(positions(table), table["zinc"], np.sqrt(table["dist"]))
    model = automatic_fit(samples, LN, structures="exponential", anisotropy=False).model
    assert (model.nugget, model.sill, model.terms[0].distance) == pytest.approx((0.04871, 0.19774, 192.5), rel=0.03)
    assert model.fitted_to == FittedTo("ln", covariates=1)


@pytest.mark.parametrize(
    "truth",
    [
        "0.1 nugget + 1 spherical(300)",
        "0.002 nugget + 1 gaussian(120)",
        "0.05 nugget + 1 exponential(300, minor=75, azimuth=140)",
        "0.5 spherical(60) + 1 exponential(300)",
    ],
)
def test_predictions_are_nearly_as_good_as_the_true_model_s(truth):
    xy, values = random_survey(900, 4, truth)
    samples = Samples(xy[:300], values[:300])
    ours, best = krige(samples, xy[300:]), krige(samples, xy[300:], truth)
    squares = (ours.prediction - values[300:]) ** 2
    assert np.sqrt(squares.mean() / np.mean((best.prediction - values[300:]) ** 2)) < (1.15 if "gau" in truth else 1.03)
    assert 0.9 < np.mean(squares < 3.84 * ours.variance) < 0.99
    if "azimuth" in truth:
        term = ours.model.terms[-1]
        assert term.azimuth == pytest.approx(140, abs=10) and term.minor < 0.45 * term.distance


def test_a_large_grid_with_gaps_is_fitted_at_short_and_long_lags():
    truth = Model.parse("1 matern(1.5, minor=0.75, azimuth=50, smoothness=1.5) + 3 exponential(20)")
    steps = np.fft.fftfreq(512, 1 / 512)
    spectrum = np.maximum(np.fft.fft2(truth.covariance(steps[:, None], steps)).real, 0)
    field = np.fft.ifft2(np.sqrt(spectrum) * np.fft.fft2(np.random.default_rng(0).normal(size=(512, 512)))).real
    xy = lattice(200)
    xy = xy[np.sin(xy[:, 0] / 12) * np.cos(xy[:, 1] / 17) < 0.4]
    model = automatic_fit(Samples(xy, field[tuple(xy.astype(int).T)])).model
    for east, north in [(step, sign * step) for step in (1, 2, 4, 8, 16) for sign in (1, -1)]:
        realised = np.mean((np.roll(field, (-east, -north), (0, 1)) - field)[:200, :200] ** 2) / 2
        fitted = model.semivariance(np.hypot(east, north), np.degrees(np.arctan2(east, north)))
        assert fitted == pytest.approx(realised, rel=0.2)


def test_noise_is_a_pure_nugget_and_anisotropy_is_seldom_invented():
    xy = random_survey(100)[0]
    noise = [automatic_fit(Samples(xy, values)).model for values in gaussian_fields(xy, "1 nugget", 0, 15)]
    assert sum(model.is_pure_nugget for model in noise) >= 14
    fields = gaussian_fields(xy, "0.1 nugget + 1 exponential(150)", 0, 15)
    models = [automatic_fit(Samples(xy, values)).model for values in fields]
    assert not any(model.is_pure_nugget for model in models)
    assert sum(model.is_anisotropic for model in models) <= 3


@pytest.mark.parametrize("size", [3, 5, 8, 20])
def test_a_few_samples_get_a_simple_model(size):
    xy, noise = random_survey(size, size, "1 nugget")
    model = automatic_fit(Samples(xy, xy[:, 0] + 20 * noise)).model
    assert len(model.terms) == (size > 3) and not model.is_anisotropic


def test_a_line_a_stray_point_and_an_exact_trend():
    x = np.linspace(0, 1000, 80)
    line = np.column_stack([x, 2 * x])
    model = automatic_fit(Samples(line, gaussian_fields(line, "0.1 nugget + 1 exponential(200)", 0)[0])).model
    assert model.terms and not model.is_anisotropic
    xy, values = random_survey(120)
    clean = automatic_fit(Samples(xy, values)).model
    stray = automatic_fit(Samples([*xy + 5e5, (0, 0)], [*values, 0])).model
    assert stray.semivariance([30, 100]) == pytest.approx(clean.semivariance([30, 100]), rel=0.2)
    assert "exactly" in automatic_fit(Samples(xy, xy @ [1, 2]), FittedTo(trend="linear")).explanation


def test_sills_of_normal_scores_and_indicators_are_near_their_variances():
    samples = meuse_samples()
    scores = automatic_fit(samples, FittedTo("normalscore")).model
    assert scores.sill == pytest.approx(1, abs=0.05) and cross_validate(samples, scores).msdr == pytest.approx(
        1, abs=0.3
    )
    share = np.mean(samples.values > 500)
    model = automatic_fit(samples, FittedTo(threshold=500)).model
    assert model.terms and model.sill == pytest.approx(share * (1 - share), rel=0.3)


@pytest.mark.parametrize("size", [90, 450])
def test_row_order_and_units_do_not_matter(size):
    xy, values = random_survey(size)
    model = automatic_fit(Samples(xy, values)).model
    assert automatic_fit(Samples(xy[::-1], values[::-1])).model == model
    scaled = automatic_fit(Samples(xy * 10 + 1e7, values * 1e9)).model
    assert scaled.semivariance([100, 2000]) / 1e18 == pytest.approx(model.semivariance([10, 200]), rel=1e-4)


def test_callers_can_restrict_the_structures_and_give_other_coordinates():
    short, long = automatic_fit(meuse_samples(), LN, structures="spherical + spherical").model.terms
    assert long.distance > 2 * short.distance and short.sill > 0.09 * long.sill
    # Values that depend on a third coordinate alone are noise in the plane.
    xy, height = random_survey(100)[0], np.random.default_rng(5).uniform(0, 50_000, 100)
    samples, coordinates = Samples(xy, np.sin(height / 5000)), np.column_stack([xy, height])
    assert automatic_fit(samples).model.is_pure_nugget
    model = automatic_fit(samples, coordinates=coordinates).model
    assert model.nugget < 0.05 * model.sill and model.effective_range > 5000 and not model.is_anisotropic
    with pytest.raises(GeostatsError, match="not valid"):
        automatic_fit(samples, structures="spherical", coordinates=coordinates)
    with pytest.raises(GeostatsError, match="needs a sill"):
        automatic_fit(samples, structures="linear")


def test_progress_rises_and_cancels():
    fractions = []
    automatic_fit(meuse_samples(), LN, fractions.append)
    assert fractions == sorted(fractions) and fractions[-1] == 1
    with pytest.raises(Cancelled):
        automatic_fit(meuse_samples(), LN, lambda fraction: fraction > 0.3)


def test_a_smooth_surface_with_a_covariate_is_kriged():
    """Its model has almost no nugget, so kriging probes it for stability, and the probes need their covariates."""
    xy, covariate = random_survey(70, 0, "1 nugget")
    values = np.sin(xy[:, 0] / 300) + np.cos(xy[:, 1] / 400) + 2 * covariate
    result = krige(Samples(xy[:60], values[:60], covariate[:60]), xy[60:], covariates=covariate[60:])
    assert result.model.nugget < 1e-4 * result.model.sill
    assert result.prediction == pytest.approx(values[60:], abs=0.05)
