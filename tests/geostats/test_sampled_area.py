import numpy as np
import pytest
from matplotlib.path import Path
from scipy import ndimage, spatial

from isarithm.geostats import GeostatsError
from isarithm.geostats.data.breaks import centred_breaks, round_breaks
from isarithm.geostats.data.grid import Grid
from isarithm.geostats.data.sampled_area import Hull, SampledArea
from support.data import EXAMPLES, lattice, meuse_table, positions, read_csv

RADIUS = 6_371_008.8
FIELDS = np.array([(0, 0), (5000, 0), (2500, 4330)])


def scattered(size, side=400, seed=0):
    return np.random.default_rng(seed).uniform(0, side, (size, 2))


def mask_of(area, pixel=None):
    grid = Grid.covering(area.bounds, pixel)
    return grid, area.inside(grid.whole())


def test_meuse_is_near_the_surveyors_own_outline():
    area, cells = SampledArea(positions(meuse_table())), positions(read_csv(EXAMPLES / "meuse_grid.csv"))
    theirs, shared = len(cells) * 40**2, area.contains(cells).sum() * 40**2
    assert area.area == pytest.approx(theirs, rel=0.03)
    assert shared / (area.area + theirs - shared) > 0.84


def test_it_is_the_closing_that_distance_transforms_give():
    xy = positions(meuse_table())
    spacing = np.sqrt(spatial.ConvexHull(xy).volume / len(xy))
    grid = Grid.covering((*(xy.min(axis=0) - 900), *(xy.max(axis=0) + 900)), 12)
    grown = spatial.cKDTree(xy).query(grid.whole().centres())[0].reshape(grid.shape) < 4 * spacing
    closed = ndimage.distance_transform_edt(grown, 12) > 3.4 * spacing
    assert (SampledArea(xy).inside(grid.whole()) != closed).sum() < 0.02 * closed.sum()


@pytest.mark.parametrize("direction", [(1, 0), (0, 1), (0.6, 0.8)])
@pytest.mark.parametrize("size", [10, 2000])
def test_a_transect_is_one_narrow_strip(direction, size):
    area = SampledArea(np.outer(np.linspace(0, 900, size), direction) + 5e5)
    assert ndimage.label(mask_of(area)[1])[1] == 1
    assert 10 < area.area / 900 < 140


@pytest.mark.parametrize(("size", "least"), [(10, 28), (40, 44), (30_000, 47)])
def test_three_distant_fields_of_16_hectares_stay_apart(size, least):
    area = SampledArea(np.vstack([scattered(size, seed=seed) + corner for seed, corner in enumerate(FIELDS)]))
    assert least < area.area / 1e4 < 54
    assert len(area.boxes) == 3
    assert area.contains(FIELDS + 200).all()


def test_replicates_and_parallel_transects_are_one_survey():
    replicates = (scattered(25, 5000)[:, None] + np.random.default_rng(1).normal(0, 4, (25, 6, 2))).reshape(-1, 2)
    assert SampledArea(replicates).area > 0.7 * 5000**2
    transects = np.array([(5.0 * along, 100.0 * line) for along in range(100) for line in range(4)])
    assert SampledArea(transects).area == pytest.approx(500 * 300, rel=0.1)


def test_an_island_is_left_out_and_a_stray_sample_gets_only_its_own_ground():
    ring = lattice(40, 10)[np.hypot(*(lattice(40, 10) - 195).T) > 90]
    area = SampledArea(np.vstack([ring, [(3000, 200)]]))
    assert area.contains(np.array([(195, 195), (55, 55), (1500, 200), (3003, 200)])).tolist() == [0, 1, 0, 1]


@pytest.mark.parametrize("seed", range(8))
def test_it_holds_every_sample_and_tiles_agree_with_points_at_any_pixel(seed):
    random = np.random.default_rng(seed)
    xy = random.standard_t(2, (random.integers(3, 200), 2)) * 10 ** random.uniform(-2, 4, 2) + 1e6
    area = SampledArea(xy)
    assert area.contains(xy).all()
    grid = Grid.covering(area.bounds, np.ptp(xy, axis=0).max() / random.uniform(3, 150))
    for tile in grid.tiles(50):
        assert np.array_equal(area.inside(tile).ravel(), area.contains(tile.centres()))
    assert SampledArea(xy[::-1]).area == pytest.approx(area.area, rel=1e-3)


def test_on_the_sphere_a_cap_has_its_area_wherever_it_lies():
    random = np.random.default_rng(0)
    north = np.degrees(np.arcsin(random.uniform(np.sin(np.radians(60)), 1, 3000)))
    polar = SampledArea(np.column_stack([random.uniform(-180, 180, 3000), north]), sphere=True)
    assert polar.area == pytest.approx(2 * np.pi * RADIUS**2 * (1 - np.sin(np.radians(60))), rel=0.04)
    assert polar.bounds == pytest.approx((-180, 59.5, 180, 90), abs=0.5)
    grid, inside = mask_of(polar, 2)
    assert np.array_equal(inside.ravel(), polar.contains(grid.whole().centres()))
    astride = SampledArea(lattice(11) + np.array([175, -5]), sphere=True)
    assert astride.contains(np.array([(-179.5, 0.5), (180.5, 0.5), (0, 0), (-170, 0)])).tolist() == [1, 1, 0, 0]
    assert astride.bounds == pytest.approx((174.4, -5.6, 185.6, 5.6), abs=0.1)
    assert astride.area == pytest.approx(SampledArea(lattice(11, np.radians(RADIUS))).area, rel=0.01)


def test_samples_all_over_the_globe_cover_it():
    random = np.random.default_rng(0)
    places = np.column_stack([random.uniform(0, 360, 200), np.degrees(np.arcsin(random.uniform(-1, 1, 200)))])
    area = SampledArea(places, sphere=True)
    assert area.area == pytest.approx(4 * np.pi * RADIUS**2, rel=1e-3)
    assert area.bounds == (0, -90, 360, 90)


def test_the_hull_covers_the_cells_of_its_polygon():
    xy, tile = scattered(20), Grid.covering((0, 0, 400, 400), 7).whole()
    polygon = Path(xy[spatial.ConvexHull(xy).vertices])
    assert np.array_equal(Hull(xy).inside(tile).ravel(), polygon.contains_points(tile.centres()))
    with pytest.raises(GeostatsError, match="on a line"):
        Hull(np.outer(np.arange(5.0), (1, 2)))


@pytest.mark.parametrize("scale", [1e-9, 1, 1e7])
@pytest.mark.parametrize("kind", ["normal", "skewed", "plume", "mirrored", "offset"])
def test_breaks_are_round_and_no_class_takes_half_of_the_map(kind, scale):
    z = np.random.default_rng(0).normal(size=5000)
    shapes = {"normal": z, "skewed": np.exp(z), "plume": np.exp(4 * z), "mirrored": -np.exp(2 * z), "offset": 900 + z}
    values = shapes[kind] * scale
    breaks = round_breaks(values)
    sizes = np.bincount(np.searchsorted(breaks, values))
    assert 5 <= len(sizes) == len(breaks) + 1 <= 9
    assert sizes.min() > 0 and sizes.max() < 2500
    assert breaks == [float(f"{value:.{4 if kind == 'offset' else 2}g}") for value in breaks]


def test_flat_empty_and_mostly_zero_maps_have_breaks_too():
    assert round_breaks(np.full(9, 7.25)) == [7.25]
    assert round_breaks(np.full(9, np.nan)) == []
    assert all(0 < value < 40 for value in round_breaks(np.append(np.zeros(2000), [3, 40])))
    assert centred_breaks(np.zeros(3)) == [-value for value in reversed(centred_breaks(np.zeros(3)))]
