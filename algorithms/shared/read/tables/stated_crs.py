"""The CRS that a table states: in its titles, its header, a column or a .prj file beside it."""

from __future__ import annotations

import re
from pathlib import Path
from typing import Any

from qgis.core import QgsCoordinateReferenceSystem

from .axis_names import words_of
from .cells import folded
from .table import Table

# The EPSG code of its longitudes and latitudes; then, north and south, what to add to a UTM zone, and the zones.
_DATUMS: dict[str, tuple[int, dict[str, tuple[int, range]]]] = {
    "sirgas": (4674, {"N": (31954, range(11, 23)), "S": (31960, range(17, 26))}),
    r"sad\W?69": (4618, {"N": (29150, range(18, 23)), "S": (29170, range(17, 26))}),
    r"psad\W?56": (4248, {"N": (24800, range(17, 22)), "S": (24860, range(17, 23))}),
    "corrego alegre": (4225, {"S": (22500, range(21, 26))}),
    r"\barc\W?1960": (4210, {"N": (21060, range(35, 38)), "S": (21000, range(35, 38))}),
    r"\bagd\W?66": (4202, {"S": (20200, range(49, 59))}),
    r"\bagd\W?84": (4203, {"S": (20300, range(49, 57))}),
    r"etrs\W?89": (4258, {"N": (25800, range(28, 38))}),
    r"\bed\W?50": (4230, {"N": (23000, range(28, 39))}),
    r"nad\W?83": (4269, {"N": (26900, range(1, 24))}),
    r"nad\W?27": (4267, {"N": (26700, range(1, 23))}),
    r"[gm][dg]a\W?94": (4283, {"S": (28300, range(48, 59))}),
    r"[gm][dg]a\W?2020": (7844, {"S": (7800, range(46, 60))}),
}
_GRIDS = {
    r"lambert\W?93|\bl93\b": 2154,
    r"\brd new|rijksdriehoek": 28992,
    r"british national grid|\bbng\b": 27700,
    r"\blv95\b": 2056,
    r"\blv03\b": 21781,
    r"\bnztm": 2193,
}
_ZONE = re.compile(r"\b(?:utm|mga|zon[ae]|fus[oe]\w*|huso)\W{0,3}(\d\d?)(?!\d) ?(nor\w+|south|su[lrd]|[c-x])?\b")
_CRS_WORDS = {"epsg", "srid", "crs", "srs", "datum", "utm", "fuso", "huso", "fuseau", "zone", "zona", "projection"}


def stated_crs(table: Table, path: str, columns: tuple[int, int], in_degrees: bool) -> dict[int, Any]:
    """For each record by its index, where the table gives one; under -1, for all the rest."""
    names = table.header.names
    heads = [*(" ".join(row.filled) for row in (*table.titles, *table.header.rows)), table.sheet.name]
    own = " ; ".join(f"{names[column]} {table.header.units[column]}" for column in columns)
    notes = [record.filled[0] for record in table.records[-10:] if len(record.filled) == 1]
    general = " ; ".join([*heads, *notes])
    common = _crs_in(own, in_degrees, general) or _crs_in(general, in_degrees) or _beside(path, in_degrees)
    found = {-1: common} if common else {}
    stating = [column for column, name in enumerate(names) if _CRS_WORDS & {*words_of(name)} and column not in columns]
    # A column called "zone" is more often a part of the field, whose names are not like 23K.
    stating = [
        column
        for column in stating
        if words_of(names[column]) not in (["zone"], ["zona"])
        or all(re.fullmatch(r"(\d\d ?[C-X])?", cell) for cell in table.column(column))
    ]
    by_text: dict[str, Any] = {}
    for index, record in enumerate(table.records if stating else []):
        text = " ; ".join(f"{names[column]} {record.at(column)}" for column in stating)
        if text not in by_text:
            by_text[text] = _crs_in(re.sub("(?i)srid|crs|srs", "epsg", text), in_degrees, f"utm {general}")
        if by_text[text]:
            found[index] = by_text[text]
    return found


def _crs_in(text: str, in_degrees: bool, context: str = "") -> Any:
    """None unless the text names just one CRS of the right kind. `context` may name the datum."""
    text, context = (folded(each.replace("_", " ")) for each in (text, f"{text} {context}"))
    codes = {int(code) for code in re.findall(r"epsg(?: code)?\W{0,3}(\d{4,5})\b", text)}
    named = [crs for crs in map(_from_epsg, codes) if crs.isValid() and crs.isGeographic() == in_degrees]
    if named:
        return named[0] if len(named) == 1 else None
    if in_degrees:
        codes = {code for pattern, (code, _) in _DATUMS.items() if re.search(pattern, text) and "wgs" not in text}
    else:
        codes = {code for pattern, code in _GRIDS.items() if re.search(pattern, text)}
        codes |= {_utm_code(int(zone), letter, context) for zone, letter in _ZONE.findall(text)} - {0}
    return _from_epsg(codes.pop()) if len(codes) == 1 else None


def _utm_code(zone: int, letter: str, context: str) -> int:
    """0 if the hemisphere is not known. A letter other than N and S is a band of latitude."""
    zones = next((zones for pattern, (_, zones) in _DATUMS.items() if re.search(pattern, context)), {})
    side = "S" if letter[:1] == "s" or "c" <= letter <= "m" else "N" if letter else "".join(zones)
    if side not in ("N", "S") or not 1 <= zone <= 60 or not re.search("utm|mga|[fh]us[oe]|wgs", context):
        return 0
    base, known = zones.get(side, (0, range(0)))
    return zone + (base if zone in known else 32600 if side == "N" else 32700)


def _from_epsg(code: int) -> Any:
    return QgsCoordinateReferenceSystem(f"EPSG:{code}")


def _beside(path: str, in_degrees: bool) -> Any:
    try:
        crs = QgsCoordinateReferenceSystem.fromWkt(Path(path).with_suffix(".prj").read_text("utf-8", "replace"))
    except OSError:
        return None
    return crs if crs.isValid() and crs.isGeographic() == in_degrees else None
