"""R gstat's answers on Meuse, from tests/reference/kriging.R."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from isarithm.geostats import FittedTo, Grid, Search, cross_validate, experimental_variogram, fit_variogram, krige
from support.data import REFERENCE, meuse_samples, positions, read_csv

TABLE = read_csv(REFERENCE / "kriging.csv")
SETTINGS = ("model", "max_points", "min_points", "radius", "mean")
KEYS = np.array([" | ".join(map(str, row)) for row in zip(*(TABLE[name] for name in SETTINGS))])


@pytest.mark.parametrize("on_grid", [False, True])
@pytest.mark.parametrize("key", dict.fromkeys(KEYS.tolist()))
def test_prediction_and_variance(key, on_grid):
    rows = {name: column[key == KEYS] for name, column in TABLE.items()}
    model, max_points, min_points, radius, mean = (rows[name][0].item() for name in SETTINGS)
    search = Search(int(max_points), int(min_points), None if np.isnan(radius) else radius)
    targets = Grid.covering((178440, 329600, 181560, 333760), 40) if on_grid else positions(rows)
    result = krige(
        meuse_samples(),
        targets,
        model,
        transform="ln",
        back_transform="none",
        search=search,
        mean=None if np.isnan(mean) else mean,
    )
    cells = (((333760 - rows["y"]) // 40).astype(int), ((rows["x"] - 178440) // 40).astype(int)) if on_grid else ...
    assert_allclose(result.prediction[cells], rows["prediction"], rtol=1e-8)
    assert_allclose(result.variance[cells], rows["variance"], rtol=1e-8)
    assert not result.warnings


@pytest.mark.parametrize("max_points", [0, 20])
def test_leave_one_out(max_points):
    expected = read_csv(REFERENCE / "validation.csv")
    model = "0.05 nugget + 0.59 spherical(897); transform=ln"
    result = cross_validate(meuse_samples(), model, search=Search(max_points))
    assert_allclose(result.predicted, expected[f"predicted_{max_points}"], rtol=1e-8)
    assert_allclose(result.variance, expected[f"variance_{max_points}"], rtol=1e-8)


def test_default_variogram_and_fit():
    # gstat's variogram(log(zinc) ~ 1, meuse) and its fit.variogram with a spherical model.
    variogram = experimental_variogram(meuse_samples(), FittedTo("ln"))
    assert variogram.pairs[:4].tolist() == [57, 299, 419, 457]
    assert_allclose(variogram.semivariance[:3], [0.1234479, 0.2162185, 0.3027859], rtol=1e-6)
    model = fit_variogram(variogram, "spherical")[0].model
    assert_allclose([model.nugget, model.terms[0].sill, model.terms[0].distance], [0.05066, 0.59061, 897.0], rtol=2e-4)
