"""GDAL reads a formula in an XLS file as an empty cell, although the file holds its result."""

from __future__ import annotations

import struct
from collections.abc import Iterator

FORMULA, NUMBER = 0x0006, 0x0203  # both records begin with the row, the column, the format and the value
_NOT_A_NUMBER = b"\xff\xff"  # ends the value of a formula that gives text, a truth value or an error


def with_results_of_formulas(content: bytes) -> bytes:
    """The workbook with each formula that gave a number marked as that number. A damaged one is left to GDAL."""
    try:
        size = 1 << min(struct.unpack_from("<H", content, 30)[0], 12)
        starts = [(sector + 1) * size for sector in _workbook_sectors(content, size)]
    except struct.error:
        return content
    stream = bytearray(b"".join(content[start : start + size] for start in starts))
    at = 0
    while at + 18 <= len(stream):
        kind, length = struct.unpack_from("<HH", stream, at)
        if kind == FORMULA and stream[at + 16 : at + 18] != _NOT_A_NUMBER:
            struct.pack_into("<H", stream, at, NUMBER)
        at += 4 + length
    changed = bytearray(content)
    for index, start in enumerate(starts):
        changed[start : start + size] = stream[index * size : (index + 1) * size]
    return bytes(changed)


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
