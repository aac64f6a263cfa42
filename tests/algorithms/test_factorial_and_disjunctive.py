"""Factorial and disjunctive kriging in QGIS, alone and in a model."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from osgeo import gdal
from qgis.core import (
    QgsProcessingContext,
    QgsProcessingModelAlgorithm,
    QgsProcessingModelChildAlgorithm,
    QgsProcessingModelChildParameterSource,
    QgsProcessingModelOutput,
    QgsProcessingModelParameter,
    QgsProcessingParameterFeatureSource,
)

from isarithm.geostats import Model
from support.data import meuse_table, random_survey
from support.layers import MEUSE_AREA, MEUSE_GRID, point_layer, read_raster
from support.qgis_session import Log, error_of, run, run_and_load

NESTED, SCORES = "0.05 nugget + 0.15 spherical(250) + 0.45 spherical(1000)", "0.1 nugget + 0.9 spherical(900)"
COARSE = {"FIELD": "zinc", "MASK": MEUSE_AREA, "PIXEL_SIZE": 100}
BOTH = pytest.mark.parametrize("name", ["factorialkriging", "disjunctivekriging"])


@pytest.mark.parametrize("max_points", [None, 24])
def test_components_are_named_and_sum_to_ordinary_kriging(meuse, max_points):
    settings = {"INPUT": meuse, "MODEL": NESTED, "TRANSFORM": 1, "MAX_POINTS": max_points, **COARSE, **MEUSE_GRID}
    result = run("factorialkriging", OUTPUT_VARIANCE="TEMPORARY_OUTPUT", report=bool(max_points), **settings)
    bands, dataset = result.raster(), gdal.Open(result["OUTPUT"])
    assert_allclose(bands.sum(axis=0), run("ordinarykriging", BACK_TRANSFORM=2, **settings).raster(), rtol=1e-6)
    names = [dataset.GetRasterBand(band).GetDescription() for band in (1, 2, 3)]
    assert names == ["Local mean", "Component 1: 0.15 spherical(250)", "Component 2: 0.45 spherical(1000)"]
    assert 0 < np.nanmin(result.raster("OUTPUT_VARIANCE")[1]) < np.nanmax(result.raster("OUTPUT_VARIANCE")[1]) < 0.1501
    assert (np.nanstd(bands[0]) < 1e-5) == ("the same everywhere" in result.notes) == (max_points is None)
    assert max_points is None or "Share of the sill" in result.report


def test_two_structures_are_fitted():
    xy, values = random_survey(300, model="0.05 nugget + 1 spherical(110) + 1.5 spherical(600)")
    result = run("factorialkriging", INPUT=point_layer(xy, z=values), FIELD="z", PIXEL_SIZE=50)
    short, long = Model.parse(result["MODEL"]).terms
    assert 55 < short.effective_range < 220 < long.effective_range
    assert len(result.raster()) == 3


def test_models_that_cannot_be_split_are_explained(meuse):
    def factorial(model):
        return run("factorialkriging", INPUT=meuse, MODEL=model, TRANSFORM=1, **COARSE)

    assert "only one spatial structure" in factorial(SCORES).warnings
    assert "so alike" in factorial("0.1 nugget + 0.3 spherical(800) + 0.3 spherical(900)").warnings
    unbounded = factorial("0.05 nugget + 0.2 spherical(300) + 0.0004 linear")
    assert "part of band 1" in unbounded.warnings
    assert len(unbounded.raster()) == 2


def test_disjunctive_kriging_with_only_its_data(meuse):
    result = run("disjunctivekriging", INPUT=meuse, report=True, **COARSE)
    lognormal = run("ordinarykriging", INPUT=meuse, MODEL=NESTED, TRANSFORM=1, **COARSE).raster()
    inside, probability = np.isfinite(lognormal), result.raster("OUTPUT_PROBABILITY")
    assert_array_equal(np.isfinite(probability), inside)
    assert np.corrcoef(result.raster()[inside], lognormal[inside])[0, 1] > 0.95
    assert 0 <= probability[inside].min() < 0.05 < 0.95 < probability[inside].max() <= 1
    assert 0.1 < np.nanmean(result.raster("OUTPUT_VARIANCE")) / meuse_table()["zinc"].var() < 0.7
    assert all(text in result.report for text in ("median", "Anamorphosis", "bivariate normality", "Brier"))
    assert Model.parse(result["MODEL"]).sill == pytest.approx(1)
    again = run("disjunctivekriging", INPUT=meuse, MODEL=result["MODEL"], DIRECTION=1, **COARSE)
    assert_array_equal(again.raster(), result.raster())
    assert_allclose(again.raster("OUTPUT_PROBABILITY"), 1 - probability, atol=1e-7)


def test_disjunctive_kriging_says_what_it_changed(meuse):
    settings = {"INPUT": meuse, "THRESHOLD": 500, **COARSE}
    plain = run("disjunctivekriging", MODEL=SCORES, **settings)
    changed = run("disjunctivekriging", MODEL="0.2 nugget + 1.8 spherical(900)", MIN_VALUE=200, **settings)
    assert_allclose(changed.raster(), np.maximum(plain.raster(), 200), rtol=1e-6)
    assert "divided by its sill, 2" in changed.warnings
    assert "moved to MIN_VALUE" in changed.notes
    assert "Raise TERMS" in run("disjunctivekriging", MODEL=SCORES, TERMS=1, **settings).warnings
    assert "transform=ln" in error_of("disjunctivekriging", MODEL=f"{SCORES}; transform=ln", **settings)
    assert "no samples on one side" in error_of("disjunctivekriging", **{**settings, "THRESHOLD": 5000})


@BOTH
def test_cells_out_of_reach_are_counted(meuse, name):
    result = run(name, INPUT=meuse, MODEL=SCORES, SEARCH_RADIUS=40, report=True, **COARSE)
    assert "NoData, because too few samples" in result.warnings
    assert np.isfinite(result.raster()).any()


@BOTH
def test_uncorrelated_values_give_a_flat_map(name):
    xy, values = random_survey(120, model="1 nugget")
    result = run(name, INPUT=point_layer(xy, z=values), FIELD="z", PIXEL_SIZE=100)
    assert "pure nugget" in result.warnings
    assert_allclose(result.raster(), values.mean(), atol=1e-6)


@BOTH
def test_a_smooth_model_is_stabilised(name):
    xy, values = random_survey(120)
    result = run(name, INPUT=point_layer(xy, z=values), FIELD="z", MODEL="1 gaussian(400)", PIXEL_SIZE=50)
    assert "stabilised" in result.warnings
    assert np.abs(result.raster()).max() < 2 * np.abs(values).max()


@BOTH
@pytest.mark.parametrize("size", [3, 12])
def test_a_few_samples_on_a_line_and_users_text(name, size):
    field, along = "<script>alert(1)</script> $\\x$", np.arange(size) * 10.0
    layer = point_layer(np.column_stack([along, 0 * along]), **{field: np.sin(along / 25)})
    result = run(name, INPUT=layer, FIELD=field, PIXEL_SIZE=5, report=size == 3)
    assert np.isfinite(result.raster()).all()
    assert "100 samples" in result.warnings
    assert size > 3 or ("<script>" not in result.html and field in result.report)


@BOTH
def test_cancelling_leaves_nothing(meuse, name, tmp_path):
    settings = {"INPUT": meuse, "FIELD": "zinc", "MODEL": SCORES, "OUTPUT": tmp_path / "out.tif"}
    assert "Cancelled" in error_of(name, log=Log(cancel_at=25), **settings)
    assert not list(tmp_path.iterdir())


def test_layers_load_named_and_styled(meuse):
    layers = run_and_load("factorialkriging", INPUT=meuse, MODEL=f"{NESTED}; transform=ln", **COARSE)
    renderer = layers["ln(zinc): components, factorial kriging"].renderer()
    assert (renderer.usesBands(), renderer.classificationMin()) == ([3], -renderer.classificationMax())
    layers = run_and_load("disjunctivekriging", INPUT=meuse, MODEL=SCORES, THRESHOLD=500, CLIP=1, **COARSE)
    assert len(layers) == 3
    assert layers["Probability of zinc > 500, disjunctive kriging"].renderer().classificationMax() == 1


@pytest.mark.parametrize("ordination", ["principalcomponents", "principalcoordinates"])
def test_a_model_kriges_scores(meuse, ordination, tmp_path):
    source, model = QgsProcessingModelChildParameterSource, QgsProcessingModelAlgorithm("chain")
    model.addModelParameter(QgsProcessingParameterFeatureSource("points"), QgsProcessingModelParameter("points"))
    fields, kriging = ["cadmium", "copper", "lead", "zinc"], {"FIELD": "pc1", "PIXEL_SIZE": 200}
    steps = {
        ordination: {"INPUT": source.fromModelParameter("points"), "FIELDS": fields, "TRANSFORM": 1},
        "classify": {"INPUT": source.fromChildOutput(ordination, "OUTPUT"), "FIELDS": ["pc1"], "CLASSES": 3},
        "factorialkriging": {"INPUT": source.fromChildOutput("classify", "OUTPUT"), "MODEL": SCORES, **kriging},
        "disjunctivekriging": {
            "INPUT": source.fromChildOutput("classify", "OUTPUT"),
            "MODEL": source.fromChildOutput("factorialkriging", "MODEL"),
            **kriging,
        },
    }
    for name, settings in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"isarithm:{name}")
        child.setChildId(name)
        for key, value in settings.items():
            child.addParameterSources(key, [value if isinstance(value, source) else source.fromStaticValue(value)])
        if name == "disjunctivekriging":
            output = QgsProcessingModelOutput("map")
            output.setChildId(name)
            output.setChildOutputName("OUTPUT")
            child.setModelOutputs({"map": output})
        model.addChildAlgorithm(child)
    model.updateDestinationParameters()
    (destination,) = (definition.name() for definition in model.destinationParameterDefinitions())
    assert model.run({"points": meuse, destination: str(tmp_path / "map.tif")}, QgsProcessingContext(), Log())[1]
    scores = run(ordination, INPUT=meuse, FIELDS=fields, TRANSFORM=1)
    alone = run("disjunctivekriging", INPUT=scores.layer(), MODEL=SCORES, **kriging)
    assert_array_equal(read_raster(tmp_path / "map.tif"), alone.raster())
