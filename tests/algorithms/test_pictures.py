"""The layout of a report's plots, and how it is stored."""

import io

import numpy as np
import pytest
from matplotlib.image import imread
from matplotlib.text import Text
from numpy.testing import assert_array_equal

from isarithm.algorithms.shared.report.legend import Legend, NamedLegend
from isarithm.algorithms.shared.report.palettes import VALUES
from isarithm.algorithms.shared.report.picture import DPI, picture_of
from isarithm.algorithms.shared.report.plots import draw_raster, label_axes
from isarithm.geostats import Grid

GRID = Grid(500_000, 9_990_000, 10, 20, 50)
SLOPE = np.linspace(0, 3e6, GRID.cells).reshape(GRID.shape)
NAMES = NamedLegend.of_classes([1, 2], ["WWWW " * 8, "sand"])


def pixels(png):
    """By matplotlib's reader, which shares nothing with our writer."""
    return (255 * imread(io.BytesIO(png))).round().astype(np.uint8)


def maps(plot):
    left, right = plot.subplots(1, 2)
    draw_raster(left, 1 + (SLOPE > 1e6), GRID, "A title that is far wider than its narrow map", NAMES)
    draw_raster(right, SLOPE, GRID, "Zinc", Legend.of(SLOPE, VALUES, "mg/kg of dry soil"))


def curves(plot):
    for axes in plot.subplots(2, 2).ravel():
        axes.barh(["a long name of a covariate", "b"], [1e5, 3e5], label="A key beside the panel")
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1))
        label_axes(axes, "Effect", "Covariate", "Title")


@pytest.mark.parametrize("draw", [maps, curves])
def test_no_text_is_cut_off_or_runs_into_another_panel(draw):
    plots = []
    picture = picture_of(lambda plot: (plots.append(plot), draw(plot)), (9, 4), 1.0)
    (plot,) = plots
    renderer = plot.canvas.get_renderer()
    boxes = [axes.get_tightbbox(renderer) for axes in plot.axes]
    assert all(plot.bbox.contains(*corner) for box in boxes for corner in box.corners())
    assert not any(first.overlaps(second) for index, first in enumerate(boxes) for second in boxes[:index])
    assert len(plot.findobj(Text)) > 20
    whole = np.asarray(plot.canvas.buffer_rgba())[:, :, :3]
    shown = pixels(picture.png)
    assert_array_equal(shown[(shown != 255).any(axis=2)], whole[(whole != 255).any(axis=2)])
    assert picture.inches_across == shown.shape[1] / DPI
    inked_columns = np.flatnonzero((shown != 255).any(axis=(0, 2)))
    assert np.diff([0, *inked_columns, shown.shape[1]]).max() < 0.25 * DPI


def test_blank_ground_within_a_map_keeps_its_width():
    def draw(plot):
        axes = plot.subplots()
        axes.imshow(np.ma.masked_equal([[1, 0, 0, 0, 0, 0, 0, 1]], 0), interpolation="nearest")
        axes.set_axis_off()

    has_ink = (pixels(picture_of(draw, (8, 3), None).png) != 255).any(axis=2)
    assert np.ptp(np.flatnonzero(has_ink.any(axis=0))) == pytest.approx(8 * has_ink.any(axis=1).sum(), rel=0.02)
