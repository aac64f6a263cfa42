"""How laboratories write a result that is beyond a limit or carries a flag."""

from __future__ import annotations

import re

MEASURED, BELOW, ABOVE, FLAGGED = range(4)

_LIMIT = r"(?:[mil]?[dq]l|[ml]?rl|pql|l?lo[dqr]|l[dqc]m?|[nb]w?g|(?:detection|reporting) limit|limit(?: of \w+)?)"
_LIMIT = rf"(?:{_LIMIT}|l\.(?:o\.)?[dq]\.?|d\.l\.?)"
_ABSENT = (
    rf"(?:n[./ ]{{0,2}}d\.?|n\.?n\.?|b\.?d\.?l?\.?|b{_LIMIT}|not? ?detect(?:ed)?|non[- ]?detect(?:ed)?|undetected)"
)
_LESS = r"(?:<=?|=<|lt|less than|below)"
_MORE = r"(?:>=?|=>|gt|(?:greater|more) than|above|over)"
_NUMBER = r"(?P<number>[+-]? ?[.,]?[0-9](?:[0-9.,' ]*[0-9])?[.,]?(?:e[+-]?[0-9]+)?)"
# U is "not detected" and J "estimated". B, D, E and H tell of the blank, a dilution, the range and the holding time.
_FLAG = r"(?:(?: ?[(\[]?j[bdeh]?| [(\[]?[bdeh]j?)[+-]?[)\]]?\*?| ?\*)"
_UNDETECTED = rf" ?[(\[]?(?:uj?|{_ABSENT}|(?:< ?)?{_LIMIT})[)\]]?"
_FORMS = [
    (BELOW, rf"(?:{_ABSENT} ?[(\[]? ?)?{_LESS} ?{_NUMBER}(?:{_UNDETECTED}|{_FLAG}|[)\]])?"),
    (BELOW, rf"(?:{_ABSENT}|uj?|(?:{_LESS} ?)?{_LIMIT}) ?[(\[=:@]? ?(?:< ?)?{_NUMBER}[)\]]?"),
    (BELOW, rf"{_NUMBER}{_UNDETECTED}"),
    (BELOW, rf"(?:{_ABSENT}|uj?|<|{_LESS} ?(?:{_LIMIT}|{_ABSENT}|detection))(?P<number>)"),
    (ABOVE, rf"{_MORE} ?{_NUMBER}{_FLAG}?"),
    (ABOVE, rf"{_MORE} ?(?:u?{_LIMIT}|ul|max|range)(?P<number>)"),
    (FLAGGED, rf"{_NUMBER}{_FLAG}"),
    (FLAGGED, rf"(?:j|~) ?{_NUMBER}"),
]
_PATTERNS = [(kind, re.compile(form)) for kind, form in _FORMS]
_PLAIN = re.compile(r"[0-9.,+-]*")
LONGEST = 60


def split_notation(text: str) -> tuple[int, str]:
    """The kind of result and its number, from text in lower case. The number is "" for a limit that is not stated.

    >>> [split_notation(text) for text in ("nd<0.6", "0,6 u", "<lod", ">20", "0.9 j", "12")]
    [(1, '0.6'), (1, '0,6'), (1, ''), (2, '20'), (3, '0.9'), (0, '12')]
    """
    if len(text) <= LONGEST and not _PLAIN.fullmatch(text):
        for kind, pattern in _PATTERNS:
            if found := pattern.fullmatch(text):
                return kind, found["number"]
    return MEASURED, text
