"""The numbers of a change, against plain solutions."""

import itertools

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

from isarithm import geostats
from isarithm.geostats import Grid, Samples
from isarithm.geostats.data.notation.groups import read_groups
from isarithm.geostats.data.targets import Targets
from isarithm.geostats.fields.choice import Wishes
from isarithm.geostats.fields.time_network import TimeNetwork
from isarithm.geostats.jobs.amounts.ground import Ground
from isarithm.geostats.jobs.change.dropping import dropping
from isarithm.geostats.jobs.change.estimate import estimate_change, nodes_of
from isarithm.geostats.jobs.change.fitting import field_for_change, suitable_period
from isarithm.geostats.jobs.change.maps import ChangeMaps
from isarithm.geostats.jobs.change.simulation import RoundSimulator
from isarithm.geostats.jobs.change.trends import trend_of
from support.monitoring import MODEL, network, on_days, plain_kriging

VISITS, VALUES = network()
DAYS = np.unique(VISITS[:, 2])
GRID = Grid(0, 300, 50, 6, 6)
GROUND = Ground(GRID, np.arange(GRID.cells))
NODES = nodes_of(GROUND)
STUDENT = 13 / 11  # the variance of Student's t for 14 sites


@pytest.fixture(scope="module")
def field():
    return geostats.fit(Samples(VISITS[:, :2], VALUES, times=VISITS[:, 2]), MODEL)


def test_joint_draws_have_the_kriged_means_and_covariances(field):
    xy = NODES.xy[[0, 14, 15]]
    draws = RoundSimulator(TimeNetwork(field.surfaces[0]), Targets(xy), 1).draw(20_000).reshape(-1, 20_000)
    predicted, errors = plain_kriging(VISITS, VALUES, on_days(xy, *DAYS), smooth=True)
    assert_allclose(draws.mean(axis=1), predicted, atol=0.03)
    assert_allclose(np.cov(draws), STUDENT * errors, atol=0.05)


def test_the_mean_and_the_area_equal_those_of_plain_kriging(field):
    change = estimate_change(TimeNetwork(field.surfaces[0]), GROUND, threshold=10.0)
    predicted, errors = plain_kriging(VISITS, VALUES, on_days(NODES.xy, DAYS[0], DAYS[-1]), smooth=True)
    contrast = np.repeat([-1, 1], len(NODES)) / len(NODES)
    margin = stats.t.ppf(0.95, 13) * np.sqrt(contrast @ errors @ contrast)
    expected = contrast @ predicted + margin * np.array([0, -1, 1])
    assert_allclose(np.ravel(change.mean.change), expected, atol=0.15 * margin)
    chances = stats.norm.sf(10.0, predicted, np.sqrt(np.diag(errors) + 0.45)).reshape(2, -1)
    assert_allclose(change.area.by_round.value[[0, -1], 0] / 300**2, chances.mean(axis=1), atol=0.015)


def test_the_maps_equal_those_of_plain_kriging(field):
    change, probability = ChangeMaps(field, TimeNetwork(field.surfaces[0]))(GRID.whole()).bands
    predicted, errors = plain_kriging(VISITS, VALUES, on_days(NODES.xy, DAYS[0], DAYS[-1]), smooth=True)
    rises = np.hstack([-np.eye(len(NODES)), np.eye(len(NODES))])
    assert_allclose(change.ravel(), rises @ predicted, atol=1e-6)
    assert_allclose(probability.ravel(), stats.norm.cdf(rises @ predicted / np.sqrt(np.diag(rises @ errors @ rises.T))))


def test_two_surveys_gain_from_their_pairing():
    random = np.random.default_rng(0)
    visits = on_days(random.uniform(0, 300, (50, 2)), 0, 2000)
    values = 60 + np.tile(random.normal(0, 10, 50), 2) + random.normal(0, 1, 100) + np.repeat([0, 0.8], 50)
    paired = field_for_change(Samples(visits[:, :2], values, times=visits[:, 2]), Wishes())
    found = estimate_change(TimeNetwork(paired.surfaces[0]), GROUND).mean.change
    differences = values[50:] - values[:50]
    expected = stats.t.interval(0.9, 49, differences.mean(), stats.sem(differences))
    assert_allclose([found.lower[0], found.upper[0]], expected, atol=0.15)


def test_the_loss_of_a_site_is_that_of_kriging_without_it(field):
    time_network = TimeNetwork(field.surfaces[0])
    found = dropping(time_network, NODES)
    targets = on_days(NODES.xy, DAYS[-1])

    def without(sites):
        kept = ~np.isin(time_network.features.site_of, sites)
        predicted, errors = plain_kriging(VISITS[kept], VALUES[kept], targets, smooth=True)
        return predicted, np.diag(errors).mean()

    def loss(before, after):
        return max(after[1] - before[1], np.mean((after[0] - before[0]) ** 2))

    whole = without([])
    alone = np.array([loss(whole, without([site])) for site in range(14)])
    assert_allclose(found.alone, 100 * (np.sqrt(1 + alone / whole[1]) - 1), atol=1e-6)
    first, second = np.argsort(found.rank)[:2]
    both = alone[first] + loss(without([first]), without([first, second]))
    assert first == np.argmin(alone) and sorted(found.rank) == list(range(1, 15))
    assert found.together[second] == pytest.approx(100 * (np.sqrt(1 + both / whole[1]) - 1))


def one_site(values, censored=None):
    """Yearly readings, as some of the samples of a network."""
    count = len(values)
    marks = None if censored is None else [*censored, False, False]
    xy = [(0, 0)] * count + [(1, 0), (0, 1)]
    samples = Samples(xy, [*values, 1, 2], censored=marks, times=365.25 * np.arange(count + 2))
    return samples.subset(np.arange(count))


def test_a_trend_has_the_slope_and_the_p_value_of_the_textbook():
    values = [9.0, 7.5, 8.1, 6.0, 6.4, 4.2, 5.0, 3.1, 3.3, 2.0]
    found = trend_of(one_site(values), 90)
    score = sum(np.sign(later - earlier) for earlier, later in itertools.combinations(values, 2))
    assert found.slope == pytest.approx(stats.theilslopes(values)[0])
    assert found.p_value == pytest.approx(2 * stats.norm.sf((abs(score) - 1) / np.sqrt(10 * 9 * 25 / 18)))
    assert found.verdict == "falling"


def test_a_falling_detection_limit_is_no_trend():
    found = trend_of(one_site([50, 20, 10, 5, 2, 1, 0.4], [True] * 6 + [False]), 90)
    assert (found.verdict, found.slope) == ("no clear trend", 0)
    assert trend_of(one_site([5, 2, 1, 1], [True] * 4), 90).verdict == "never detected"


@pytest.mark.parametrize(
    ("date_of", "period"),
    [
        (lambda site, quarter: f"2020-{3 * quarter + 1}-15", "date"),
        (lambda site, quarter: f"2020-{3 * quarter + 1}-{10 + site % 4}", "month"),
        (lambda site, quarter: f"2020-{3 * quarter + 1 + site % 3}-15", "quarter"),
    ],
)
def test_the_period_is_the_shortest_that_holds_a_round(date_of, period):
    visits = list(itertools.product(range(12), range(4)))
    dates = read_groups([date_of(*visit) for visit in visits], "date")
    xy = np.array([(site, site**2) for site, _ in visits], float)
    assert suitable_period(dates, xy, np.arange(len(visits))) == period


def test_a_site_that_is_needed_is_dropped_last(field):
    time_network = TimeNetwork(field.surfaces[0])
    cheapest = int(dropping(time_network, NODES).rank.argmin())
    ranks = dropping(time_network, NODES, needed={cheapest}).rank
    assert ranks[cheapest] == len(ranks)
