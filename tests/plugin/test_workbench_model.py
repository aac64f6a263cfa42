"""The workbench gives the algorithms' numbers, and its plot, table and text stay in step."""

import numpy as np
import pytest
from qgis.PyQt.QtCore import QPointF, Qt
from qgis.PyQt.QtTest import QTest
from qgis.PyQt.QtWidgets import QApplication, QFileDialog

from isarithm.geostats import Model, krige
from isarithm.geostats.covariance.structures import STRUCTURES
from support.data import meuse_samples
from support.layers import point_layer
from support.passes import swaths
from support.qgis_session import run
from support.workbench import MODEL, at, choose, click, drag, enter, messages, mouse, press, settle, use, wait_until


def samples_of(bench):
    return {"INPUT": bench.link.layer, "FIELD": "zinc"}


def test_the_example_opens_with_every_plot_and_the_automatic_model(empty):
    assert "Choose a point layer" in empty.views.variogram.message
    assert not empty.footer.krige.isEnabled()
    press(empty.example)
    settle(empty)
    assert all(plot.content is not None for plot in empty.views.plots.values())
    assert empty.models.text.text() == run("crossvalidate", **samples_of(empty))["MODEL"]
    assert empty.views.histogram.content.counts.sum() == 155
    assert "set Transform to square root" in messages(empty)
    choose(empty.samples.transform, "ln")
    assert settle(empty).models.text.text() == run("crossvalidate", **samples_of(empty), TRANSFORM=1)["MODEL"]
    assert "skewed" not in messages(empty)


def test_figures_and_preview_are_those_of_the_algorithms(bench):
    expected = run("crossvalidate", **samples_of(bench), MODEL=MODEL)
    cells = bench.views.figures.cells
    assert (cells["RMSE"][0].text(), cells["MSDR"][0].text()) == (f"{expected['RMSE']:.4g}", f"{expected['MSDR']:.3f}")
    preview = bench.views.preview.content
    kriged = krige(meuse_samples(), preview.grid, MODEL)
    inside = np.isfinite(preview.maps["prediction"])
    assert inside.sum() * preview.grid.pixel_size**2 == pytest.approx(4.9e6, rel=0.05)  # the sampled area
    assert preview.maps["prediction"][inside] == pytest.approx(kriged.prediction[inside])
    click(bench.views.preview, QPointF(50, 80))
    assert bench.views.preview.cells()[0][inside] ** 2 == pytest.approx(kriged.variance[inside])


def test_the_variogram_follows_the_controls_and_is_fitted_as_by_the_algorithms(bench):
    choose(bench.samples.trend, "Linear")
    enter(bench.models.text, "0.1 nugget + 0.3 exponential(300, minor=200, azimuth=10)")
    enter(bench.lags.lag_width, "120,5")
    enter(bench.lags.max_lag, "1400")
    choose(bench.lags.estimator, "Cressie-Hawkins")
    enter(bench.lags.azimuth, "10")
    choose(bench.lags.directions, "Four, at 45°")
    enter(bench.lags.tolerance, "30")
    choose(bench.lags.weights, "Pairs")
    settings = {"LAG_WIDTH": 120.5, "MAX_LAG": 1400, "ESTIMATOR": 1, "DIRECTIONS": "10 55 100 145", "TOLERANCE": 30}
    expected = run("variogram", **samples_of(bench), TRANSFORM=1, TREND=1, **settings)
    shown = settle(bench).views.variogram.content
    assert shown.semivariance == pytest.approx(expected.table()["semivariance"])
    assert shown.pairs.tolist() == expected.table()["pairs"].tolist()
    press(bench.models.least_squares)
    fitted = run("fitvariogram", INPUT=expected.layer(), STRUCTURES="exponential", WEIGHTS=1, ANISOTROPY=2)
    assert settle(bench).models.text.text() == fitted["MODEL"]


def test_reml_keeps_the_structures(bench):
    press(bench.models.reml)
    expected = run("fitlikelihood", **samples_of(bench), TRANSFORM=1, STRUCTURES="spherical", ANISOTROPY=1)
    assert settle(bench).models.text.text() == expected["MODEL"]
    assert bench.models.heading.text() == "Model, fitted by REML"


def test_dragging_moves_the_table_the_text_and_the_figures(bench):
    plot, before = bench.views.variogram, bench.session.value("validation").rmse
    drag(plot, plot.handle(1), at(plot, 600, 0.45))
    assert bench.models.text.text() == "0.05 nugget + 0.4 spherical(600); transform=ln"
    drag(plot, plot.handle(0), at(plot, 300, 0.15))
    model = "0.15 nugget + 0.3 spherical(600); transform=ln"
    assert bench.models.text.text() == model
    table = bench.models.table
    assert [table.nugget.text(), table.rows[0].numbers["distance"].text()] == ["0.15", "600"]
    rmse = settle(bench).session.value("validation").rmse
    assert rmse == pytest.approx(run("crossvalidate", **samples_of(bench), MODEL=model)["RMSE"]) != before
    press(bench.models.undo)
    press(bench.models.undo)
    assert bench.models.text.text() == MODEL


def test_figures_catch_up_while_the_mouse_is_still_down(bench):
    plot = bench.views.variogram
    mouse(plot, "press", plot.handle(1))
    for lag in (800, 700, 600):
        mouse(plot, "move", at(plot, lag, 0.45))
    assert settle(bench).session.outcomes["validation"].detail.model == bench.session.model
    assert bench.session.model.effective_range == 600


def test_any_structure_survives_wild_drags(bench):
    plot, random = bench.views.variogram, np.random.default_rng(0)
    press(bench.models.anisotropic)
    for structure in STRUCTURES:
        choose(bench.models.table.rows[0].structure, structure)
        assert bench.session.model.terms[0].structure == structure
        for grip in (1, 0, -1):
            drag(plot, plot.handle(grip), QPointF(*random.uniform(-300, 900, 2)))
            assert Model.parse(bench.models.text.text()) == bench.session.model
    assert not settle(bench).session.errors


def test_typing_and_adding_and_removing_structures(bench):
    table, text = bench.models.table, bench.models.text
    enter(table.rows[0].numbers["distance"], "750")
    enter(table.nugget, "1e-2")
    QTest.keyClick(table.rows[0].numbers["sill"], Qt.Key.Key_Up)
    assert text.text() == "0.01 nugget + 0.63 spherical(750); transform=ln"
    press(bench.models.add)
    assert text.text() == "0.01 nugget + 0.21 spherical(250) + 0.42 spherical(750); transform=ln"
    choose(table.rows[1].structure, "exponential")
    assert bench.session.model.effective_range == pytest.approx(750, rel=1e-3)
    QApplication.processEvents()
    press(table.rows[1].remove)
    assert text.text() == "0.01 nugget + 0.63 spherical(250); transform=ln"
    press(table.rows[0].remove)
    assert text.text() == "0.64 nugget; transform=ln"
    press(bench.models.least_squares)
    assert settle(bench).session.model.is_pure_nugget


def test_the_text_sets_the_controls_and_they_complete_it(bench):
    enter(bench.models.text, "1 nugget + 20 Gaussian(400); transform=sqrt; offset=3; trend=quadratic")
    controls = settle(bench).samples
    assert (controls.transform.currentText(), controls.offset.text()) == ("Square root", "3")
    assert controls.trend.currentText() == "Quadratic"
    assert bench.views.variogram.content.fitted_to == bench.session.model.fitted_to
    bench.models.text.selectAll()
    QTest.keyClicks(bench.models.text, "2 linear")
    wait_until(lambda: not bench.session.model.is_bounded)  # a pause is enough, and leaves the text alone
    assert bench.models.text.text() == "2 linear"
    QTest.keyClick(bench.models.text, Qt.Key.Key_Return)
    assert bench.models.text.text() == "2 linear; transform=sqrt; offset=3; trend=quadratic"
    assert bench.isVisible()


def test_box_cox_is_fitted_once_with_its_exponent(bench):
    choose(bench.samples.transform, "Box-Cox")
    assert settle(bench).models.text.text() == run("crossvalidate", **samples_of(bench), TRANSFORM=4)["MODEL"]
    assert bench.views.variogram.content.fitted_to == bench.session.model.fitted_to


def test_mistakes_are_explained_and_change_nothing(bench):
    row = bench.models.table.rows[0]
    for edit, text, words in [
        (bench.models.text, "1 sperical(3)", "spherical"),
        (row.numbers["distance"], "-5", "above zero"),
        (bench.models.table.nugget, "inf", "finite"),
        (row.numbers["sill"], "much", ""),
    ]:
        enter(edit, text)
        assert words in bench.models.problem.text()
        assert str(bench.session.model) == MODEL
    assert (row.numbers["sill"].text(), row.numbers["distance"].text()) == ("0.6", "900")
    enter(bench.lags.max_lag, "1")
    assert "No two samples are closer" in settle(bench).views.variogram.message
    enter(bench.lags.max_lag, "")
    assert not settle(bench).session.errors


def test_a_click_on_the_variogram_map_sets_the_direction(bench):
    click(bench.views.map, at(bench.views.map, 500, -500))
    assert settle(bench).views.variogram.content.azimuths == [135]
    assert bench.lags.azimuth.text() == "135"


def test_copying_saving_and_opening(bench, tmp_path):
    def through_dialog(button, path):
        press(button)
        dialog = next(dialog for dialog in bench.findChildren(QFileDialog) if dialog.isVisible())
        dialog.fileSelected.emit(str(path))
        dialog.reject()

    press(bench.footer.copy)
    assert QApplication.clipboard().text() == MODEL
    through_dialog(bench.footer.save, tmp_path / "model.txt")
    assert run("crossvalidate", **samples_of(bench), MODEL=tmp_path / "model.txt")["MODEL"] == MODEL
    through_dialog(bench.footer.save, tmp_path / "model.txt" / "inside.txt")
    assert "cannot be written" in bench.models.problem.text()
    enter(bench.models.text, "1 linear; transform=none")
    through_dialog(bench.footer.open, tmp_path / "model.txt")
    assert (bench.models.text.text(), bench.samples.transform.currentText()) == (MODEL, "ln")
    (tmp_path / "plain.txt").write_text("1 linear")
    through_dialog(bench.footer.open, tmp_path / "plain.txt")
    assert (bench.models.text.text(), bench.samples.transform.currentText()) == ("1 linear", "None")


def test_track_errors_are_offered_for_passes_and_fitted_as_by_the_algorithm(bench):
    assert not bench.models.tracks.isVisible()
    survey = swaths(passes=6, length=140)
    layer = point_layer(survey.xy + np.array([180_000, 330_000]), z=survey.values)
    use(bench, layer, "0.1 nugget + 1 exponential(60); transform=none")
    press(bench.models.tracks)
    enter(bench.models.table.track.numbers["sill"], "0,4")
    assert settle(bench).session.model.track.sill == 0.4
    assert "leaves one pass out" in messages(bench)
    assert not bench.models.least_squares.isEnabled()
    press(bench.models.reml)
    expected = run("fitlikelihood", INPUT=layer, FIELD="z", STRUCTURES="exponential + track", ANISOTROPY=1)
    assert Model.parse(settle(bench).models.text.text()).track == Model.parse(expected["MODEL"]).track
    press(bench.models.automatic)
    assert "track(" in settle(bench).models.text.text()
    press(bench.models.tracks)
    assert "track(" not in settle(bench).models.text.text()
