"""Small pieces of the messages that users read."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping


def count(number: int, singular: str, plural: str = "") -> str:
    """A number with its noun.

    >>> count(1, "sample"), count(1200, "sample")
    ('1 sample', '1,200 samples')
    """
    return f"{number:,} {singular if number == 1 else plural or singular + 's'}"


def figure(value: float, digits: int = 4) -> str:
    """A number rounded for reading, without an exponent at everyday sizes.

    >>> figure(0.0152449), figure(134743.2)
    ('0.01524', '134743')
    """
    if 10**digits - 0.5 <= abs(value) < 1e9:
        return f"{value:.0f}"
    return f"{value + 0.0:.{digits}g}"


def quoted(texts: Iterable[object], longest: int = 30) -> str:
    """Users' words as a quoted list, each cut to a readable length."""
    words = (" ".join(str(text).split()) for text in texts)
    return ", ".join(f'"{word[:longest]}{"…" if len(word) > longest else ""}"' for word in words)


def with_labels(message: str, labels: Mapping[str, str]) -> str:
    """Messages name parameters as scripts do. This names them as a window does, except in quotes and paths.

    >>> with_labels('Set TREND, not TREND_2, for "the TREND" in a/TREND or TREND.tif.', {"TREND": "Trend"})
    'Set Trend, not TREND_2, for "the TREND" in a/TREND or TREND.tif.'
    """
    quote_or_name = r'"[^"]*"|(?<![\w/\\])[A-Z][A-Z_]+(?![\w/\\]|\.\w)'
    return re.sub(quote_or_name, lambda found: labels.get(found.group(), found.group()), message)
