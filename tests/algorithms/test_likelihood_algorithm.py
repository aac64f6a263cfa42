"""Fit model by likelihood, and the automatic model's report, through Processing."""

import numpy as np
import pytest

from isarithm.geostats import Model
from support.data import REFERENCE, random_survey, read_csv
from support.layers import meuse_raster, point_layer
from support.qgis_session import Log, error_of, run


def test_only_the_data_are_needed(meuse, tmp_path):
    fit = run("fitlikelihood", INPUT=meuse, FIELD="zinc", TRANSFORM=1, OUTPUT_MODEL=tmp_path / "model.txt", report=True)
    model = Model.parse(fit["MODEL"])
    assert model.is_anisotropic and model.fitted_to.transform == "ln"
    assert (fit["NUGGET"], fit["SILL"], fit["RANGE"]) == (model.nugget, model.sill, model.effective_range)
    for words in ("Standard error", "Spatial dependence", "The range changes with direction", "matern, anisotropic"):
        assert words in fit.report
    assert run("crossvalidate", INPUT=meuse, FIELD="zinc", MODEL=fit["OUTPUT_MODEL"])["RMSE"] < 0.39


def test_ml_with_a_trend_equals_nlme(meuse):
    known = read_csv(REFERENCE / "likelihood.csv")
    (row,) = np.flatnonzero((known["trend"] == "linear") & (known["method"] == "ML"))
    options = {"TRANSFORM": 1, "TREND": 1, "STRUCTURES": "exponential", "METHOD": 1, "ANISOTROPY": 1}
    fit = run("fitlikelihood", INPUT=meuse, FIELD="zinc", **options)
    assert (fit["LOG_LIKELIHOOD"], fit["AIC"]) == pytest.approx((known["log_likelihood"][row], known["aic"][row]))
    assert fit["MODEL"].endswith("; transform=ln; trend=linear")


def test_covariates_are_named_and_an_unbounded_model_has_no_sill(meuse, tmp_path):
    rasters = {"COVARIATES": [meuse_raster(tmp_path, "dist")], "CLASS_COVARIATES": [meuse_raster(tmp_path, "ffreq")]}
    fit = run("fitlikelihood", INPUT=meuse, FIELD="zinc", TRANSFORM=1, STRUCTURES="power", report=True, **rasters)
    assert fit["MODEL"].endswith("covariates=3") and fit["SILL"] is None
    assert "dist" in fit.report and "ffreq" in fit.report


def test_advice_errors_and_cancelling(meuse):
    xy, values = random_survey(60, 0, "1 nugget")
    noise = run("fitlikelihood", INPUT=point_layer(xy, z=values), FIELD="z", report=True)
    assert "pure nugget" in noise.warnings and "may be pure noise" in noise.report
    assert "TRANSFORM" in run("fitlikelihood", INPUT=meuse, FIELD="zinc", STRUCTURES="exponential").warnings
    assert "cannot be read" in error_of("fitlikelihood", INPUT=meuse, FIELD="zinc", STRUCTURES="tent")
    assert "Cancelled" in error_of("fitlikelihood", INPUT=meuse, FIELD="zinc", log=Log(cancel_at=20))


def test_the_automatic_model_is_explained_and_never_transforms(meuse):
    result = run("crossvalidate", INPUT=meuse, FIELD="zinc", report=True)
    assert "transform" not in result["MODEL"] and "set TRANSFORM to square root" in result.warnings
    assert "REML" in result.report and "The candidates that were compared" in result.report
