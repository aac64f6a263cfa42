"""Other plugins and the console share QGIS's widgets, matplotlib, numpy and GDAL with us, and change their settings."""

import importlib
import re
from pathlib import Path

import matplotlib
import numpy as np
import pytest
from osgeo import gdal, ogr
from qgis.core import QgsProject
from qgis.PyQt.QtWidgets import QWidget

from isarithm.algorithms.shared.report import page, picture, validation
from isarithm.algorithms.shared.steps import model_choice
from isarithm.geostats.support import lazy
from support.dialogs import log_of, open_dialog, press_run
from support.layers import read_raster
from support.qgis_session import algorithm, error_of, run
from support.toolbox import MEUSE

KRIGING = {"INPUT": MEUSE, "FIELD": "zinc", "MODEL": "20000 nugget + 140000 spherical(900)", "PIXEL_SIZE": 200}
FOREIGN_STYLE = {"text.usetex": True, "axes.facecolor": "black", "font.size": 30, "savefig.bbox": "tight"}


def pictures(result):
    return re.findall(r'base64,([^"]+)', result.html)


def fail(*arguments, **options):
    raise ZeroDivisionError("out of order")


def test_a_window_that_hides_qt_s_methods_does_not_stop_a_run(meuse, without_matplotlib):
    window = QWidget()
    window.parent = window.findChildren = window.metaObject = None  # the Python console does so with `parent`
    window.show()
    dialog = open_dialog(algorithm("ordinarykriging"), **{**KRIGING, "INPUT": QgsProject.instance().addMapLayer(meuse)})
    assert np.isfinite(read_raster(press_run(dialog)["OUTPUT"])).any()
    assert "Traceback" not in log_of(dialog)
    window.close()


def test_foreign_matplotlib_settings_change_no_plot_and_are_kept():
    inputs = {"INPUT": MEUSE, "FIELD": "zinc", "report": True}
    usual = pictures(run("variogrammap", **inputs))
    with matplotlib.rc_context(FOREIGN_STYLE):
        assert pictures(run("variogrammap", **inputs)) == usual != []
        assert {key: matplotlib.rcParams[key] for key in FOREIGN_STYLE} == FOREIGN_STYLE


def test_strict_numpy_and_gdal_change_no_result(without_matplotlib):
    inputs = {"INPUT": MEUSE, "FIELDS": ["zinc"], "PIXEL_SIZE": 100, "MODEL": "2e4 nugget + 1e5 exponential(3)"}
    usual = run("mapsamples", **inputs).raster()
    lenient = [module for module in (gdal, ogr) if not module.GetUseExceptions()]
    for module in lenient:
        module.UseExceptions()
    try:
        with np.errstate(all="raise"):
            strict = run("mapsamples", **inputs, report=True)
    finally:
        for module in reversed(lenient):
            module.DontUseExceptions()
    np.testing.assert_array_equal(strict.raster(), usual)


@pytest.mark.parametrize(
    ("owner", "part"),
    [(picture, "add_scale_bars"), (page, "figure"), (model_choice, "experimental_variogram"), (validation, "count")],
    ids=["plots", "tables", "numbers", "words"],
)
def test_a_failure_in_a_part_of_the_report_costs_only_that_part(monkeypatch, tmp_path, owner, part):
    usual = run("ordinarykriging", **KRIGING).raster()
    monkeypatch.setattr(owner, part, fail)
    result = run("ordinarykriging", may_fail_in_report=True, report=True, OUTPUT=tmp_path / "zinc.tif", **KRIGING)
    np.testing.assert_array_equal(read_raster(tmp_path / "zinc.tif"), usual)
    assert result.warnings.count("out of order") == result.report.count("out of order") == 1
    assert "Settings" in result.report
    assert "ZeroDivisionError" in result.log.tracebacks[0]


def test_a_report_that_cannot_be_written_costs_no_result_and_spares_the_old_one(monkeypatch, tmp_path):
    def fill_the_disk(report, path, *rest):
        Path(path).write_text("<html>")
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(page.Report, "write", fill_the_disk)
    report = tmp_path / "zinc.html"
    report.write_text("yesterday's")
    result = run("ordinarykriging", OUTPUT=tmp_path / "zinc.tif", OUTPUT_HTML_FILE=report, **KRIGING)
    assert np.isfinite(read_raster(tmp_path / "zinc.tif")).any()
    assert "No space left" in result.warnings
    assert "OUTPUT_HTML_FILE" not in result.results
    assert report.read_text() == "yesterday's"


@pytest.mark.parametrize("error", [ImportError("Symbol not found: _dgemm"), ValueError("numpy.dtype size changed")])
def test_a_scipy_that_does_not_load_is_explained(monkeypatch, error):
    def import_module(name, package=None, real=importlib.import_module):
        if name.startswith("scipy"):
            raise error
        return real(name, package)

    monkeypatch.setattr(importlib, "import_module", import_module)
    for name in lazy.__all__:
        for loaded in [key for key in vars(getattr(lazy, name)) if key != "_name"]:
            monkeypatch.delattr(getattr(lazy, name), loaded)
    message = error_of("ordinarykriging", **KRIGING)
    assert all(words in message for words in ("scipy", str(error), "macOS", "OSGeo4W"))
