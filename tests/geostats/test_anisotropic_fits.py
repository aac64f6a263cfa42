"""Least-squares fits to directional tables, and the nonparametric candidate."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from isarithm.geostats import FittedTo, GeostatsError, Model, Samples, Variogram, cross_validate, experimental_variogram
from isarithm.geostats import fit_variogram as fit
from support.data import meuse_samples, random_survey


def table_of(model, azimuths=(0, 45, 90, 135)):
    lag, azimuth = np.tile(np.linspace(30, 900, 15), len(azimuths)), np.repeat(np.array(azimuths, float), 15)
    return Variogram(lag, Model.parse(model).semivariance(lag, np.nan_to_num(azimuth)), np.full(len(lag), 200), azimuth)


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("0.1 nugget + 1 spherical(500)", "spherical"),
        ("0.1 nugget + 1 spherical(700, minor=250, azimuth=30)", "spherical (geometric)"),
        ("0.1 nugget + 1 exponential(300, minor=60, azimuth=172)", "exponential (geometric)"),
        ("0.1 nugget + 0.002 linear(ratio=0.4, azimuth=110)", "linear (geometric)"),
        ("0.1 nugget + 0.002 power(exponent=1.3, ratio=0.5, azimuth=60)", "power (geometric)"),
        ("0.1 nugget + 1 spherical(300) + 0.6 spherical(inf, minor=500, azimuth=90)", "spherical (zonal)"),
        (
            "0.1 nugget + 1 spherical(600, minor=300, azimuth=20) + 0.6 spherical(inf, minor=400, azimuth=20)",
            "spherical (geometric and zonal)",
        ),
        (
            "0.05 nugget + 0.3 spherical(200) + 0.5 exponential(600, minor=250, azimuth=55)",
            "spherical + exponential (geometric by structure)",
        ),
    ],
)
def test_recovers_an_exact_model(model, name):
    best = fit(table_of(model), name.split(" (")[0])[0]
    assert best.name == name
    lags, azimuths = np.linspace(5, 1200, 40)[:, None], np.arange(0, 180, 10)
    assert_allclose(best.model.semivariance(lags, azimuths), Model.parse(model).semivariance(lags, azimuths), rtol=1e-3)
    assert Model.parse(str(best.model)) == best.model


@pytest.mark.parametrize(
    "model",
    [
        "0.1 nugget + 1 spherical(700, minor=250, azimuth=120)",
        "0.1 nugget + 1 spherical(300) + 0.6 spherical(inf, minor=500, azimuth=30)",
    ],
)
def test_two_directions_are_taken_as_the_axes(model):
    assert str(fit(table_of(model, (30, 120)), "spherical")[0].model) == model


def test_anisotropy_can_be_forced_or_forbidden():
    table = table_of("0.1 nugget + 1 spherical(700, minor=250, azimuth=30)")
    assert [f.name for f in fit(table, "spherical, nugget", anisotropy="none")] == ["spherical", "nugget"]
    assert [f.name for f in fit(table, "spherical, nugget", anisotropy="geometric")] == ["spherical (geometric)"]
    with pytest.raises(GeostatsError, match="two directions or more"):
        fit(table.along(45), anisotropy="zonal")
    with pytest.raises(GeostatsError, match="No candidate can have zonal"):
        fit(table, "linear", anisotropy="zonal")


def test_meuse_is_most_continuous_along_the_river():
    table = experimental_variogram(meuse_samples(), FittedTo("ln"), directions=[0, 45, 90, 135])
    term = fit(table, "spherical", "cressie", anisotropy="geometric")[0].model.terms[0]
    assert 25 < term.azimuth < 50 and term.minor < 0.6 * term.distance


def test_nonparametric_follows_a_shape_that_no_single_structure_has():
    table = table_of("0.2 nugget + 0.6 gaussian(500) + 0.5 j0(70)", [np.nan])
    best = fit(table, "spherical, gaussian, nonparametric")[0]
    assert best.name == "nonparametric"
    assert {term.structure for term in best.model.terms} == {"j0"}
    assert_allclose(best.model.semivariance(table.lag), table.semivariance, rtol=0.05)
    with pytest.raises(GeostatsError, match="cannot nest"):
        fit(table, "spherical + nonparametric")


def test_a_nonparametric_model_kriges_about_as_well_as_a_spherical_one():
    table = experimental_variogram(meuse_samples(), FittedTo("ln"))
    errors = [cross_validate(meuse_samples(), fit(table, s)[0].model).rmse for s in ("nonparametric", "spherical")]
    assert errors[0] < 1.1 * errors[1]


@pytest.mark.parametrize(
    ("model", "name"),
    [
        ("0.1 nugget + 1 spherical(200)", "spherical"),
        ("0.1 nugget + 1 spherical(300, minor=120, azimuth=60)", "spherical (geometric)"),
    ],
)
def test_chance_seldom_passes_for_anisotropy(model, name):
    surveys = (Samples(*random_survey(400, seed, model)) for seed in range(20, 25))
    names = [fit(experimental_variogram(s, directions=[0, 45, 90, 135]), "spherical")[0].name for s in surveys]
    assert names.count(name) >= 4
