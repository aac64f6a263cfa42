"""Finding and reading the columns of a variogram table that a person typed or a spreadsheet saved."""

from __future__ import annotations

import re

import numpy as np

from ....geostats.data.column import read_column
from ....geostats.data.odd_values import LARGEST
from ....geostats.messages.errors import GeostatsError
from ....geostats.messages.wording import quoted
from ....geostats.runtime.arrays import Array
from ..run.job import Job
from .features import features, plain_cells

# What a column may be called, in lower case. DBF files cut names to ten letters.
_NAMES = {
    "lag": ("lag", "distance", "dist", "h"),
    "semivariance": ("semivariance", "semivarian", "gamma"),
    "pairs": ("pairs", "np", "count"),
}
_GROUPED_COUNT = re.compile(r"\s*[1-9]\d{0,2}([.,]\d{3})+\s*")
LINES_ABOVE_HEADER = 10


class Table:
    """The rows that are not empty, under headers in lower case."""

    def __init__(self, job: Job, name: str) -> None:
        source, self.job = job.source(name), job
        rows = [plain_cells(feature.attributes()) for feature in features(source, progress=job.progress(0, 0.05))]
        lines = [source.fields().names(), *(row for row in rows if any(str(cell or "").strip() for cell in row))]
        tidied = [[str(cell or "").strip("\ufeff \"'").lower() for cell in line] for line in lines[:LINES_ABOVE_HEADER]]
        top = next((index for index, line in enumerate(tidied) if min(_named(line)) >= 0), 0)
        if top:
            job.note("Skipped the lines above the table's header.")
        self.headers, self.rows = tidied[top], lines[top + 1 :]

    def numbers(self, index: int, whole: bool = False) -> Array:
        cells = [row[index] for row in self.rows]
        # In a count, "1,545" can only be thousands. A column all like "120.000" was printed with decimals.
        if whole and not all(str(cell).strip().endswith((".000", ",000")) for cell in cells):
            cells = [_ungrouped(cell) if isinstance(cell, str) else cell for cell in cells]
        column = read_column(cells, self.headers[index])
        self.job.warn(*column.warnings)
        return column.values

    def main_columns(self) -> tuple[Array, Array, Array]:
        """The lags, the semivariances and the numbers of pairs."""
        places = self._main_places()
        columns = [self.numbers(place, whole=label == "pairs") for label, place in zip(_NAMES, places)]
        for label, place, values in zip(("lag", "semivariance", "number of pairs"), places, columns):
            if (values < 0).any():
                raise GeostatsError(
                    f"The table has a negative {label} ({np.nanmin(values):g}). Is it a variogram table?"
                )
            if (values > LARGEST**2).any():
                raise GeostatsError(f"The {label} {np.nanmax(values):g} is too large to be real. Remove its row.")
            if len(values) and np.isnan(values).all():
                raise GeostatsError(f"The column {quoted([self.headers[place]])} is empty. Give each row its {label}.")
        fractions = columns[2][columns[2] % 1 > 0]
        if len(fractions):
            self.job.warn(
                f"Numbers of pairs such as {fractions[0]:g} are not whole. If the point marks thousands, remove it."
            )
        return columns[0], columns[1], columns[2]

    def _main_places(self) -> list[int]:
        named = _named(self.headers)
        if min(named) >= 0:
            return named
        first = [index for index, header in enumerate(self.headers) if header != "fid"][:3]
        in_one_cell = any(len(re.findall(r"[,;\t]", str(cell))) > 1 for row in self.rows[-1:] for cell in row[:2])
        if len(first) < 3 or in_one_cell or any(found not in (-1, place) for found, place in zip(named, first)):
            raise GeostatsError(
                f"The table needs the columns lag, semivariance and pairs, but it has {quoted(self.headers[:10])}. "
                "Name them so, or make the table with Variogram. If a text file has lines above its header, remove "
                "them, or discard them in Add Delimited Text Layer."
            )
        self.job.note(f"Read the columns {quoted(self.headers[i] for i in first)} as lag, semivariance and pairs.")
        return first


def _named(headers: list[str]) -> list[int]:
    words = [re.split(r"[\s(\[]", header)[0] for header in headers]
    return [next((words.index(name) for name in names if name in words), -1) for names in _NAMES.values()]


def _ungrouped(text: str) -> str:
    return re.sub(r"[.,]", "", text) if _GROUPED_COUNT.fullmatch(text) else text
