"""The error that a pass shares: its kernel against a plain solution, its fit, and what it gains on simulated fields."""

import numpy as np
import pytest

from isarithm import geostats
from isarithm.geostats import GeostatsError, Grid, Model, Samples, Search, automatic_fit, krige
from isarithm.geostats.data.along_tracks import with_tracks
from isarithm.geostats.solvers import choice
from isarithm.geostats.solvers.neighbours.finder import patches_of
from isarithm.geostats.solvers.neighbours.finding import finder_for
from support.data import random_survey, shared_file
from support.passes import swaths
from support.plain_methods import solve, straight

MODEL = "0.1 nugget + 1 exponential(60) + 0.5 track(80)"


def plain_matrix(xy, passes):
    lags = straight(xy, xy)
    return np.exp(-lags / 60) + 0.5 * np.exp(-lags / 80) * (passes[:, None] == passes) + 0.1 * np.eye(len(xy))


@pytest.mark.parametrize(
    ("search", "tolerance"), [(Search(0), 1e-9), (Search(0, radius=1e4), 1e-9), ("iterative", 0.01)], ids=str
)
def test_kriging_filters_the_errors_as_the_plain_solution_does(search, tolerance, monkeypatch):
    survey = swaths(passes=6, length=100)
    if search == "iterative":
        search = Search(0)
        monkeypatch.setattr(choice, "MOST_FACTORED", 100)
    targets = np.vstack([survey.inside(5), survey.xy[[70]]])
    found, among = (
        krige(Samples(survey.xy, survey.values), targets, MODEL, search=search),
        plain_matrix(survey.xy, survey.passes),
    )
    for index, lags in enumerate(straight(targets, survey.xy)):
        weights, variance, _ = solve(
            among, np.ones((len(among), 1)), np.exp(-lags / 60) + 0.1 * (lags == 0), [1.0], 1.1
        )
        assert found.prediction[index] == pytest.approx(weights @ survey.values, abs=tolerance)
        assert variance * (1 - 1e-9) <= found.variance[index] <= variance * (1 + 15 * tolerance)


def test_the_fit_is_at_the_peak_of_the_plain_likelihood():
    survey = swaths(passes=6, length=100)
    fit = geostats.fit_likelihood(Samples(survey.xy, survey.values), structures="exponential + track", anisotropy="no")
    lags, same = straight(survey.xy, survey.xy), survey.passes[:, None] == survey.passes

    def deviance(nugget, sill, distance, track_sill, track_distance):
        matrix = (
            sill * np.exp(-lags / distance)
            + track_sill * same * np.exp(-lags / track_distance)
            + nugget * np.eye(len(lags))
        )
        inverse = np.linalg.inv(matrix)
        residuals = survey.values - inverse.sum(axis=0) @ survey.values / inverse.sum()
        return np.linalg.slogdet(matrix)[1] + np.log(inverse.sum()) + residuals @ inverse @ residuals

    (term,), track = fit.model.terms, fit.model.track
    best = np.array([fit.model.nugget, term.sill, term.distance, track.sill, track.distance])
    assert -2 * fit.log_likelihood == pytest.approx(deviance(*best) + (len(lags) - 1) * np.log(2 * np.pi), abs=0.01)
    assert all(
        deviance(*(best * (1 + step))) > deviance(*best) - 1e-3 for step in 0.05 * np.vstack([np.eye(5), -np.eye(5)])
    )
    assert [row.structure for row in fit.estimates].count("track") == 2


def test_a_short_neighbourhood_reaches_across_many_passes():
    survey = swaths(passes=20, length=200, step=1)
    samples, targets = Samples(survey.xy, survey.values), survey.inside(200)
    near = krige(samples, targets, MODEL, search=Search(32)).prediction - survey.truth(targets)
    blind = krige(samples, targets, MODEL.partition(" + 0.5")[0], search=Search(32)).prediction - survey.truth(targets)
    assert near.std() < 0.75 * blind.std()


def test_validation_holds_out_whole_passes():
    survey = swaths(passes=5, length=60)
    result, among = (
        geostats.cross_validate(Samples(survey.xy, survey.values), MODEL),
        plain_matrix(survey.xy, survey.passes),
    )
    for own in (40, 75):
        rest = survey.passes != survey.passes[own]
        weights, variance, _ = solve(among[np.ix_(rest, rest)], np.ones((rest.sum(), 1)), among[rest, own], [1.0], 1.6)
        assert result.predicted[own] == pytest.approx(weights @ survey.values[rest], abs=0.1)
        assert result.variance[own] == pytest.approx(variance, rel=0.02)


@pytest.mark.parametrize(("pass_error", "stretch", "most"), [(0.7, 1, 0.7), (0, 1, 1.03), (0.7, 4, 0.7)])
def test_the_automatic_model_finds_the_errors_and_keeps_true_anisotropy(pass_error, stretch, most):
    survey = swaths(passes=16, length=200, pass_error=pass_error, stretch=stretch, seed=1)
    samples, targets = Samples(survey.xy, survey.values), survey.inside(300)
    model = automatic_fit(with_tracks(samples)).model
    errors = [krige(samples, targets, each).prediction - survey.truth(targets) for each in (model, None)]
    assert np.mean(errors[0] ** 2) ** 0.5 <= most * np.mean(errors[1] ** 2) ** 0.5
    assert (model.track is not None) == bool(pass_error)
    if stretch > 1:
        main = max(model.terms, key=lambda term: term.sill)
        assert main.distance > 2 * main.minor
        assert abs((main.azimuth + 90) % 180 - 90) < 15  # the passes run east and west


def test_the_text_round_trips_and_what_cannot_take_it_refuses():
    assert str(Model.parse("0.5 TRACK( 80 ) + 0.1 nugget + 1 exponential(60)")) == MODEL
    survey = swaths(passes=5, length=60)
    samples = Samples(survey.xy, survey.values)
    for message, call in {
        "only one": lambda: Model.parse(f"{MODEL} + 1 track(9)"),
        "follow no passes": lambda: krige(Samples(*random_survey()), [(0, 0)], MODEL),
        "cannot take errors along tracks": lambda: geostats.simulate(samples, Grid(0, 9, 1, 9, 9), MODEL),
        "Fit model by likelihood": lambda: geostats.fit_variogram(
            geostats.experimental_variogram(samples), "linear + track"
        ),
        "structure for the field": lambda: geostats.fit_likelihood(samples, structures="track"),
    }.items():
        with pytest.raises(GeostatsError, match=message):
            call()


def test_a_real_harvest_gets_a_lasting_error_and_no_stripes_along_its_headland():
    table = np.genfromtxt(shared_file("yield_latin1.csv"), delimiter=",", skip_header=1, encoding="latin1")
    xy = table[:, 1:3] * 111_000 * np.array([np.cos(np.radians(35.65)), 1])
    model = automatic_fit(with_tracks(Samples(xy, table[:, 12]))).model
    assert not model.is_anisotropic
    assert model.track.distance > 5 * 12.8  # swaths
    assert model.bounded_sill > model.track.sill


def test_a_patch_of_cells_finds_the_records_that_each_cell_would_alone():
    random = np.random.default_rng(0)
    line, step = np.divmod(np.arange(3000), 150)
    xy = np.column_stack([9.0 * line, 2.0 * np.where(line % 2, 149 - step, step)]) + random.normal(0, 0.1, (3000, 2))
    finder = finder_for([with_tracks(Samples(xy, random.normal(size=3000)))], Search(48))
    tile = Grid(-10, 100, 1.0, 48, 48).whole()
    (alone,) = finder.of_points(tile.centres(), np.arange(48 * 48))
    together = {}
    for found in finder.of_patches(tile.centres(), patches_of(tile, 4)):
        for targets, candidates, chosen in zip(*found):
            together.update({target: set(candidates[own]) for target, own in zip(targets, chosen.T)})
    assert [together[cell] for cell in range(48 * 48)] == [set(row) for row in alone.candidates]
