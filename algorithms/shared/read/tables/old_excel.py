"""Rewriting the records of an XLS file that GDAL would misread: it leaves formulas empty, and takes units for dates."""

from __future__ import annotations

import re
import struct
from collections.abc import Iterator

FORMULA, NUMBER = 0x0006, 0x0203  # both records begin with the row, the column, the format and the value
STRING, LABEL, FORMAT = 0x0207, 0x0204, 0x041E  # the text that the last formula gave, a cell of text, a number format
LONGEST_RECORD = 8000  # bytes
_LITERAL = re.compile(rb'"[^"]*"|\\\0?.')
_NOT_A_NUMBER = b"\xff\xff"  # ends the value of a formula that gives text, a truth value or an error


def plain_old_workbook(content: bytes) -> bytes:
    """With each formula replaced by its last result. No record moves, and a damaged workbook is left to GDAL."""
    try:
        size = 1 << min(struct.unpack_from("<H", content, 30)[0], 12)
        starts = [(sector + 1) * size for sector in _workbook_sectors(content, size)]
    except struct.error:
        return content
    stream = bytearray(b"".join(content[start : start + size] for start in starts))
    _rewrite(stream)
    changed = bytearray(content)
    for index, start in enumerate(starts):
        changed[start : start + size] = stream[index * size : (index + 1) * size]
    return bytes(changed)


def _rewrite(stream: bytearray) -> None:
    at, formula = 0, None
    while at + 4 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        end = at + 4 + length
        if end > len(stream):
            return
        if kind == FORMULA and stream[at + 16 : at + 18] != _NOT_A_NUMBER:
            struct.pack_into("<H", stream, at, NUMBER)
        elif kind == FORMULA:
            formula = at
        elif kind == STRING and formula is not None and formula + 10 < at and end - formula < LONGEST_RECORD:
            struct.pack_into("<HH", stream, formula, LABEL, end - formula - 4)
            stream[formula + 10 : end] = stream[at + 4 : end].ljust(end - formula - 10, b"\0")
            formula = None
        elif kind == FORMAT:
            stream[at + 7 : end] = _LITERAL.sub(lambda text: re.sub(rb"[A-Za-z]", b"x", text[0]), stream[at + 7 : end])
        at = end


def _workbook_sectors(content: bytes, size: int) -> list[int]:
    """The file is a small file system, with a table that gives the sector that follows each."""

    def numbers_in(sector: int) -> tuple[int, ...]:
        return struct.unpack_from(f"<{size // 4}i", content, (sector + 1) * size)

    def chain(sector: int) -> Iterator[int]:
        for _ in following:  # which ends a loop in a damaged file
            if not 0 <= sector < len(following):
                return
            yield sector
            sector = following[sector]

    tables, (more, count) = list(struct.unpack_from("<109i", content, 76)), struct.unpack_from("<2i", content, 68)
    for _ in range(min(count, len(content) // size)):
        *listed, more = numbers_in(more)
        tables += listed
    following = [number for table in tables if table >= 0 for number in numbers_in(table)]
    for sector in chain(struct.unpack_from("<i", content, 48)[0]):
        for at in range((sector + 1) * size, (sector + 2) * size, 128):
            name, first, length = struct.unpack_from("<64s52xiI", content, at)
            # Streams under 4096 bytes are kept elsewhere, and Excel writes none so short.
            if name.decode("utf-16-le", "replace").split("\0")[0] in ("Workbook", "Book") and length >= 4096:
                return list(chain(first))
    return []
