"""Map samples of dates that borrow from each other, and Change over time."""

import csv

import numpy as np
import pytest
from numpy.testing import assert_allclose

from isarithm.geostats.jobs.maps import borrowing
from support.layers import box, point_layer, polygon_layer
from support.monitoring import MODEL, network, on_days, plain_kriging
from support.qgis_session import error_of, run

CORNER = np.array([180_000, 330_000])
SITE = box(*CORNER, *(CORNER + 300))
VISITS, VALUES = network()
DAYS = np.unique(VISITS[:, 2])
COARSE = {"PIXEL_SIZE": 30}


def layer_of(visits, values, **columns):
    dates = [str(np.datetime64("2020-01-01") + np.timedelta64(int(day), "D")) for day in visits[:, 2]]
    return point_layer(visits[:, :2] + CORNER, z=np.asarray(values).tolist(), date=dates, **columns)


def plume(fall=0.0):
    """Six rounds at 16 wells, with non-detects. The four at the source miss the last."""
    random = np.random.default_rng(0)
    wells = 40 + 70.0 * np.indices((4, 4)).reshape(2, -1).T + random.uniform(-10, 10, (16, 2))
    visits = on_days(wells, *(91 * np.arange(6) + 20))
    distances = np.linalg.norm(visits[:, :2] - 145, axis=1)
    values = (0.8 + 2000 * np.exp(-((distances / 50) ** 2))) * random.lognormal(-fall * visits[:, 2] / 455, 0.3)
    kept = (distances > 80) | (visits[:, 2] < visits[-1, 2])
    texts = [f"{value:.1f}" if value > 1 else "<1" for value in values[kept]]
    return layer_of(visits[kept], texts, well=[f"W{number % 16}" for number in np.flatnonzero(kept)])


def mapped(layer, **parameters):
    return run("mapsamples", INPUT=layer, FIELDS=["z"], GROUP_FIELD="date", **{**COARSE, **parameters})


def test_a_plume_stays_when_its_wells_miss_a_round():
    centre = point_layer([CORNER + 145.0])
    result = mapped(plume(), THRESHOLD=50, TARGETS=centre, report=True)
    assert "borrows from the other dates" in result.report
    assert result.table("OUTPUT_TARGETS")["p_exceed"][-1] > 0.8


@pytest.mark.parametrize("window", [2000, 60])
def test_a_given_model_of_time_maps_every_date_even_of_one_sample(window, monkeypatch):
    monkeypatch.setattr(borrowing, "MOST_IN_WINDOW", window)
    visits = np.vstack([VISITS, (*VISITS[0, :2], DAYS[-1] + 20)])
    values = np.append(VALUES, 11.0)
    xy = np.array([(100.0, 120.0), VISITS[1, :2]])
    found = mapped(layer_of(visits, values), MODEL=MODEL, TARGETS=point_layer(xy + CORNER))
    expected = plain_kriging(visits, values, on_days(xy, *DAYS, DAYS[-1] + 20))[0]
    assert_allclose(found.table("OUTPUT_TARGETS")["predicted"], expected, atol=1e-6 if window == 2000 else 0.2)


def test_polygons_get_a_mean_on_each_date():
    found = mapped(layer_of(VISITS, VALUES), MODEL=MODEL, TARGETS=polygon_layer([SITE]))
    nodes = 7.5 + 15.0 * np.indices((20, 20)).reshape(2, -1).T
    expected = [plain_kriging(VISITS, VALUES, on_days(nodes, day))[0].mean() for day in DAYS]
    assert_allclose(found.table("OUTPUT_TARGETS")["predicted"], expected, atol=0.02)


def test_a_given_model_of_space_keeps_each_date_to_itself():
    assert "borrow" not in mapped(layer_of(VISITS, VALUES), MODEL="0.3 nugget + 1 exponential(120)").notes


def test_visits_on_days_of_their_own_are_mapped_and_can_be_gathered():
    visits = on_days(np.unique(VISITS[:, :2], axis=0), 10, 100)
    visits[:, 2] += np.arange(len(visits)) % 14
    layer = layer_of(visits, 5 + np.sin(visits[:, 0] / 80) + visits[:, 2] / 100)
    by_date = mapped(layer, OUTPUT_TABLE="TEMPORARY_OUTPUT")
    assert "too few samples" in by_date.notes and set(by_date.table("OUTPUT_TABLE")["samples"]) == {1}
    by_quarter = mapped(layer, PERIOD=2, OUTPUT_TABLE="TEMPORARY_OUTPUT")
    assert list(by_quarter.table("OUTPUT_TABLE")["group"]) == ["2020-Q1", "2020-Q2"]


def test_a_period_needs_dates():
    layer = layer_of(VISITS, VALUES, crew=np.resize(["a", "b"], len(VALUES)).tolist())
    assert "holds none" in error_of("mapsamples", INPUT=layer, FIELDS=["z"], GROUP_FIELD="crew", PERIOD=1)
    assert "GROUP_FIELD" in error_of("mapsamples", INPUT=layer, FIELDS=["z"], PERIOD=1)


def test_change_finds_a_fall_and_says_so_first():
    result = run("change", INPUT=plume(fall=2), FIELD="z", TIME_FIELD="date", THRESHOLD=50, PIXEL_SIZE=15, report=True)
    assert result["CHANGE_LOWER"] < result["CHANGE"] < result["CHANGE_UPPER"] < 0
    opening = result.report[:900]
    assert "fell" in opening and "more than chance" in opening and "area above 50" in opening
    sites = result.table("OUTPUT_SITES")
    assert sorted(sites["site"]) == sorted(f"W{number}" for number in range(16))
    assert "falling" in set(sites["trend"]) and sorted(sites["drop_rank"]) == list(range(1, 17))
    assert np.nanmin(result.raster()) < -100 and np.nanmedian(result.raster("OUTPUT_PROBABILITY")) < 0.05


def test_change_gives_each_zone_its_means_and_totals(tmp_path):
    random = np.random.default_rng(1)
    visits = on_days(random.uniform(0, 300, (60, 2)), 0, 1500)
    gain = np.where((visits[:, 2] > 0) & (visits[:, 0] < 150), 6.0, 0.0)
    values = 60 + np.tile(random.normal(0, 5, 60), 2) + gain + random.normal(0, 1, 120)
    west, east = (box(*(CORNER + [left, 0]), *(CORNER + [left + 120, 300])) for left in (0, 180))  # noqa: RUF005
    asked = {"FIELD": "z", "TIME_FIELD": "date", "UNIT": "t/ha", "MASK": polygon_layer([SITE]), "PIXEL_SIZE": 30}
    zones = polygon_layer([west, east], plot=["west", "east"])
    result = run(
        "change", INPUT=layer_of(visits, values), ZONES=zones, OUTPUT_TABLE=tmp_path / "table.csv", report=True, **asked
    )
    with (tmp_path / "table.csv").open(encoding="utf-8-sig") as file:
        last = {row["zone"]: row for row in csv.DictReader(file)}
    assert [float(last[name]["change"]) for name in ("west", "east")] == pytest.approx([6, 0], abs=0.7)
    whole = last["Whole site"]
    assert float(whole["total"]) == pytest.approx(9 * float(whole["mean"]), rel=1e-3)
    assert float(whole["change"]) == pytest.approx(result["CHANGE"])
    assert "Total (t)" in result.report


def test_no_change_could_be_chance_and_the_seed_repeats():
    visits = on_days(np.random.default_rng(2).uniform(0, 300, (20, 2)), 0, 400)
    values = 10 + np.sin(visits[:, 0] / 60) + np.tile([0.2, -0.2], 20) * np.repeat([1, -1], 20)
    first, second = (
        run("change", INPUT=layer_of(visits, values), FIELD="z", TIME_FIELD="date", **COARSE) for _ in "12"
    )
    assert first["CHANGE_LOWER"] < 0 < first["CHANGE_UPPER"] and "could be chance" in first.notes
    assert first["CHANGE_LOWER"] == second["CHANGE_LOWER"]


@pytest.mark.parametrize(
    ("values", "parameters", "fact"),
    [
        (VALUES, {"TIME_FIELD": "well"}, "does not hold dates"),
        (VALUES, {"TIME_FIELD": "z"}, "are the same"),
        (VALUES, {"TIME_FIELD": "year"}, "one period"),
        (["<1"] * len(VALUES), {"TIME_FIELD": "date"}, "detect"),
    ],
)
def test_change_refuses_what_shows_none(values, parameters, fact):
    layer = layer_of(VISITS, values, well=["W"] * len(VALUES), year=[2020] * len(VALUES))
    assert fact in error_of("change", INPUT=layer, FIELD="z", **parameters)
