"""The workbench compares like with like, and keeps no scale that fails."""

import numpy as np

from support.data import meuse_table, positions
from support.layers import point_layer
from support.workbench import MODEL, choose, enter, messages, press, settle, use


def test_meuse_opens_along_the_axes_of_its_model_and_within_its_band(empty):
    press(empty.example)
    session, plot = settle(empty).session, empty.views.variogram
    major = round(session.model.terms[0].azimuth) % 180
    assert plot.azimuths == (major, (major + 90) % 180)
    dots = session.value("variogram").semivariance
    assert ((plot.band.low <= dots) & (dots <= plot.band.high)).mean() > 0.7
    choose(empty.lags.directions, "All together")
    session.fit_automatically()
    assert settle(empty).session.model.is_anisotropic
    assert not plot.azimuths and np.isnan(plot.band.azimuth).all()


def test_the_band_follows_the_model_and_the_lags(bench):
    before = bench.views.variogram.band
    enter(bench.models.text, MODEL.replace("0.05", "0.2").replace("0.6", "2.4"))
    np.testing.assert_allclose(settle(bench).views.variogram.band.high, 4 * before.high, 1e-6)
    enter(bench.lags.lag_width, "250")
    np.testing.assert_allclose(settle(bench).views.variogram.band.lag, bench.session.value("variogram").lag, 1e-5)


def test_another_layer_keeps_a_transform_only_if_it_can_take_it(bench):
    table = meuse_table()
    xy, zinc = positions(table)[::3], table["zinc"][::3]
    use(bench, point_layer(xy, zinc=zinc))
    assert bench.samples.transform.currentText() == "ln"
    use(bench, point_layer(xy, zinc=zinc - 300))
    assert bench.samples.transform.currentText() == "None"
    assert bench.session.model and not bench.session.errors
    assert "switched off" in messages(bench)
