"""The usual names of coordinate columns, in English, Portuguese, Spanish, French and German."""

from __future__ import annotations

import re
from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

from .angles import SIDE
from .cells import folded

# Two columns are a pair only within one family, so that nitrogen is no partner for X.
_FAMILIES = {
    "degrees": (
        "lon|long|lng|longitude?|longitudine|lange|laenge|la?e?ngengrad",
        "lat|latt?itude?|latitudine|breite|breitengrad",
    ),
    "axes": ("x|absciss?[ae]", "y|ordonnee|ordenada|ordinate"),
    "compass": (
        "e|east|eastings?|l?este|est|ost|ostwert|rechts|rechtswert|rw|rwert",
        "n|north|northings?|norte|nord|nordwert|hoch|hochwert|hw|hwert",
    ),
}
_FILLER = (
    r"coo|coord\w*?|koord\w*?|utm|gps|gnss|wgs|sirgas|etrs|nad|gda|mga|epsg|lambert|rd|gk|bng|loc|location|pos|position|"
    r"point|geo|geogr|geogra(?:ph|f)i[a-z]*|dec|decimale?s?|decimais|dezimal|dd|dms|gms|deg|degrees?|graus?|grados?|"
    r"degres?|grad|wert|value|met(?:er|re|ro)s?|km|ft|feet"
)
_SHORT_FILLER = r"m|l|g|d|de|en|em|in|zone|fuso|huso|\d+"
_SIDES = rf"(?i){SIDE}|(?:nord|sud|ost|west)liche"
_PARTS = r"min\w*|se[cgk]\w*|hem\w*|ref|dir|ns|ew"
_BOTH = re.compile(
    r"(gps |geo )?(coord\w*|koordinaten|gps|wkt|geom\w*|the geom|position|location|locali[sz]a\w+|ubicacion|"
    r"lat\w* lo?n\w*|lo?n\w* lat\w*)"
    r"( gps| geogra\w*)?( lat\w* lo?n\w*| lo?n\w* lat\w*)?"
)
_RESPELLINGS = (
    (r"^([xy])(l93|m)$", r"\1 \2"),
    (r"^([rh])-wert", r"\1wert"),
    (r"^(rechtswert|hochwert|easting|northing) ?\([xy]\)", r"\1"),  # surveyors call the northing x
)


class AxisName(NamedTuple):
    family: str
    axis: int  # 0 for x, 1 for y
    fillers: tuple[str, ...]  # words such as UTM
    rest: tuple[str, ...]  # words such as "start" or "offset"


class Pair(NamedTuple):
    doubt: tuple[bool, bool, bool]  # the plainest names have the least
    x: int
    y: int
    in_degrees: bool  # going by the names


def words_of(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+|\d+", folded(re.sub(r"(?<=[a-z])(?=[A-Z])|[º°]", " ", name)))


def _respelled(name: str) -> str:
    for pattern, replacement in _RESPELLINGS:
        name = re.sub(pattern, replacement, name, flags=re.IGNORECASE)
    return name


@lru_cache(maxsize=4096)
def axis_name(name: str) -> AxisName | None:
    words = words_of(_respelled(name))
    if len(words) > 7 or holds_both(name):
        return None
    for family, axes in _FAMILIES.items():
        for axis, pattern in enumerate(axes):
            for index, word in enumerate(words):
                found = re.fullmatch(f"({_FILLER})?(?:{pattern})({_FILLER})?", word)
                if not found:
                    continue
                others = [*words[:index], *filter(None, found.groups()), *words[index + 1 :]]
                if family == "degrees" and word in ("lange", "laenge", "breite") and {"m", "cm", "mm"} & {*others}:
                    return None  # a length and a width
                same_axis = "|".join(each[axis] for each in _FAMILIES.values())  # as in "X (longitude)"
                others = [other for other in others if not re.fullmatch(same_axis, other)]
                if family != "compass":
                    others = [other for other in others if not re.fullmatch(_SIDES, other)]
                rest = tuple(other for other in others if not re.fullmatch(f"{_FILLER}|{_SHORT_FILLER}", other))
                return AxisName(family, axis, tuple(others), rest)
    return None


def is_named_as_degrees(name: str) -> bool:
    found = axis_name(name)
    return found is not None and found.family == "degrees"


def coordinate_pairs(names: Sequence[str]) -> list[Pair]:
    """The columns that could be x and y, the likeliest first."""
    axes = [(column, found) for column, found in enumerate(map(axis_name, names)) if found]
    axes = [(column, found) for column, found in axes if not any(re.fullmatch(_PARTS, word) for word in found.rest)]
    # Minutes and seconds may follow under their letters or signs.
    axes = [(c, found) for c, found in axes if not (found.family == "degrees" and _follows_degrees(names, c))]
    spelled = {found.axis for c, found in axes if found.family == "compass" and len(names[c]) > 2 and not found.rest}
    if len(spelled) == 2:
        axes = [(column, found) for column, found in axes if names[column] not in ("E", "N")]  # these are results
    return sorted(
        Pair((bool(x.rest), x.fillers != y.fillers, abs(first - second) > 1), first, second, x.family == "degrees")
        for first, x in axes
        for second, y in axes
        if (x.axis, y.axis) == (0, 1) and (x.family, x.rest) == (y.family, y.rest)
    )


def _follows_degrees(names: Sequence[str], column: int) -> bool:
    stems = [re.sub(r"[\W_]*[dgmsDGMS°º'\"′″]+$", "", name) for name in names[max(column - 1, 0) : column + 1]]
    return column > 0 and stems[0] == stems[1] and names[column][-1] in "mMsS'\"′″"


def holds_both(name: str) -> bool:
    """Whether a column of this name could hold both coordinates."""
    return bool(_BOTH.fullmatch(" ".join(words_of(name))))
