"""The tables of a web page or of Excel's XML of 2003, which laboratory systems often save under the name .xls."""

from __future__ import annotations

from html.parser import HTMLParser

from .cells import tidied
from .sheet import Sheet

WIDEST = 16_384  # columns, as in Excel


class _Tables(HTMLParser):
    def __init__(self) -> None:
        super().__init__()
        self.tables: list[tuple[str, list[list[str]]]] = []
        self._name = ""
        self._column: int | None = None  # of the open cell
        self._covered: set[tuple[int, int]] = set()  # by cells that reach down from rows above

    def handle_starttag(self, tag: str, attrs: list[tuple[str, str | None]]) -> None:
        tag, given = tag.removeprefix("ss:"), {key.removeprefix("ss:"): value or "" for key, value in attrs}
        sizes = {key: min(int(value), WIDEST) for key, value in given.items() if value.isdecimal()}
        rows = self.tables[-1][1] if self.tables else []
        if tag == "worksheet":
            self._name = given.get("name", "")
        elif tag == "table":
            self.tables.append((self._name or f"Table {len(self.tables) + 1}", []))
            self._column, self._covered = None, set()
        elif tag in ("tr", "row"):
            rows.append([])
            self._column = None
        elif tag in ("td", "th", "cell") and rows:
            cells = rows[-1]
            while (len(rows), len(cells)) in self._covered or len(cells) < sizes.get("index", 0) - 1:
                cells.append("")
            self._column = len(cells)
            cells += [""] * max(sizes.get("colspan", 1), sizes.get("mergeacross", 0) + 1)
            self._covered |= {(len(rows) + down, self._column) for down in range(1, sizes.get("rowspan", 1))}
        elif tag == "br":
            self.handle_data(" ")
        elif tag == "comment":
            self._column = None

    def handle_endtag(self, tag: str) -> None:
        if tag.removeprefix("ss:") in ("td", "th", "cell", "table"):
            self._column = None

    def handle_data(self, data: str) -> None:
        if self._column is not None:
            self.tables[-1][1][-1][self._column] += data


def markup_sheets(text: str) -> list[Sheet]:
    parser = _Tables()
    parser.feed(text)
    return [Sheet.of(([tidied(cell) for cell in row] for row in rows), name) for name, rows in parser.tables]
