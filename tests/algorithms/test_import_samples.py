"""Import samples: every ordinary form of a table gives the same points and values."""

import doctest
import gzip
import re
import sqlite3
import struct
from contextlib import closing
from zipfile import ZipFile

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from qgis.core import NULL, QgsCoordinateReferenceSystem, QgsCoordinateTransform, QgsProject

from isarithm.algorithms.shared.read.survey import read_survey
from isarithm.algorithms.shared.read.tables import angles, cells
from isarithm.algorithms.shared.run.job import Job
from isarithm.geostats.data.column import read_column
from support.data import shared_file
from support.qgis_session import Log, algorithm, error_of, run, run_and_load
from support.tables import (
    DEGREES,
    METRES,
    NAMES,
    TENTHS,
    ZINC,
    angle,
    as_text,
    imported,
    records,
    save_workbook,
    saved,
)

HEADER, ROWS = ["id", "lon", "lat", "zinc"], records()
TABLE = [HEADER, *ROWS]
TEXT = as_text(TABLE)
MEANS = [*DEGREES.mean(axis=0).tolist(), 20.5]


def assert_samples(result, xy=DEGREES, field="zinc"):
    assert_allclose(result.xy, xy, rtol=0, atol=1e-7)
    assert result.columns[field] == ZINC.tolist()


def test_examples_in_docstrings():
    assert [doctest.testmod(module).failed for module in (angles, cells)] == [0, 0]


@settings(max_examples=60, phases=[Phase.generate])
@given(
    st.sampled_from([",", ";", "\t", "|", " "]),
    st.sampled_from(".,"),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]),
    st.lists(st.sampled_from(["\n", "\r\n", "\r"]), min_size=1, max_size=3),
    st.permutations(range(4)),
    st.sets(st.sampled_from(["title", "units", "blank", "total"])),
)
def test_any_way_of_saving_text(tmp_path_factory, separator, decimal, encoding, ends, order, extras):
    rows = [
        HEADER,
        *[["-", "°", "°", "mg/dm³"]] * ("units" in extras),
        *ROWS,
        *[["Média", *MEANS]] * ("total" in extras),
    ]
    lines = as_text([[row[column] for column in order] for row in rows], separator, decimal).splitlines()
    lines[6:6] = [separator * 3] * ("blank" in extras)
    lines[:0] = ["Análise de solo, 2025; lote 7", ""] * ("title" in extras)
    text = "".join(line + ends[number % len(ends)] for number, line in enumerate(lines))
    result = imported(saved(tmp_path_factory.mktemp("text"), text.encode(encoding)))
    assert_samples(result)
    assert (result.crs, result.columns["id"], result.warnings) == ("EPSG:4326", NAMES, "")
    assert result.units.get("zinc") == ("mg/dm³" if "units" in extras else None)


FORMS = {
    "sep line": "sep=;\n" + as_text(TABLE, ";"),
    "comments": "# site, north field\n#" + TEXT + "# end, 1, 2\n",
    "metadata": [["Latitude", -22.7, "Longitude", -47.6], ["Samples", 12], *TABLE],
    "groups above": [["", "Position", "", "Result"], *TABLE],
    "merged downwards": [["id", "Position", "", "zinc"], ["", "lon", "lat", "mg/kg"], *ROWS],
    "method and limit rows": [
        HEADER,
        ["Method", "", "", "ICP"],
        ["Unit", "", "", "mg/kg"],
        ["LOD", "", "", 0.5],
        *ROWS,
    ],
    "header on every page": [*TABLE[:7], [], *TABLE[:1], *TABLE[7:]],
    "header in another order": [*TABLE[:7], *(row[::-1] for row in [HEADER, *TABLE[7:]])],
    "statistics": [*TABLE, ["Min", *MEANS], ["Std. dev.", 0.1, 0.1, 3], ["n", 12, 12, 12], [], ["Signed: the analyst"]],
    "subtotals": [*TABLE[:5], ["Mean of north field", *MEANS], *TABLE[5:], ["TOTAL", "", "", 99]],
    "total without a label": [*TABLE, ["", *DEGREES.sum(axis=0).tolist(), 99]],
    "mean without a label": [*TABLE, [], ["", *MEANS]],
    "offset": [[], *(["", *row, ""] for row in TABLE)],
    "on its side": [list(row) for row in zip(*TABLE)],
    "rows in one cell": [[line] for line in TEXT.splitlines()],
    "a quote left open": TEXT.replace("A03", '"A03'),
    "a break in the middle": "lon,lat,id,n,zinc\n" + as_text([[x, y, "a\nb", 1, z] for _, x, y, z in ROWS]),
    "a stray byte": TEXT.replace("A0", "Nº").encode() + b"\xe9\n",
    "a break in a cell": [HEADER, ["first\nsample", *ROWS[0][1:]], *ROWS[1:]],
    "lined up": "".join(f"{row[0].replace('A0', 'A '):8}{row[1]:>22}{row[2]:>22}{row[3]:>8}\n" for row in TABLE),
    "from R": '"lon" "lat" "zinc"\n' + "".join(f'"{n}" {x} {y} {z}\n' for n, (_, x, y, z) in enumerate(ROWS, 1)),
    "Markdown": "|".join(["", *HEADER, "\n", *["---"] * 4, "\n"]) + as_text([["", *row, ""] for row in ROWS], "|"),
    "gzip": gzip.compress(TEXT.encode()),
    "web page": "<html><table>" + "".join(f"<tr><td>{'</td><td>'.join(map(str, row))}</td></tr>" for row in TABLE),
    "GSLIB": "Soil, 2025\n3\nlon\nlat\nzinc\n" + as_text([row[1:] for row in ROWS], " "),
    "GSLIB wrapped": "Soil\n3 12 1 1\nlon\nlat\nzinc\n" + "".join(f" {x}\t{y}\n {z}\n" for _, x, y, z in ROWS),
    "WKT": [["WKT", "zinc"], *([f"POINT ({x} {y})", z] for _, x, y, z in ROWS)],
    "one column": [["Coordinates", "zinc"], *([f"{y}, {x}", z] for _, x, y, z in ROWS)],
    "sides in the header": [["Long. (W)", "Lat. (S)", "zinc"], *([-x, -y, z] for _, x, y, z in ROWS)],
    "sides in columns": [["lon", "E/W", "lat", "N/S", "zinc"], *([-x, "W", -y, "S", z] for _, x, y, z in ROWS)],
    "letters but no names": [["Position", "", "zinc"], *([f"{-y} S", f"{-x} W", z] for _, x, y, z in ROWS)],
    "axes explained": [["id", "X (longitude)", "Y (latitude)", "zinc"], *ROWS],
    "0 to 360": [HEADER, *([name, x + 360, y, z] for name, x, y, z in ROWS)],
    "units in cells": [HEADER, *([name, f"{x}°", f"{y}°", f"{z} mg/kg"] for name, x, y, z in ROWS)],
    "minutes in columns": "lon_deg,lon_min,lon_sec,lat_deg,lat_min,lat_sec,zinc\n"
    + "".join(f"{angle(x, '-{d},{m},{s}')},{angle(y, '-{d},{m},{s}')},{z}\n" for (x, y), z in zip(TENTHS, ZINC)),
}


@pytest.mark.parametrize("form", FORMS)
def test_forms_of_the_same_table(tmp_path, form):
    assert_samples(imported(saved(tmp_path, FORMS[form])))


@pytest.mark.parametrize(
    ("encoding", "name"),
    [
        *((encoding, "Análise de solo, Münster") for encoding in ("cp1252", "mac_roman", "cp850")),
        ("cp1250", "Łódź, próbka żyzna, část"),
        ("cp1251", "Проба почвы"),
        ("cp932", "土壌サンプル"),
        ("gbk", "土壤样品采集"),
    ],
)
def test_code_pages(tmp_path, encoding, name):
    path = saved(tmp_path, as_text([HEADER, [name, *ROWS[0][1:]], *ROWS[1:]]).encode(encoding))
    assert imported(path).columns["id"][0] == name


def test_the_encoding_can_be_set(tmp_path):
    path = saved(tmp_path, TEXT.replace("A01", "Δείγμα").encode("cp1253"))
    assert imported(path, ENCODING="windows-1253").columns["id"][0] == "Δείγμα"
    assert "Leave ENCODING unset" in error_of("importsamples", INPUT=path, ENCODING="utf-9")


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
        *("X-Koordinate;Y-Koordinate", "Longitude;Latitude"),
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
        ("UTM zone 23", ""),
        ("Zone 2 north of the road", ""),
    ],
)
def test_the_crs_that_a_title_names(tmp_path, title, crs):
    result = imported(saved(tmp_path, [[title], ["id", "x", "y", "zinc"], *records(METRES)]))
    assert result.crs == crs
    assert ("Set CRS" in result.warnings) == (not crs)


def projected(xy, code):
    crs = map(QgsCoordinateReferenceSystem, ("EPSG:4326", code))
    transform = QgsCoordinateTransform(*crs, QgsProject.instance())
    return np.array([tuple(transform.transform(*position)) for position in xy.tolist()])


def test_units_beside_coordinates(tmp_path):
    assert imported(saved(tmp_path, "X (m),Y (m)\n1,2\n4,5\n")).xy.tolist() == [[1, 2], [4, 5]]
    result = imported(saved(tmp_path, "zone,x,y\n23 K,225123.50 m E,7478123.00 m S\n"))
    assert (result.xy.tolist(), result.crs) == ([[225123.5, 7478123]], "EPSG:32723")


def test_angles_without_a_hemisphere(tmp_path):
    assert "add S or W" in imported(saved(tmp_path, "lat;lon\n22°47';47°41'\n")).warnings


def test_rows_in_two_utm_zones(tmp_path):
    rows = [[*row, "23K"] for row in records(projected(DEGREES, "EPSG:32723"))]
    rows[:3] = [[*row, "22K"] for row in records(projected(DEGREES, "EPSG:32722"))[:3]]
    result = imported(saved(tmp_path, [["id", "E", "N", "zinc", "Zone"], *rows]))
    assert result.crs == "EPSG:32723"
    assert_allclose(result.xy, projected(DEGREES, "EPSG:32723"), rtol=0, atol=1e-3)


def test_which_columns(tmp_path):
    rows = [[*row, *metres] for row, metres in zip(ROWS, METRES.tolist())]
    path = saved(tmp_path, [[*HEADER, "x", "y"], *rows])
    assert_samples(imported(path))
    assert_samples(imported(path, CRS="EPSG:32723"), METRES)
    assert_samples(imported(path, X_FIELD="X"), METRES)
    assert_samples(imported(saved(tmp_path, TABLE), CRS="EPSG:32723"), projected(DEGREES, "EPSG:32723"))
    unknown = saved(tmp_path, [["Report"], ["id", "a", "b", "zinc"], *ROWS])
    assert '"id", "a", "b", "zinc"' in error_of("importsamples", INPUT=unknown)
    assert_samples(imported(unknown, X_FIELD="a", Y_FIELD="3"))
    assert_samples(imported(saved(tmp_path, ROWS), X_FIELD="2", Y_FIELD="3"), field="field_4")


@pytest.mark.parametrize(
    ("content", "parameters", "message"),
    [
        ("", {}, "is empty"),
        (b"%PDF-1.4", {}, "is not a CSV"),
        (b"PK\x03\x04 cut short", {}, "is damaged"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), {}, "cannot be read"),
        ([HEADER], {}, "no row with a position"),
        (TABLE, {"X_FIELD": "east"}, 'no column "east"'),
        ([["lat", "lon"], [142.1, -35.6], [142.2, -35.7]], {}, "Swap them"),
        ([["id", "x", "y", "zinc"], *records(METRES)], {"CRS": "EPSG:4326"}, "is not a longitude"),
        ([["lon start", "lat start", "lon end", "lat end"], [1, 2, 3, 4], [5, 6, 7, 8]], {}, "Set X_FIELD and Y_FIELD"),
        (TEXT.replace(".", ","), {}, "semicolons"),
        ([["x", "y"], ["1,234", "2,345"], ["3,456", "4,567"]], {}, "Set DECIMAL_MARK"),
    ],
    ids=range(11),
)
def test_what_cannot_be_imported_says_why(tmp_path, content, parameters, message):
    assert message in error_of("importsamples", INPUT=saved(tmp_path, content), **parameters)


def test_every_row_left_out_is_counted(tmp_path):
    bad = "B1,,,3\nB2,see map,-22.7,3\nB3,0,0,3\nB4,-47.6,-227,3\nB5,-47.6,-22.7,3,5\n"
    other = "\nBlank,Spike,Recovery,Limit\nQC1,10,9.5,1\n"
    result = imported(saved(tmp_path, "Report\n" + TEXT.replace("A05", bad + "\nA05") + "Total,,,9\n" + other))
    assert_samples(result)
    for words in ("2 lines with no position: line 7", "cannot be read: line 8", "off the globe: line 10"):
        assert words in result.warnings
    assert "do not match the header: line 11" in result.warnings
    assert "2 lines of another table" in result.warnings
    assert all(words in result.notes for words in ("1 line above", "1 line of totals", "2 blank lines", "12 samples"))


def test_samples_that_only_look_like_totals_or_gaps_are_kept(tmp_path):
    rows = [[texture, x, y, 1] for texture in ("Argilosa", "Arenosa", "Média") for x in (1, 2) for y in (0, 1)]
    rows[0][1] = 0
    assert len(imported(saved(tmp_path, [["textura", "x", "y", "z"], *rows])).xy) == 12


def test_types_and_results(tmp_path):
    text = (
        "x;y;code;n;Cd (mg/kg);K;Fe;pH;note;note\n"
        "0,5;1;007;3;<0,05;1,234;1.234,5;#DIV/0!;=cmd();ok\n"
        "1,5;2;010;-;0,12;2,500;2.500;6,5;<b>;\n"
    )
    result = imported(saved(tmp_path, text))
    assert result.columns == {
        **{"x": [0.5, 1.5], "y": [1, 2], "code": ["007", "010"], "n": [3, NULL], "Cd (mg/kg)": ["<0,05", "0,12"]},
        **{
            "K": [1.234, 2.5],
            "Fe": [1234.5, 2500],
            "pH": [NULL, 6.5],
            "note": ["=cmd()", "<b>"],
            "note_2": ["ok", NULL],
        },
    }
    assert result.units == {"Cd (mg/kg)": "mg/kg"}
    assert "#DIV/0!" in result.warnings


@pytest.mark.parametrize(("mark", "value"), [(0, "1,234"), (1, 1234), (2, 1.234)])
def test_a_comma_that_could_be_either(tmp_path, mark, value):
    result = imported(saved(tmp_path, "x\ty\tz\n1\t2\t1,234\n3\t4\t5,678\n"), DECIMAL_MARK=mark, CRS="EPSG:32631")
    assert result.columns["z"][0] == value
    assert ("Set DECIMAL_MARK" in result.warnings) == (not mark)


def test_names_over_two_rows(tmp_path):
    below = [["x", "y", "Zn", "", "Cu", ""], ["", "", "0-20", "20-40", "0-20", "20-40"], [1, 2, 3, 4, 5, 6]]
    above = [["", "", *below[0][2:]], ["x", "y", *below[1][2:]], below[2]]
    for rows in (below, above):
        assert list(imported(saved(tmp_path, rows)).columns) == ["x", "y", "Zn 0-20", "Zn 20-40", "Cu 0-20", "Cu 20-40"]


@pytest.mark.parametrize("extension", ["xlsx", "ods"])
def test_workbooks(tmp_path, extension):
    report = [["Laudo"], HEADER, ["", "", "", "mg/kg"], *ROWS, [], ["Média", "", "", 20.5]]
    path = save_workbook(tmp_path / f"é 1.{extension}", Notes=[["Method"], ["ICP"]], Results=report, QC=TABLE[:3])
    result = imported(path.rename(tmp_path / "wrongly named.csv"))
    assert_samples(result)
    assert result.units == {"zinc": "mg/kg"}
    assert '"QC"' in result.warnings
    path = save_workbook(path, North=TABLE[:-1], South=TABLE)
    assert '"South" (12 rows), "North" (11 rows). Set SHEET' in error_of("importsamples", INPUT=path)
    assert 'one of "North", "South"' in error_of("importsamples", INPUT=path, SHEET="West")
    for sheet in ("south", "2"):
        assert_samples(imported(path, SHEET=sheet))


def test_stored_numbers_beside_text_with_decimal_commas(tmp_path):
    rows = [["x", "y", "Cd", "K"], [1.234, 2.0, "1.234", "1.234"], [3.0, 4.0, "<0,05", "12,5"]]
    result = imported(save_workbook(tmp_path / "samples.xlsx", Results=rows))
    assert (result.xy[0, 0], result.columns["K"], result.columns["Cd"][1]) == (1.234, [1.234, 12.5], "<0,05")
    assert read_column(result.columns["Cd"], "Cd").values.tolist() == [1.234, 0.05]


def test_dates_of_old_macs_and_times_of_day(tmp_path):
    path = save_workbook(tmp_path / "a.xlsx", Results=[["x", "y", "when"], [1.0, 2.0, 43890.5]])
    changes = {
        "xl/workbook.xml": (rb"<sheets>", b'<workbookPr date1904="1"/><sheets>'),
        "xl/styles.xml": (rb'formatCode="[^"]*"', b'formatCode="yyyy-mm-dd h:mm"'),
        "xl/worksheets/sheet1.xml": (rb'<c r="C2"', b'<c r="C2" s="1"'),
    }
    with ZipFile(path) as book, ZipFile(tmp_path / "b.xlsx", "w") as changed:
        for name in book.namelist():
            changed.writestr(name, re.sub(*changes[name], book.read(name)) if name in changes else book.read(name))
    assert imported(tmp_path / "b.xlsx").columns["when"] == ["2024-03-01 12:00:00"]


def test_points_between_thousands(tmp_path):
    result = imported(saved(tmp_path, "x;y;Fe\n1;2;987\n3;4;21.230\n5;6;1.234\n"))
    assert result.columns["Fe"] == [987, 21230, 1234]
    assert '"21.230" was read as 21230' in result.warnings
    result = imported(saved(tmp_path, "x;y;Cd;Fe\n1,5;2,5;0.12;1.234\n3,5;4,5;0.2;2.345\n"))
    assert (result.columns["Cd"], result.columns["Fe"]) == ([0.12, 0.2], [1234, 2345])
    assert "Set DECIMAL_MARK" in result.warnings


def xls(rows):
    """A workbook of Excel 5 with one sheet: its records, as the only stream of a compound file."""

    def record(kind, data):
        return struct.pack("<HH", kind, len(data)) + data

    def book(sheet_at):
        start = record(0x809, struct.pack("<4H", 0x500, 5, 0, 0)) + record(0x42, struct.pack("<H", 1252))
        return start + record(0x85, struct.pack("<IHB", sheet_at, 0, 4) + b"Data") + record(0xA, b"")

    stream = book(len(book(0))) + record(0x809, struct.pack("<4H", 0x500, 0x10, 0, 0))
    stream += record(0x200, struct.pack("<5H", 0, len(rows), 0, max(map(len, rows)), 0))
    for row, values in enumerate(rows):
        for column, value in enumerate(values):
            place = struct.pack("<3H", row, column, 0)
            if isinstance(value, str):
                stream += record(0x204, place + struct.pack("<H", len(value)) + value.encode("cp1252"))
            elif column == 3:  # a formula, with its last result
                stream += record(0x6, place + struct.pack("<d6xHBd", value, 9, 0x1F, value))
            else:
                stream += record(0x203, place + struct.pack("<d", value))
    stream = (stream + record(0xA, b"")).ljust(4096, b"\0")

    def entry(name, kind, child, start, size):
        title = f"{name}\0".encode("utf-16-le")
        return struct.pack("<64sHBB3i36xiI4x", title, len(title), kind, 1, -1, -1, child, start, size)

    head = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1" + struct.pack(
        "<16x5H10x9i", 62, 3, 0xFFFE, 9, 6, 1, 1, 0, 4096, -2, 0, -2, 0, 0
    )
    sectors = struct.pack("<10i", -3, -2, *range(3, 10), -2)
    directory = entry("Root Entry", 5, 1, -2, 0) + entry("Book", 2, -1, 2, 4096)
    return head.ljust(512, b"\xff") + sectors.ljust(512, b"\xff") + directory.ljust(512, b"\0") + stream


@pytest.mark.parametrize("name", ["samples.xls", "samples.xlsx"])
def test_old_excel_with_formulas(tmp_path, name):
    result = imported(saved(tmp_path, xls([["Laudo"], HEADER, ["-", "-", "-", "mg/dm³"], *ROWS]), name))
    assert_samples(result)
    assert result.units == {"zinc": "mg/dm³"}


@pytest.mark.parametrize("output", ["TEMPORARY_OUTPUT", "new.gpkg", "store.gpkg|layername=soil"])
def test_the_unit_reaches_later_algorithms(tmp_path, output):
    path = saved(tmp_path, [["fid", *HEADER[1:]], ["", "", "", "mg/kg"], *ROWS])
    if "|" in output:
        run("importsamples", INPUT=saved(tmp_path, TABLE, "other.csv"), OUTPUT=tmp_path / "store.gpkg")
    result = imported(path, OUTPUT=output if output.isupper() else tmp_path / output)
    assert_samples(result)
    later = Job(algorithm("describe"), {"INPUT": result.layer(), "FIELD": "zinc"}, result.context, Log())
    assert read_survey(later).unit == "mg/kg"
    if not output.isupper():
        with closing(sqlite3.connect(tmp_path / output.split("|")[0])) as store:
            stored = store.execute("SELECT column_name, description FROM gpkg_data_columns").fetchall()
        assert stored == [("zinc", "mg/kg")]


def test_a_local_grid_in_a_geopackage_is_not_taken_for_degrees(tmp_path):
    path = saved(tmp_path, [["id", "x", "y", "zinc"], *records((METRES - METRES.min(axis=0)) / 20)])
    in_memory, in_file = imported(path), imported(path, OUTPUT=tmp_path / "samples.gpkg")
    maps = [run("ordinarykriging", INPUT=each.layer(), FIELD="zinc", PIXEL_SIZE=5) for each in (in_memory, in_file)]
    assert_allclose(maps[1].raster(), maps[0].raster())


def test_the_layer_is_named_after_its_file(tmp_path):
    assert list(run_and_load("importsamples", INPUT=saved(tmp_path, TABLE, "North field.csv"))) == ["North field"]


@pytest.mark.parametrize(
    ("name", "rows", "first"),
    [
        ("yield_latin1.csv", 1543, {"Air Temp(°C)": 18, "Yld Mass(Dry)(tonne/ha)": 2.04}),
        ("jura_train.csv", 259, {"Rock": "Sequanian", "Cd": 1.74}),
        ("argo.csv.gz", 8000, {"temperature": 22.044}),
    ],
)
def test_public_files(name, rows, first):
    result = imported(shared_file(name))
    assert (len(result.xy), result.crs, result.warnings) == (rows, "EPSG:4326", "")
    assert {name: result.columns[name][0] for name in first} == first
    assert np.abs(result.xy).max() <= 180
