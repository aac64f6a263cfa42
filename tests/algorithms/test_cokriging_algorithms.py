import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from qgis.core import QgsProcessingModelAlgorithm, QgsProcessingModelChildAlgorithm
from qgis.core import QgsProcessingModelChildParameterSource as Source

from isarithm.geostats import Search
from isarithm.geostats.covariance.coregionalization import Coregionalization
from support.coregionalized import LAYOUTS, MEUSE_MODEL, TWO, cokrige, meuse_cosamples, simulated
from support.data import EXAMPLES, REFERENCE, meuse_table, positions, read_csv
from support.layers import MEUSE_GRID, RD_NEW, meuse_cells, point_layer, projected, read_raster
from support.qgis_session import Log, error_of, run, run_and_load

TABLE = meuse_table()
XY = positions(TABLE)
ZINC = {"FIELD": "zinc", "SECONDARY_FIELDS": ["copper", "elev"], **MEUSE_GRID}
COARSE = {"FIELD": "zinc", "PIXEL_SIZE": 200}


def with_gaps(layout):
    names = ("zinc", "copper", "elev")
    return point_layer(XY, **{name: np.where(keep, TABLE[name], np.nan) for name, keep in zip(names, LAYOUTS[layout])})


@pytest.mark.parametrize(("layout", "max_points", "block"), [("same", 0, 0), ("partly", 10, 0), ("apart", 10, 80)])
def test_equals_gstat(layout, max_points, block):
    table = read_csv(REFERENCE / "cokriging.csv")
    rows = (table["layout"] == layout) & (table["max_points"] == max_points) & (table["block"] == block)
    settings = {"MAX_POINTS": max_points, "BLOCK_SIZE": block or None, "BACK_TRANSFORM": 2}
    result = run("cokriging", INPUT=with_gaps(layout), MODEL=MEUSE_MODEL, **settings, **ZINC)
    cells = meuse_cells(positions(table)[rows])
    assert_allclose(result.raster()[cells], table["prediction"][rows], rtol=3e-5 if block else 2e-7)
    assert_allclose(result.raster("OUTPUT_VARIANCE")[cells], table["variance"][rows], rtol=2e-3 if block else 2e-7)
    assert result["MODEL"] == MEUSE_MODEL


def test_lognormal_mean_with_the_fields_that_the_model_names(meuse):
    result = run("cokriging", INPUT=meuse, FIELD="zinc", MODEL=MEUSE_MODEL.replace("\n", " "), **MEUSE_GRID)
    values, target = [np.log(TABLE["zinc"]), TABLE["copper"], TABLE["elev"]], np.array([[179500.0, 331020.0]])
    kriged, variance, psi = cokrige([XY] * 3, values, Coregionalization.parse(MEUSE_MODEL), target[0], Search(0))
    assert_allclose(result.raster()[meuse_cells(target)], np.exp(kriged + variance / 2 - psi), rtol=2e-7)


def test_another_layer_in_another_crs_with_text_and_the_same_field_name():
    scarce = LAYOUTS["partly"][0]
    primary = point_layer(XY[scarce], zinc=TABLE["zinc"][scarce])
    texts = [f"{value:.1f}".replace(".", ",") for value in TABLE["copper"]]
    secondary = point_layer(projected(XY, RD_NEW, "EPSG:4289"), "EPSG:4289", zinc=texts)
    model = MEUSE_MODEL.replace("copper", "zinc_secondary")
    result = run("cokriging", INPUT=primary, SECONDARY=secondary, SECONDARY_FIELDS=["zinc"], MODEL=model, **COARSE)
    same = run("cokriging", INPUT=with_gaps("partly"), SECONDARY_FIELDS=["copper"], MODEL=MEUSE_MODEL, **COARSE)
    assert '"zinc_secondary" shares 52 sites' in result.notes
    assert_allclose(result.raster(), same.raster(), rtol=1e-5)


def test_the_report_says_whether_it_helped():
    result = run("cokriging", INPUT=with_gaps("partly"), TRANSFORM=1, SECONDARY_TRANSFORM=1, report=True, **ZINC)
    assert result["RMSE"] < 0.95 * result["RMSE_ORDINARY"]
    for words in ("Cokriging helped", "Ordinary kriging", "hull of perfect correlation", "Correlation at each scale"):
        assert words in result.report
    assert [one.transform for one in Coregionalization.parse(result["MODEL"]).fitted_to] == ["ln"] * 3
    noise = point_layer(XY, zinc=TABLE["zinc"], noise=np.random.default_rng(0).normal(size=155))
    model = "zinc: 0.05 nugget + 0.6 spherical(900); transform=ln noise: 1 nugget zinc x noise: 0 nugget"
    result = run("cokriging", INPUT=noise, MODEL=model, **COARSE)
    assert result["RMSE"] == pytest.approx(result["RMSE_ORDINARY"])
    assert "did not help" in result.notes


def test_fit_gives_gstats_variograms_and_a_file_that_cokriging_takes(meuse, tmp_path):
    fields = {"FIELDS": ["zinc"], "SECONDARY_FIELDS": ["copper", "elev"], "TRANSFORM": 1}
    fit = run("fitcoregionalization", INPUT=meuse, OUTPUT_MODEL=tmp_path / "model.txt", report=True, **fields)
    table, expected = fit.table(), read_csv(REFERENCE / "cross_variograms.csv")
    rows = (table["first"] == "zinc") & (table["second"] == "elev")
    assert_allclose(table["semivariance"][rows], expected["semivariance"][expected["id"] == "zinc.elev"])
    assert "Goulard and Voltz" in fit.report
    assert 'For "copper"' in fit.warnings
    assert "SECONDARY_TRANSFORM" in fit.warnings
    assert run("cokriging", INPUT=meuse, MODEL=fit["OUTPUT_MODEL"], **COARSE)["MODEL"] == fit["MODEL"]


def test_layers_without_shared_sites_and_hostile_names():
    first, _, second = meuse_cosamples("apart").variables
    name = '<script>a: "x" $\\frac'
    fit = run(
        "fitcoregionalization",
        INPUT=point_layer(first.xy, **{name: np.log(first.values)}),
        FIELDS=[name],
        SECONDARY=point_layer(second.xy, **{"=cmd()": second.values}),
        SECONDARY_FIELDS=["=cmd()"],
        report=True,
    )
    assert "REML" in fit.report
    assert "<script>" not in fit.html
    assert Coregionalization.parse(fit["MODEL"]).names == (name, "=cmd()")
    table = fit.table()
    assert_array_equal(np.isnan(table["semivariance"]), table["first"] != table["second"])
    assert_array_equal(np.isnan(table["covariance"]), table["first"] == table["second"])
    assert not any(cell.startswith("=") for cell in table["second"])


def test_in_the_model_builder(tmp_path):
    model, samples = QgsProcessingModelAlgorithm(), str(EXAMPLES / "meuse.vrt")
    steps = {
        "fitcoregionalization": {"FIELDS": ["zinc", "lead"], "STRUCTURES": "spherical"},
        "cokriging": {"OUTPUT": str(tmp_path / "map.tif"), **COARSE},
    }
    for name, values in steps.items():
        child = QgsProcessingModelChildAlgorithm(f"isarithm:{name}")
        child.setChildId(name)
        for key, value in {"INPUT": samples, **values}.items():
            child.addParameterSources(key, [Source.fromStaticValue(value)])
        if name == "cokriging":
            child.addParameterSources("MODEL", [Source.fromChildOutput("fitcoregionalization", "MODEL")])
        model.addChildAlgorithm(child)
    import processing

    results = processing.run(model, {}, feedback=Log())["CHILD_RESULTS"]
    assert results["cokriging"]["MODEL"] == results["fitcoregionalization"]["MODEL"]
    assert np.isfinite(read_raster(results["cokriging"]["OUTPUT"])).all()


@pytest.mark.parametrize("case", ["five samples", "one line", "copy", "noise"])
def test_awkward_data_give_a_sane_map(case):
    random = np.random.default_rng(1)
    xy = random.uniform(0, 1000, (5 if case == "five samples" else 60, 2))
    xy[:, 1] = xy[:, 0] if case == "one line" else xy[:, 1]
    first, second = (variable.values for variable in simulated(TWO, [xy, xy], 1).variables)
    first, second = {"copy": (first, 3 * first), "noise": random.normal(size=(2, len(xy)))}.get(case, (first, second))
    layer = point_layer(xy, a=first, b=second)
    fitted = run("fitcoregionalization", INPUT=layer, FIELDS=["a", "b"])["MODEL"]
    for model in ("", fitted):
        result = run("cokriging", INPUT=layer, FIELD="a", SECONDARY_FIELDS=["b"], MODEL=model, PIXEL_SIZE=100)
        assert np.abs(result.raster()).max() < 1.5 * np.abs(first).max()
        assert result.raster("OUTPUT_VARIANCE").min() >= 0


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"MODEL": MEUSE_MODEL.replace("5 spherical", "50 spherical")}, "not valid in its spherical(400) structure"),
        ({"MODEL": "1 nugget"}, "needs a coregionalization"),
        ({"MODEL": MEUSE_MODEL, "SECONDARY_FIELDS": ["lead"]}, 'no line for "lead"'),
        ({"MODEL": MEUSE_MODEL, "TRANSFORM": 2}, "transform=ln, but the parameters ask for transform=log10"),
        ({"SECONDARY_FIELDS": None}, "needs a secondary variable"),
        ({"SECONDARY_FIELDS": ["zinc"]}, "Two or more different variables"),
        ({"SECONDARY_FIELDS": ["dist"], "SECONDARY_TRANSFORM": 1}, "Set SECONDARY_OFFSET"),
        ({"MIN_POINTS": 200, "MODEL": MEUSE_MODEL}, "above the number of samples"),
    ],
)
def test_errors_name_the_cause(meuse, changes, words):
    assert words in error_of("cokriging", INPUT=meuse, **{**ZINC, **changes})


def test_a_secondary_layer_that_is_constant_or_elsewhere(meuse):
    parameters = {"INPUT": meuse, "SECONDARY_FIELDS": ["b"], **COARSE}
    assert 'For "b": Every sample' in error_of("cokriging", SECONDARY=point_layer(XY, b=np.ones(155)), **parameters)
    assert "does not overlap" in error_of("cokriging", SECONDARY=point_layer(XY + 9000, b=TABLE["lead"]), **parameters)


def test_cancelling_the_fit_leaves_nothing(meuse, tmp_path):
    assert "Cancelled" in error_of("cokriging", log=Log(cancel_at=17), INPUT=meuse, OUTPUT=tmp_path / "a.tif", **ZINC)
    assert not list(tmp_path.iterdir())


def test_layers_are_named(meuse):
    assert "zinc: prediction, cokriging" in run_and_load("cokriging", INPUT=meuse, MODEL=MEUSE_MODEL, **COARSE)
