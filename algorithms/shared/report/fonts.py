"""Users' text in plots: kept plain, and given a font if matplotlib's own lacks its script."""

from __future__ import annotations

import re
from typing import Any

# As Windows, macOS and Linux ship them.
FAMILIES = (
    *("Microsoft YaHei", "Yu Gothic", "Malgun Gothic", "Leelawadee UI", "Nirmala UI"),
    *("Arial Unicode MS", "Hiragino Sans", "Noto Sans CJK JP", "WenQuanYi Micro Hei", "Droid Sans Fallback"),
)
_INDIC_THAI_OR_EAST_ASIAN = re.compile("[\u0900-\u0e7f\u2e80-\ud7af\uff00-\uffef]")


def plain(text: str) -> str:
    """Users' text, safe from being typeset as mathematics."""
    return text.replace("$", r"\$")


def add_fonts_for_other_scripts(plot: Any) -> None:
    from matplotlib.font_manager import fontManager
    from matplotlib.text import Text

    installed = {font.name for font in fontManager.ttflist}
    families = [family for family in FAMILIES if family in installed]
    for text in plot.findobj(Text) if families else []:
        if _INDIC_THAI_OR_EAST_ASIAN.search(text.get_text()):
            # These go first, since matplotlib before 3.6 uses only the first.
            text.set_fontfamily([*families, *text.get_fontfamily()])
