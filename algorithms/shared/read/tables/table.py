"""Finding the table in a sheet, and telling its records from the titles, totals and notes around them."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Callable

from .....geostats.messages.errors import GeostatsError
from .....geostats.messages.wording import count, quoted
from .angles import read_angle
from .cells import as_number, folded, is_missing, without_length_unit
from .delimited import SEPARATORS
from .header import Header, names_in, read_header
from .sheet import Row, Sheet

# Given a row's cells as names: the columns that every record must fill, or none if it is not the header.
KeyColumns = Callable[[list[str]], Sequence[int]]

ROWS_ABOVE_HEADER = 300
_TOTAL = (
    r"(sub|grand )?-?tota(l|ls|is|les|ux)|sum|summe|soma|suma|somme|gesamt\w*|mean|average|avg|medias?|promedio|"
    r"moyenne|mittel(wert)?|durchschnitt"
)
_STATISTIC = (
    r"median[ae]?|m(in|ax)(im(um|o|a))?|sd|std|st\.? ?dev\w*|std\.? ?dev\w*|standard ?(dev|abw|err)\w+|desv\w*|dp|"
    r"ecart.type|cv|varian[czs]\w*|count|n|anzahl|lo[dqr]|m?dl|rl|l[dq]|limite?|(detection|reporting) limit|\w+grenze"
)
_QUALIFIER = r"\W*( [^\W\d]\D*| ?\(.*\))?"
_TOTAL_LABEL, _SUMMARY_LABEL = (re.compile(f"({words}){_QUALIFIER}") for words in (_TOTAL, f"{_TOTAL}|{_STATISTIC}"))


@dataclass
class Table:
    sheet: Sheet
    header: Header
    keys: Sequence[int]
    records: list[Row]
    titles: list[Row]  # the rows above the records that are not the header
    # Rows by why they are not records. Those in doubt may have been meant as records.
    left_out: dict[str, list[Row]] = field(default_factory=dict)
    in_doubt: dict[str, list[Row]] = field(default_factory=dict)

    def column(self, index: int) -> list[str]:
        return [record.at(index) for record in self.records]

    def notes(self) -> list[str]:
        notes = [*self.sheet.notes, *(self.account(rows, why) for why, rows in self.left_out.items() if rows)]
        numbers = [row.number for row in self.sheet.rows if row.number >= self.records[0].number]
        blank = numbers[-1] - numbers[0] + 1 - len(numbers)
        blank -= sum(cell.count("\n") for row in self.records[:-1] for cell in row.cells) * bool(self.sheet.separator)
        return notes + [f"Left out {count(blank, 'blank ' + self.sheet.row_word)}."] * (blank > 0)

    def warnings(self) -> list[str]:
        return [self.account(rows, why) for why, rows in self.in_doubt.items() if rows]

    def account(self, rows: Sequence[Row], why: str) -> str:
        """`why` may end with a sentence that gives the way out."""
        word, (reason, _, way_out) = self.sheet.row_word, why.partition(". ")
        named = ", ".join(f"{word} {row.number} ({quoted([' | '.join(row.filled)], 40)})" for row in rows[:5])
        more = f" and {len(rows) - 5:,} more" if len(rows) > 5 else ""
        return f"Left out {count(len(rows), word)} {reason}: {named}{more}. {way_out}".strip()


def find_table(sheet: Sheet, key_columns: KeyColumns) -> Table | None:
    """The table under the row whose names `key_columns` knows, if there is one with a record."""
    rows, best = sheet.rows, None
    for index, row in enumerate(rows[:ROWS_ABOVE_HEADER]):
        if best and _is_record(row, best[1]):
            return _table(sheet, best[0], index, best[1])
        keys = key_columns(names_in(row))
        # A title may name the columns too, and so may the row of units.
        if keys and (not best or row.number > rows[best[0]].number + 1 or len(row.filled) > len(rows[best[0]].filled)):
            best = index, keys
    return None


def unnamed_table(sheet: Sheet) -> Table | None:
    """The table that the rows of numbers make, whatever its columns are called."""
    rows = sheet.rows[:ROWS_ABOVE_HEADER]
    patterns = [tuple(column for column, cell in enumerate(row.cells) if _is_numeric(cell)) for row in rows]
    usual = Counter(pattern for pattern in patterns if len(pattern) > 1).most_common(1)
    if not usual:
        return None
    keys = usual[0][0]
    first = next(index for index, pattern in enumerate(patterns) if 2 * len({*pattern} & {*keys}) > len(keys))
    fills = {index: sum(bool(rows[index].at(key)) for key in keys) for index in range(max(first - 3, 0), first)}
    top = max(fills, key=fills.__getitem__, default=None)
    return _table(sheet, top if top is not None and 2 * fills[top] > len(keys) else None, first, keys)


def _is_numeric(cell: str) -> bool:
    return bool(as_number(without_length_unit(cell)) or read_angle(cell))


def _is_record(row: Row, keys: Sequence[int]) -> bool:
    if len(keys) == 1:  # several numbers in one cell
        return len(re.findall(r"\d+", row.at(keys[0]))) > 1
    return all(_is_numeric(row.at(key)) for key in keys[:2])


def _table(sheet: Sheet, top: int | None, first: int, keys: Sequence[int]) -> Table:
    rows = sheet.rows
    above, below = (rows[:first], []) if top is None else (rows[:top], rows[top + 1 : first])
    names = None if top is None else rows[top]
    body, repeats, beyond = _body(rows[first:], names, below, keys)
    body, uneven = _even_rows(sheet, body, names)
    header = read_header(above, names, below, body)
    early = [row for row in below if row not in header.rows]
    records, summaries = _without_summaries([*early, *body], keys)
    table = Table(sheet, header, keys, records or body, [row for row in above if row not in header.rows])
    table.left_out = {
        "above the table": table.titles,
        "of repeated headers": repeats,
        "of totals, statistics or comments": summaries if records else [],
    }
    table.in_doubt = {
        "of another table below the first. To read it, give it a sheet or a file of its own.": beyond,
        "whose cells do not match the header. Put quotes around any cell that holds the separator, and write NA in "
        "empty ones.": uneven,
    }
    return table


def _body(
    rows: list[Row], names: Row | None, below: list[Row], keys: Sequence[int]
) -> tuple[list[Row], list[Row], list[Row]]:
    """The table's rows, the repeats of its header among them, and the rows of any other table below it."""
    heads = [[folded(cell) for cell in row.filled] for row in (*([names] if names else []), *below)]
    body: list[Row] = []
    repeats: list[Row] = []
    order: list[int] = []  # of the columns, where a repeated header changes it
    for index, row in enumerate(rows):
        if names and index and not _is_record(row, keys):
            words = [folded(cell) for cell in row.filled]
            if sorted(words) == sorted(heads[0]):
                places = {folded(cell): column for column, cell in enumerate(row.cells)}
                order = [places.get(folded(cell), len(row.cells)) for cell in names.cells] * (words != heads[0])
            if sorted(words) == sorted(heads[0]) or words in heads:
                repeats.append(row)
                continue
            is_apart = row.number > rows[index - 1].number + 1 or len(rows[index - 1].filled) == 1
            if is_apart and _heads_another(row, keys) and any(_is_record(r, keys) for r in rows[index : index + 4]):
                return body, repeats, rows[index:]
        body.append(Row(row.number, [row.at(column) for column in order]) if order else row)
    return body, repeats, []


def _heads_another(row: Row, keys: Sequence[int]) -> bool:
    words = {row.at(key) for key in keys}
    return len(words) == len(keys) and not any(map(is_missing, words)) and not any(map(_is_numeric, row.filled))


def _even_rows(sheet: Sheet, rows: list[Row], names: Row | None) -> tuple[list[Row], list[Row]]:
    """In a text file, a separator too many or too few puts values under the wrong names."""
    if not sheet.separator or not names:
        return rows, []
    width = len(names.cells)

    def is_uneven(row: Row) -> bool:
        if len(row.cells) == width:
            return False
        is_short = sheet.separator == " " and len(row.cells) < width and sum(map(_is_numeric, row.cells)) > 1
        return is_short or any(map(as_number, row.cells[width:]))

    uneven = list(filter(is_uneven, rows))
    if 2 * len(uneven) >= len(rows):
        raise GeostatsError(
            f"The header has {count(width, 'name')}, but {sheet.row_word} {uneven[0].number} has "
            f"{count(len(uneven[0].cells), 'cell')} between its {SEPARATORS[sheet.separator]}: "
            f"{quoted([sheet.separator.join(uneven[0].cells)], 60)}. Give each column one name. If numbers have "
            "decimal commas, or cells have spaces, save the file with semicolons between the cells."
        )
    return [row for row in rows if not is_uneven(row)], uneven


def _without_summaries(rows: list[Row], keys: Sequence[int]) -> tuple[list[Row], list[Row]]:
    """A total may fill every column, so only its label tells. But a class of soil may be called "Média" too."""
    labels = [_label(row) for row in rows]
    repeats = Counter(labels)
    summary_labels = {label for label in repeats if _SUMMARY_LABEL.fullmatch(label)}
    others = [label for label in labels if label and label not in summary_labels]
    are_names = len(set(others)) > 0.8 * len(others) > 0.5 * len(rows)
    comments = {row.number for row in rows if row.cells[0].startswith(("#", "//")) and not is_missing(row.cells[0])}
    records: list[Row] = []
    summaries: list[Row] = []
    at_end = True
    for row, label in zip(reversed(rows), reversed(labels)):
        is_summary = label in summary_labels
        if row.number in comments and 2 * len(comments) < len(rows):  # otherwise samples are called #1, #2
            is_summary = True
        elif (is_summary or at_end) and _is_record(row, keys):
            leads = folded(row.filled[0]) == label
            is_last = at_end and repeats[label] == 1 and (leads or are_names)
            is_subtotal = (are_names or (leads and not others)) and bool(_TOTAL_LABEL.fullmatch(label))
            is_summary &= is_last or is_subtotal
            at_end &= is_summary
        (summaries if is_summary else records).append(row)
    return records[::-1], summaries[::-1]


def _label(row: Row) -> str:
    """The first cell with text."""
    return next((folded(cell) for cell in row.cells if cell and not _is_numeric(cell)), "")
