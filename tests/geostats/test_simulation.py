"""Simulation against plain kriging and the model's own curve. Tolerances come from the sampling error."""

import pickle
import tracemalloc
from concurrent.futures import Executor, Future, ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

from isarithm.geostats import Grid, Model, Samples, Search, krige
from isarithm.geostats.covariance.structures import STRUCTURES
from isarithm.geostats.data.grid import Tile
from isarithm.geostats.fields.simulation import ensemble
from isarithm.geostats.fields.simulation.ensemble import simulate
from isarithm.geostats.fields.simulation.generators import make_generator
from isarithm.geostats.fields.simulation.sequential import NEIGHBOURS
from isarithm.geostats.fields.simulation.simulator import Simulator
from isarithm.geostats.fields.simulation.sites import place_samples
from isarithm.geostats.support.errors import Cancelled, GeostatsError
from support import plain
from support.data import random_survey

METHODS = ["sequential", "bands", "lu", "circulant"]
NESTED = Model.parse("0.1 nugget + 0.4 exponential(60) + 0.8 spherical(600, minor=250, azimuth=45)")
GRID = Grid(0, 1000, 62.5, 16, 16)
CENTRES = GRID.whole().centres()


def fields(simulator, realizations, **options):
    drawn = []
    simulate(simulator, realizations, receive=lambda _, values: drawn.append(values), **options)
    return np.array(drawn, float)


def limit(comparisons):
    """Standard errors that a right method exceeds, in any of so many comparisons, in one run of a thousand."""
    return stats.norm.isf(0.0005 / comparisons)


def survey(at_centres=6):
    """Some samples lie at the centres of cells, some between them and some beyond the grid."""
    xy, values = random_survey(40, side=1100.0)
    cells = np.random.default_rng(3).choice(GRID.cells, at_centres, replace=False)
    xy[:at_centres] = CENTRES[cells]
    return Samples(xy, values + 5), cells


def assert_converged(summary, simulator, kriged, variance):
    mean, deviation = (simulator.on_grid(values).ravel() for values in (summary.mean, summary.standard_deviation))
    assert_array_equal(np.isnan(mean), np.isnan(kriged))
    free, draws = variance > 1e-9, summary.count
    assert np.abs((mean - kriged)[free] / np.sqrt(variance[free] / draws)).max() < limit(free.sum())
    squares = (draws - 1) * deviation[free] ** 2 / variance[free]
    assert np.abs(stats.norm.ppf(stats.chi2.cdf(squares, draws - 1))).max() < limit(free.sum())


def assert_variogram(drawn, model, steps, pixel):
    rows, columns = drawn.shape[1:]
    for down, right in steps:
        first = drawn[:, down:, max(right, 0) : columns + min(right, 0)]
        second = drawn[:, : rows - down, max(-right, 0) : columns - max(right, 0)]
        each = ((first - second) ** 2).mean(axis=(1, 2)) / 2
        expected = model.semivariance(pixel * np.hypot(down, right), np.degrees(np.arctan2(right, -down)))
        assert abs(each.mean() - expected) < stats.t.isf(1e-5, len(each) - 1) * stats.sem(each), (down, right)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("search", [Search(0), Search(8)], ids=["all", "nearest"])
def test_samples_at_centres_are_honoured(method, search):
    samples, cells = survey()
    simulator = Simulator(GRID, NESTED, samples, search, method=method)
    assert_array_equal(fields(simulator, 5).reshape(5, -1)[:, cells], np.tile(np.float32(samples.values[:6]), (5, 1)))
    # The conditioning itself reaches them, before they are set to the last digit.
    for departures in simulator.departures(range(3)):
        assert_allclose(simulator.on_grid(departures).ravel()[cells] + simulator.trend, samples.values[:6], atol=1e-5)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("model", [NESTED, Model.parse("1 matern(90, smoothness=1.5)")], ids=["nested", "no nugget"])
def test_mean_and_variance_converge_to_kriging(method, model):
    samples = survey()[0]
    simulator = Simulator(GRID, model, samples, method=method)
    expected = plain.krige_many(samples.xy, samples.values, CENTRES, model, Search(0))
    assert_converged(simulate(simulator, 1000 if method == "bands" else 2000), simulator, *expected)


@pytest.mark.parametrize("search", [Search(8), Search(0, 3, 200.0), Search(8, sectors=4)], ids=str)
def test_a_search_gives_the_kriging_of_that_search(search):
    samples = survey(0)[0]
    simulator = Simulator(GRID, NESTED, samples, search)
    expected = plain.krige_many(samples.xy, samples.values, CENTRES, NESTED, search)
    assert_converged(simulate(simulator, 4000), simulator, *expected)


@pytest.mark.parametrize("method", ["sequential", "bands", "lu"])
def test_a_model_without_a_sill_converges_too(method):
    samples, model = survey()[0], Model.parse("0.05 nugget + 0.002 linear")
    simulator = Simulator(GRID, model, samples, method=method)
    expected = plain.krige_many(samples.xy, samples.values, CENTRES, model, Search(0))
    assert_converged(simulate(simulator, 800), simulator, *expected)


@pytest.mark.parametrize("most", [0, 12])
def test_a_trend_and_a_covariate_converge_to_universal_kriging(most):
    def drift(xy):
        return np.column_stack([np.ones(len(xy)), xy / 1000, np.sin(xy[:, 0] / 90)])

    xy, values = random_survey(40)
    values = values + drift(xy) @ [1, 8, -3, 2]
    area = Tile(GRID, 0, 0, 16, 16, None, drift(CENTRES)[:, 3].reshape(1, 16, 16))
    simulator = Simulator(
        area, Model.parse(f"{NESTED}; trend=linear"), Samples(xy, values, drift(xy)[:, 3]), Search(most)
    )
    expected = []
    for target, own in zip(CENTRES, drift(CENTRES)):
        near = plain.neighbours(xy, target, Search(most))
        expected.append(plain.krige(xy[near], values[near], target, NESTED, drift(xy[near]), own)[:2])
    assert_converged(simulate(simulator, 4000), simulator, *np.transpose(expected))


@pytest.mark.parametrize("most", [0, 39])
def test_a_known_mean_converges_to_simple_kriging(most):
    samples, expected = survey(0)[0], []
    for target in CENTRES:
        near = plain.neighbours(samples.xy, target, Search(most))
        xy = samples.xy[near]
        right = NESTED.sill - plain.gamma(NESTED, xy, [target])[:, 0]
        weights = np.linalg.solve(NESTED.sill - plain.gamma(NESTED, xy, xy), right)
        expected.append((3 + weights @ (samples.values[near] - 3), NESTED.sill - weights @ right))
    simulator = Simulator(GRID, NESTED, samples, Search(most), mean=3.0)
    assert_converged(simulate(simulator, 3000), simulator, *np.transpose(expected))


@pytest.mark.parametrize("method", METHODS)
def test_the_variogram_is_the_model_along_and_across_the_anisotropy(method):
    drawn = fields(Simulator(Grid(0, 0, 30, 36, 32), NESTED, method=method, mean=7.0), 300)
    assert_variogram(drawn, NESTED, [(step, side * step) for step in (1, 2, 4, 8, 14) for side in (1, -1)], 30)
    for each, expected in ((drawn, 7), ((drawn - 7) ** 2, NESTED.sill), ((drawn - 7) ** 4, 3 * NESTED.sill**2)):
        each = each.mean(axis=(1, 2))
        assert abs(each.mean() - expected) < limit(12) * stats.sem(each)


@pytest.mark.parametrize("structure", STRUCTURES)
def test_turning_bands_know_every_structure(structure):
    shape = {"stable": ", exponent=1.4", "matern": ", smoothness=0.3", "power": ", exponent=1.5"}.get(structure, "")
    reach = 14 if STRUCTURES[structure].compact else 4
    geometry = f"{reach}, minor={reach / 2}" if STRUCTURES[structure].bounded else "ratio=0.5"
    model = Model.parse(f"2 {structure}({geometry}, azimuth=70{shape})")
    drawn = fields(Simulator(Grid(0, 0, 1, 32, 32), model, method="bands"), 200)
    assert_variogram(drawn, model, [(0, 1), (1, 0), (1, -3), (3, 1), (0, 8), (12, 0)], 1)


@pytest.mark.parametrize("method", ["sequential", "bands", "lu", "automatic"])
def test_zonal_anisotropy(method):
    model = Model.parse("0.3 exponential(3) + 1 spherical(inf, minor=8, azimuth=135)")
    drawn = fields(Simulator(Grid(0, 0, 1, 20, 20), model, method=method), 200)
    assert_variogram(drawn, model, [(1, 1), (1, -1), (9, 9), (5, -5)], 1)


@pytest.mark.parametrize("method", METHODS)
def test_a_picture_has_no_bands_or_seams(method):
    """A band is a spike in the spectrum of the steps between cells, and a seam is a row or column of large steps."""
    side, model = 48 if method == "lu" else 128, Model.parse("1 exponential(60)")
    xy = np.random.default_rng(0).uniform(0, side, (12, 2))
    samples = Samples(xy, np.sin(xy[:, 0] / 40))
    drawn = fields(Simulator(Grid(0, side, 1, side, side), model, samples, method=method), 12)
    for steps in (np.diff(drawn, axis=1), np.diff(drawn, axis=2).transpose(0, 2, 1)):
        lines = (steps**2).mean(axis=2)
        pooled = lines.std(axis=0, ddof=1).mean() / np.sqrt(len(lines))
        assert np.abs(lines.mean(axis=0) - lines.mean()).max() < 1.1 * limit(2 * side) * pooled
    rough = np.diff(np.diff(drawn, axis=1), axis=2)
    power = np.abs(np.fft.fft2(rough))[:, side // 6 : -side // 6, side // 6 : side // 2] ** 2
    frequencies = np.arange(side - 1)[side // 6 : -side // 6, None], np.arange(side - 1)[side // 6 : side // 2]
    lags = np.arange(-6, 7)
    covariance = -model.semivariance(np.hypot(*np.mgrid[-7:8, -7:8]))
    covariance = np.diff(np.diff(covariance, 2, axis=0), 2, axis=1)
    waves = [np.cos(2 * np.pi * frequency[..., None] * lags / (side - 1)) for frequency in frequencies]
    expected = np.einsum("ia,ab,jb->ij", waves[0][:, 0], covariance, waves[1]) * (side - 1) ** 2
    # In a Gaussian field each ratio is exponential. No one wave may hold a visible part of the fine detail.
    assert (power / expected).mean() == pytest.approx(1, abs=0.05)
    assert (power / expected).max() < max(np.log(1000 * power.size), 0.015 * power[0].size)


class UnitNoise:
    """A stream of zeros with a single one, which draws one column of a linear method's matrix."""

    def __init__(self, place):
        self.place = place

    def standard_normal(self, size=None, dtype=float, out=None):
        out = np.empty(size, dtype) if out is None else out
        out[...] = (np.arange(out.size) == self.place).reshape(out.shape)
        self.place -= out.size
        return out


def covariance_errors(method, text, neighbours=NEIGHBOURS):
    """Between all cells and 60 samples. These methods are linear in their noise, so no sampling is needed."""
    model, grid = Model.parse(text), Grid(0, 1000, 40, 25, 25)
    sites = place_samples(grid, np.arange(grid.cells), random_survey(60)[0], 0.0)[0]
    generator = make_generator(method, model, sites, np.random.default_rng(0), neighbours)[0]
    counter = UnitNoise(0)
    generator.draw([counter])
    columns = generator.draw([UnitNoise(place) for place in range(-counter.place)]).astype(float)
    return np.abs(columns.T @ columns - (1 - plain.gamma(model, sites.positions(), sites.positions())))


@pytest.mark.parametrize("text", ["1 spherical(500, minor=200, azimuth=45)", "1 exponential(100)", "1 gaussian(150)"])
def test_the_covariances_are_as_exact_as_the_docs_say(text):
    assert covariance_errors("lu", text).max() < 1e-6
    embedded = covariance_errors("circulant", text)
    assert embedded[:625, :625].max() < 1e-6
    assert embedded.max() < 0.005
    sequential = covariance_errors("sequential", text)
    assert np.sqrt((sequential**2).mean()) < 0.01
    assert sequential.max() < 0.09
    assert covariance_errors("sequential", text, 100).mean() < sequential.mean() / 2


class PicklingExecutor(Executor):
    """As a cluster does: the function, its task and its result all travel as bytes."""

    def submit(self, function, task):
        future = Future()
        function, task = pickle.loads(pickle.dumps((function, task)))
        future.set_result(pickle.loads(pickle.dumps(function(task))))
        return future


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("most", [0, 8])
def test_the_seed_alone_decides_the_fields(method, most, monkeypatch):
    monkeypatch.setattr(ensemble, "REALIZATIONS_PER_TASK", (2, 3))

    def drawn(realizations=11, seed=5, executor=None):
        simulator = Simulator(GRID, NESTED, survey()[0], Search(most), method=method, seed=seed)
        return fields(simulator, realizations, executor=executor)

    first = drawn()
    for executor in (ThreadPoolExecutor(1), ThreadPoolExecutor(5), PicklingExecutor()):
        with executor:
            assert_array_equal(drawn(executor=executor), first)
    assert_allclose(drawn(4), first[:4], atol=1e-5)
    assert len({field.tobytes() for field in [*first, *drawn(seed=6)]}) == 22


def test_summaries_are_those_of_the_fields(monkeypatch):
    monkeypatch.setattr(ensemble, "REALIZATIONS_PER_TASK", (2, 7))
    inside = np.random.default_rng(0).random(GRID.shape) < 0.8
    simulator = Simulator(Tile(GRID, 0, 0, 16, 16, inside), Model.parse(f"{NESTED}; transform=ln"), survey()[0])
    zones, options = [np.arange(100), np.arange(50, 256), np.flatnonzero(~inside)], {"threshold": 5.0, "bounds": (2, 9)}
    summary, drawn = simulate(simulator, 30, zones=zones, **options), fields(simulator, 30, **options).reshape(30, -1)
    assert_array_equal(np.isfinite(drawn[0]), inside.ravel())
    own = drawn[:, simulator.cells]
    assert_allclose(summary.mean, own.mean(axis=0), rtol=1e-6)
    assert_allclose(summary.standard_deviation, own.std(axis=0, ddof=1), atol=1e-6)
    assert_array_equal(summary.probability, (own > 5).mean(axis=0))
    assert summary.bounded == np.isin(own, (2, 9)).sum() > 0
    means, areas = (summary.zone_statistics(series) for series in (summary.zone_means, summary.zone_areas))
    for index, zone in ((0, zones[0]), (1, zones[1]), (3, np.arange(256))):
        for found, each in (
            (means, np.nanmean(drawn[:, zone], axis=1)),
            (areas, (drawn[:, zone] > 5).sum(1) * 62.5**2),
        ):
            assert_allclose(found[:, index], [each.mean(), *np.percentile(each, [5, 50, 95])], rtol=1e-6)
    assert np.isnan(means[:, 2]).all()


def test_memory_does_not_grow_with_the_realizations(monkeypatch):
    monkeypatch.setattr(ensemble, "REALIZATIONS_PER_TASK", (2, 10))
    simulator = Simulator(Grid(0, 0, 1, 100, 100), Model.parse("1 spherical(10)"))
    tracemalloc.start()
    with ThreadPoolExecutor(1) as executor:
        simulate(simulator, 1000, threshold=1.0, executor=executor)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 1000 * 100**2 * 4 / 5


def test_logarithms_return_to_the_fields_units():
    summary = simulate(Simulator(GRID, Model.parse("0.2 nugget + 0.3 spherical(150); transform=ln"), mean=2.0), 500)
    means = np.ravel(summary.zone_means)
    assert abs(means.mean() - np.exp(2 + 0.5 / 2)) < limit(1) * stats.sem(means)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("factor", [1e-9, 1e9])
def test_units_and_origin_change_nothing(method, factor):
    samples = survey()[0]
    text = "{} nugget + {} spherical(400)".format
    usual = fields(Simulator(GRID, Model.parse(text(0.1, 1)), samples, method=method), 2)
    moved, grid = Samples(samples.xy + 1e7, samples.values * factor), Grid(1e7, 1e7 + 1000, 62.5, 16, 16)
    simulator = Simulator(grid, Model.parse(text(0.1 * factor**2, factor**2)), moved, method=method)
    assert_allclose(fields(simulator, 2) / factor, usual, atol=1e-4)


@pytest.mark.parametrize(
    ("model", "side", "expected"),
    [
        ("1 spherical(20)", 200, "circulant"),
        ("1 gaussian(30)", 200, "circulant"),
        ("1 linear", 200, "bands"),
        ("1 j0(5)", 200, "bands"),
        ("1 linear", 12, "lu"),
        ("1 nugget", 12, "noise"),
    ],
)
def test_the_automatic_method(model, side, expected):
    assert Simulator(Grid(0, 0, 1, side, side), Model.parse(model)).method == expected


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (9, 1)])
def test_the_smallest_grids(method, shape):
    for samples in (None, survey()[0]):
        assert np.isfinite(fields(Simulator(Grid(300, 700, 50, *shape), NESTED, samples, method=method), 2)).all()


@pytest.mark.parametrize("method", METHODS)
def test_a_gaussian_model_without_a_nugget_gives_no_wild_values(method):
    samples = Samples(*random_survey(200))
    simulator = Simulator(GRID, Model.parse("1 gaussian(300)"), samples, method=method)
    assert "stabilised" in simulator.warnings[0]
    assert np.abs(fields(simulator, 5)).max() < 8


@pytest.mark.parametrize(
    ("side", "model", "method", "words"),
    [
        (101, "1 spherical(9)", "lu", "at most 10,000 cells"),
        (9, "1 j0(3)", "sequential", "Use turning bands"),
        (9, "1 linear", "circulant", "levels off"),
        (6000, "1 linear", "automatic", "at most 25,000,000"),
        (9, "1 spherical(9); threshold=3", "automatic", "indicator"),
        (9, "1 spherical(9); transform=normalscore", "automatic", "`conditioning`"),
        (9, "1 spherical(9); trend=linear", "automatic", "`conditioning`"),
    ],
)
def test_refusals(side, model, method, words):
    with pytest.raises(GeostatsError, match=words):
        Simulator(Grid(0, 0, 1, side, side), Model.parse(model), method=method)


@pytest.mark.parametrize("method", ["sequential", "lu"])
def test_the_preparation_can_be_cancelled(method):
    with pytest.raises(Cancelled):
        Simulator(Grid(0, 0, 1, 40, 40), NESTED, method=method, progress=lambda done: done > 0.5)


@pytest.mark.parametrize("errors", [None, 0.3])
def test_a_realization_and_its_mirror_image_average_to_the_kriged_map(errors):
    xy, z = random_survey(30)
    samples = Samples(xy, z, errors=errors and np.full(30, errors))
    simulator = Simulator(GRID, NESTED, samples)
    drawn = simulator.mirrored_departures(range(3))
    assert_allclose(drawn[:3], simulator.departures(range(3)), atol=1e-5)
    kriged = krige(samples, CENTRES[simulator.cells], NESTED).prediction
    assert_allclose((drawn[:3] + drawn[3:]) / 2 + simulator.trend, np.tile(kriged, (3, 1)), atol=1e-4)
    assert np.abs(drawn[:3] - drawn[3:]).mean() > 0.5
