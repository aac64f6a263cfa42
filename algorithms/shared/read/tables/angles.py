"""Longitudes and latitudes written with degrees, minutes and seconds, or with a letter for the hemisphere."""

from __future__ import annotations

import re
from typing import NamedTuple

_MARKS = str.maketrans("º˚ᵒ′’‘´`″”“¨\u2212\u2013\xa0", "°°°'''''\"\"\"\"-- ")
SIDE = r"(?:[NSEWOL]|north|south|east|west|norte|su[lrd]|süd|[lo]?este|nord|(?:ou)?est|ost)"
_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>{SIDE})? ?(?P<sign>[+-])? ?(?P<degrees>{_PART})"
    rf"(?:(?: ?(?:[°*:odg_\ufffd-]|deg) ?| )(?P<minutes>{_PART})"
    rf"(?:(?: ?[':m_-] ?| )(?P<seconds>{_PART}) ?(?:\"+|''|'|(?<=\d)(?P<s>(?-i:s)))?| ?['m])?| ?(?:°|deg))?"
    rf" ?(?P<after>{SIDE})?",
    re.IGNORECASE,
)
_WORDS = {"oeste": "W", "ouest": "W", "ost": "E", "leste": "E", "l": "E"}


class Angle(NamedTuple):
    degrees: float  # with the sign that was written, whatever the letter
    side: str  # N, S, E, W, or O, which is west in some languages and east in German; or ""


def side_of(word: str) -> str:
    """The letter of a hemisphere's name, or ""."""
    return _WORDS.get(word.lower(), word[0].upper()) if re.fullmatch(SIDE, word, re.IGNORECASE) else ""


def angle_pair(cell: str) -> list[str]:
    """The halves of a cell with two numbers or angles, else nothing.

    >>> angle_pair("-22,78, -47,71"), angle_pair("S22 46.875 W47 42.833"), angle_pair("12,5")
    (['-22,78', '-47,71'], ['S22 46.875', 'W47 42.833'], ['12', '5'])
    """
    for between in (r" ?[;/] ?|, ", ",", r"(?<=[NS]) (?=\d)| (?=[EWO] ?\d)", " "):
        halves = re.split(between, cell)
        if len(halves) == 2 and all(read_angle(half) or re.fullmatch(rf"[-+]?{_PART}", half) for half in halves):
            return halves
    return []


def read_angle(cell: str) -> Angle | None:
    """None if the cell is not an angle.

    >>> read_angle("22°30'36,0''S"), read_angle("-0 30.0"), read_angle("22°61'")
    (Angle(degrees=22.51, side='S'), Angle(degrees=-0.5, side=''), None)
    """
    text = re.sub(r"\(([NSEWO])\)$|([NSEWO])\.$", r"\1\2", " ".join(cell.translate(_MARKS).split()))
    text = re.sub(r"^(\d{1,3})\.(\d\d)\.(?=\d\d(?:[.,]\d+)? ?[NSEWO]$)", r"\1 \2 ", text)
    found = _ANGLE.fullmatch(re.sub(r"(\d)(\"|'')([.,]\d+)", r"\1\3\2", text))  # surveyors write 36".5
    if not found or (found["before"] and found["after"]):
        return None
    parts = [float(part.replace(",", ".")) for part in found.group("degrees", "minutes", "seconds") if part]
    # Seconds may have been rounded up to 60.
    if any(part % 1 for part in parts[:-1]) or any(part > 60 for part in parts[1:]) or parts[0] > 360:
        return None
    degrees = sum(part / 60**place for place, part in enumerate(parts))
    side = found["before"] or found["after"] or ("" if "m" in text else found["s"]) or ""
    return Angle(-degrees if found["sign"] == "-" else degrees, side_of(side))
