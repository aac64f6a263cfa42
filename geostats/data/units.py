"""Telling a unit of measurement from other words about a field."""

from __future__ import annotations

import re

LONGEST = 30
_SYMBOL = re.compile(r"[/%‰°º℃µμ²³⁻^·$€£]|[a-z]-?[123]$")
_NAME = re.compile(
    r"pp[mbt]v?|[nmckdhu]?(g|m|l|s|t|v|w|j|n|pa|mol|eq|bq|sv|gy|bar|gal|hz)c?|ha|ac|ft|in|yd|mi|lbs?|oz|bu|psi|ph|psu|"
    r"ntu|fnu|cfu|mpn|cps|db|dba|deg[cf]?|[cfkhd]|min|yr|masl|su|pct|percent|celsius|fahrenheit|kelvin|feet|inches|"
    r"(milli|centi|kilo|micro)?(met(er|re)|gram|lit(er|re))s?|(degree|tonne|ton|day|hour|year|count|ohm|bushel)s?|"
    r"ohm[.-]?m|vol|wt"
)
_OF_A_SENTENCE = {"of", "in", "the", "is", "are", "was", "were", "at", "from", "by", "for", "with", "and", "or", "to"}


def unit_in(comment: str) -> str:
    """The comment if it is only a unit, else "".

    >>> [unit_in(text) for text in ("[mg/kg]", "cmol(+) kg-1", "ppm", "Zinc in mg/kg", "Topsoil", "% of the plot")]
    ['mg/kg', 'cmol(+) kg-1', 'ppm', '', '', '']
    """
    text = " ".join(comment.split())
    if re.fullmatch(r"\([^()]*\)|\[[^][]*\]", text):
        text = text[1:-1].strip()
    first, *rest = text.lower().split() or [""]
    if len(text) > LONGEST or len(rest) > 3 or _OF_A_SENTENCE.intersection(rest) or re.search(r"[<>:;!?]|, ", text):
        return ""
    is_word = first in _OF_A_SENTENCE and bool(rest)
    is_date = re.fullmatch(r"\d+/\d+/\d+", first)
    is_unit = _SYMBOL.search(first) or _NAME.fullmatch(first.split("(")[0])
    return text if is_unit and not (is_word or is_date or first == "n/a") else ""
