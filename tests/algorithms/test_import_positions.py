"""Import samples: which columns are coordinates, how they are written, and their CRS."""

import pytest
from numpy.testing import assert_allclose

from support.layers import projected
from support.qgis_session import error_of, run
from support.tables import (
    DEGREES,
    HEADER,
    METRES,
    ROWS,
    TABLE,
    TENTHS,
    ZINC,
    angle,
    as_text,
    assert_samples,
    imported,
    records,
    saved,
)


@pytest.mark.parametrize(
    "form",
    [
        "{d}°{m:02}'{s:04.1f}\"H",
        "H {d}º {m}’ {s}”",
        "{d}° {m}′ {s}″ H",
        "-{d} {m} {s}",
        "−{d}:{m}:{s}",
        "{d}d{m}m{s}sH",
        "{d}-{m}-{s}H",
        "H{d} {dm:.7f}",
        "{dd:.9f} H",
        "{d}g {m}m {s}s (H)",
    ],
)
@pytest.mark.parametrize("decimal", ".,")
def test_angles(tmp_path, form, decimal):
    rows = [
        [
            angle(y, form).replace("H", "S").replace(".", decimal),
            angle(x, form).replace("H", "W").replace(".", decimal),
            z,
        ]
        for (x, y), z in zip(TENTHS, ZINC.tolist())
    ]
    # The letters, where there are any, outweigh the names.
    header = ["x", "y", "zinc"] if "H" in form else ["y", "x", "zinc"]
    result = imported(saved(tmp_path, as_text([header, *rows], ";")))
    assert_samples(result)
    assert (result.crs, result.warnings) == ("EPSG:4326", "")


@pytest.mark.parametrize(
    ("names", "sign", "is_sure"),
    [(["Longitud", "Latitud"], -1, True), (["Länge", "Breite"], 1, True), (["lon", "lat"], -1, False)],
)
def test_the_letter_o_is_west_but_in_german(tmp_path, names, sign, is_sure):
    result = imported(saved(tmp_path, [names, ["7°30' O", "47°15' N"], ["7°45' O", "47°30' N"]]))
    assert result.xy.tolist() == [[7.5 * sign, 47.25], [7.75 * sign, 47.5]]
    assert is_sure != ("replace it by E" in result.warnings)


@pytest.mark.parametrize(
    "names",
    [
        *(
            "X;Y",
            "Easting (m);Northing (m)",
            "UTM_E;UTM_N",
            "Coord. X;Coord. Y",
            "POINT_X;POINT_Y",
            "Xlocation;Ylocation",
        ),
        *("Leste;Norte", "Coordenada Este;Coordenada Norte", "Abscisse;Ordonnée", "Est;Nord", "Rechtswert;Hochwert"),
        *("X-Koordinate;Y-Koordinate", "Longitude;Latitude", "Rechtswert (Y);Hochwert (X)", "XL93;YL93"),
    ],
)
def test_names_of_projected_coordinates(tmp_path, names):
    rows = [[1.5, 0.2, *row] for row in records(METRES)]
    text = f"Y Offset(m);N (%);id;{names};zinc\n" + as_text(rows, ";", ",")
    result = imported(saved(tmp_path, text), CRS="EPSG:31983")
    assert_samples(result, METRES)
    assert (result.crs, result.warnings) == ("EPSG:31983", "")


@pytest.mark.parametrize(
    ("title", "crs"),
    [
        ("CRS: EPSG:32723", "EPSG:32723"),
        ("Datum SIRGAS 2000, UTM fuso 23K", "EPSG:31983"),
        ("ETRS89 / UTM zone 32N", "EPSG:25832"),
        ("PSAD56 UTM zona 19S", "EPSG:24879"),
        ("UTM zone 23", ""),
        ("Zone 2 north of the road", ""),
    ],
)
def test_the_crs_that_a_title_names(tmp_path, title, crs):
    result = imported(saved(tmp_path, [[title], ["id", "x", "y", "zinc"], *records(METRES)]))
    assert result.crs == crs
    assert ("Set CRS" in result.warnings) == (not crs)


def test_units_beside_coordinates(tmp_path):
    assert imported(saved(tmp_path, "X (m),Y (m)\n1,2\n4,5\n")).xy.tolist() == [[1, 2], [4, 5]]
    result = imported(saved(tmp_path, "zone,x,y\n23 K,225123.50 m E,7478123.00 m S\n"))
    assert (result.xy.tolist(), result.crs) == ([[225123.5, 7478123]], "EPSG:32723")


def test_angles_without_a_hemisphere(tmp_path):
    assert "add S or W" in imported(saved(tmp_path, "lat;lon\n22°47';47°41'\n")).warnings


def test_rows_in_two_utm_zones(tmp_path):
    rows = [[*row, "23K"] for row in records(projected(DEGREES, "EPSG:4326", "EPSG:32723"))]
    rows[:3] = [[*row, "22K"] for row in records(projected(DEGREES, "EPSG:4326", "EPSG:32722"))[:3]]
    result = imported(saved(tmp_path, [["id", "E", "N", "zinc", "Zone"], *rows]))
    assert result.crs == "EPSG:32723"
    assert_allclose(result.xy, projected(DEGREES, "EPSG:4326", "EPSG:32723"), rtol=0, atol=1e-3)


def test_which_columns(tmp_path):
    rows = [[*row, *metres] for row, metres in zip(ROWS, METRES.tolist())]
    path = saved(tmp_path, [[*HEADER, "x", "y"], *rows])
    assert_samples(imported(path))
    assert_samples(imported(path, CRS="EPSG:32723"), METRES)
    assert_samples(imported(path, X_FIELD="X"), METRES)
    assert_samples(imported(saved(tmp_path, TABLE), CRS="EPSG:32723"), projected(DEGREES, "EPSG:4326", "EPSG:32723"))
    unknown = saved(tmp_path, [["Report"], ["id", "a", "b", "zinc"], *ROWS])
    assert '"id", "a", "b", "zinc"' in error_of("importsamples", INPUT=unknown)
    assert_samples(imported(unknown, X_FIELD="a", Y_FIELD="3"))
    assert_samples(imported(saved(tmp_path, ROWS), X_FIELD="2", Y_FIELD="3"), field="field_4")


def test_a_local_grid_in_a_geopackage_is_not_taken_for_degrees(tmp_path):
    path = saved(tmp_path, [["id", "x", "y", "zinc"], *records((METRES - METRES.min(axis=0)) / 20)])
    in_memory, in_file = imported(path), imported(path, OUTPUT=tmp_path / "samples.gpkg")
    maps = [run("ordinarykriging", INPUT=each.layer(), FIELD="zinc", PIXEL_SIZE=5) for each in (in_memory, in_file)]
    assert_allclose(maps[1].raster(), maps[0].raster())


@pytest.mark.parametrize(
    "names", ["Lon,,,Lat,,", "LON_G,LON_M,LON_S,LAT_G,LAT_M,LAT_S", "Lon °,Lon ',Lon ″,Lat °,Lat ',Lat ″"]
)
def test_minutes_and_seconds_in_columns_of_their_own(tmp_path, names):
    rows = [f"{angle(x, '-{d},{m},{s}')},{angle(y, '-{d},{m},{s}')},{z}\n" for (x, y), z in zip(TENTHS, ZINC)]
    assert_samples(imported(saved(tmp_path, f"{names},zinc\n{''.join(rows)}")))
