import numpy as np
import pytest
from qgis.core import QgsRenderContext, QgsVectorLayer

from support.data import shared_file
from support.harvest_layers import harvest_layer
from support.harvests import harvest
from support.layers import RD_NEW, box, memory_layer, point_layer, polygon_layer, projected
from support.qgis_session import error_of, run, run_and_load

RECORDS = harvest(passes=12, length=240, delay=5)


def clean(layer=None, **parameters):
    return run("cleantracks", INPUT=layer or harvest_layer(RECORDS), FIELD="yield", **parameters)


def places(layer):
    return np.array([tuple(feature.geometry().asPoint()) for feature in layer.getFeatures()])


@pytest.mark.parametrize("crs", [RD_NEW, "EPSG:4326"])
def test_every_record_is_kept_or_removed_and_the_kept_are_moved_back(crs):
    result = clean(harvest_layer(RECORDS, crs), report=crs == RD_NEW)
    kept, removed = result.table(), result.table("OUTPUT_REMOVED")
    rows, gone = kept["row"].astype(int), removed["row"].astype(int)
    assert sorted([*rows, *gone]) == list(range(len(RECORDS.xy)))
    assert (result["KEPT"], result["REMOVED"], result["PASSES"]) == (len(rows), len(gone), 14)
    np.testing.assert_array_equal(kept["yield"], RECORDS.values[rows])
    np.testing.assert_array_equal(kept["track"], RECORDS.track[rows] + 1)
    assert np.isin(np.flatnonzero(RECORDS.fault != ""), gone).mean() >= 0.9
    assert np.isin(np.flatnonzero(RECORDS.fault == ""), gone).mean() <= 0.03
    assert set(removed["reason"][RECORDS.fault[gone] == "negative"]) == {"negative"}
    assert result["DELAY"] == pytest.approx(5, abs=0.6)
    assert np.median(np.hypot(*(projected(places(result.layer()), crs, RD_NEW) - RECORDS.cut_at[rows]).T)) < 1.2
    np.testing.assert_allclose(
        projected(places(result.layer("OUTPUT_REMOVED")), crs, RD_NEW), RECORDS.xy[gone], 0, 0.01
    )
    assert not result.warnings
    if crs == RD_NEW:
        assert result.html.count("data:image/png") == 4
        assert f"Standing still {np.sum(removed['reason'] == 'standing still')} " in " ".join(result.report.split())


def test_shuffled_rows_need_their_times():
    stamps = [
        f"5/03/2024 {9 + time // 3600:.0f}:{time // 60 % 60:02.0f}:{time % 60:02.0f}" for time in RECORDS.times + 3000
    ]
    layer = harvest_layer(RECORDS, rows=np.random.default_rng(0).permutation(len(stamps)), stamp=stamps)
    in_order = clean(harvest_layer(RECORDS, time=RECORDS.times), TIME_FIELD="time")
    assert sorted(clean(layer, TIME_FIELD="stamp").table()["row"]) == in_order.table()["row"].tolist()
    lost = clean(layer)
    assert "set TIME_FIELD" in lost.warnings
    assert set(lost.table("OUTPUT_REMOVED")["reason"]) == {"empty", "zero", "negative", "global outlier"}


def test_with_every_rule_off_nothing_changes():
    rules = "EMPTY NOT_POSITIVE OUTSIDE STILL SPEED ENDS OVERLAP GLOBAL_OUTLIERS LOCAL_OUTLIERS"
    result = clean(DELAY=0, **{f"REMOVE_{rule}": False for rule in rules.split()})
    assert result["REMOVED"] == 0
    np.testing.assert_array_equal(places(result.layer()), RECORDS.xy)


def test_a_boundary_and_settings_by_hand():
    records = harvest(passes=8, faults=False, angle=0)
    mask = polygon_layer([box(154_990, 462_990, 155_310, 463_050)])
    result = clean(harvest_layer(records), MASK=mask, END_LENGTH=9, DELAY=2)
    removed = result.table("OUTPUT_REMOVED")
    assert removed["row"][removed["reason"] == "outside the field"].tolist() == list(range(900, 1200))
    assert np.sum(removed["reason"] == "pass start") == 6 * 5
    shifts = places(result.layer()) - records.xy[result.table()["row"].astype(int)]
    assert np.abs(shifts[:, 0]).mean() == pytest.approx(4, abs=0.2)
    assert "harvested twice" in clean(harvest_layer(records), SWATH=30).notes


def test_lost_positions_and_numbers_as_text():
    records = harvest(passes=6, faults=False)
    wkts = [f"POINT({x} {y})" for x, y in projected(records.xy, RD_NEW, "EPSG:4326")]
    wkts[40], wkts[300] = None, "POINT(0 0)"
    cells = [f"{value:.2f}".replace(".", ",") for value in records.values]
    layer = memory_layer("Point", wkts, "EPSG:4326", row=np.arange(len(wkts)), **{"yield": cells})
    result = clean(layer)
    reasons = dict(zip(*(result.table("OUTPUT_REMOVED")[name] for name in ("row", "reason"))))
    assert (reasons[40], reasons[300], result["PASSES"]) == ("no position", "outside the field", 6)
    assert len(reasons) < 8
    assert "UTM" in result.notes
    for loaded in run_and_load("cleantracks", INPUT=layer, FIELD="yield").values():
        context, renderer = QgsRenderContext(), loaded.renderer().clone()
        context.expressionContext().setFields(loaded.fields())
        renderer.startRender(context, loaded.fields())
        for feature in loaded.getFeatures():
            context.expressionContext().setFeature(feature)
            assert renderer.willRenderFeature(feature, context)
        renderer.stopRender(context)


def test_bad_input_is_explained():
    def error(layer, **parameters):
        return error_of("cleantracks", INPUT=layer, FIELD="yield", **parameters)

    size = len(RECORDS.xy)
    assert "No record lies inside MASK" in error(harvest_layer(RECORDS), MASK=polygon_layer([box(0, 0, 9, 9)]))
    assert 'not times, such as "dry"' in error(harvest_layer(RECORDS, sky=["dry"] * size), TIME_FIELD="sky")
    assert "10 or more records" in error(harvest_layer(RECORDS, rows=slice(4)))
    assert "Every record would be removed" in error(point_layer(RECORDS.xy, **{"yield": np.zeros(size)}))


def test_a_real_yield_monitor():
    address = f"{shared_file('yield_monitor.csv').as_uri()}?xField=Lon&yField=Lat&crs=EPSG:4326"
    result = run("cleantracks", INPUT=QgsVectorLayer(address, "yield", "delimitedtext"), FIELD="Yield")
    reasons = result.table("OUTPUT_REMOVED")["reason"]
    assert [np.sum(reasons == reason) for reason in ("empty", "negative", "zero")] == [1000, 900, 467]
    assert len(np.unique(places(result.layer()), axis=0)) == result["KEPT"] > 10_000
    assert result.table()["Yield"].max() < 300  # from 969
