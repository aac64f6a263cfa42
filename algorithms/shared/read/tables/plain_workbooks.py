"""Rewriting the parts of XLSX and ODS files that GDAL would refuse or misread."""

from __future__ import annotations

import io
import re
import zipfile
from datetime import timedelta

_FORMAT = re.compile(
    rb'<numFmt\b(?=[^>]*numFmtId="(\d+)")[^>]*formatCode="(?:&quot;|\\)?(&[lg]t;)[^";]*(?:&quot;[^";]*)*"'
)
_NUMBER_CELL = re.compile(rb'<c r="(\w+)" s="(\d+)"(?: t="n")?>(?:<f\b[^>]*/>|<f\b[^>]*>[^<]*</f>)?<v>([^<]+)</v></c>')
_NO_RESULT = re.compile(rb'<c r="(\w+)"(?: s="\d+")?(?: t="n")?><f>[^<]*</f>(?:<v ?/>|<v></v>)?</c>')
_EMPTY_ROW = re.compile(rb"<row r=[^>]*(?:/>|(?<!/)>(?:<c\b[^>]*/>|<c\b[^>]*></c>)*</row>)")
_REPEATED = re.compile(rb'(number-(?:rows|columns)-repeated)="\d{5,}"')  # to the sheet's edge, formatted but empty
_COMMENT = re.compile(rb"<office:annotation[ >].*?</office:annotation>", re.DOTALL)


def plain_workbook(content: bytes) -> tuple[bytes, timedelta]:
    """The workbook, and what to add to its dates: GDAL counts days from 1900 where old Macs count from 1904."""
    copy, from_1904 = io.BytesIO(), 0
    with zipfile.ZipFile(io.BytesIO(content)) as book, zipfile.ZipFile(copy, "w") as plain:
        signs = _signs_of_styles(book.read("xl/styles.xml")) if "xl/styles.xml" in book.namelist() else {}
        for name in dict.fromkeys(book.namelist()):
            part = book.read(name)
            if name == "xl/workbook.xml":
                part, from_1904 = re.subn(rb'date1904="(1|true)"', b"", part)
            elif name == "xl/styles.xml":
                part = re.sub(rb"\bh:mm", b"hh:mm", part)  # or the time of day is dropped
            elif name.startswith("xl/"):
                part = _plain_sheet(part, signs).replace(b"_x000D_", b"")
            elif name == "content.xml":
                part = _COMMENT.sub(b"", _REPEATED.sub(rb'\1="1"', part)).replace(b"<text:s/>", b" ")
            plain.writestr(name, part)
    return copy.getvalue(), timedelta(days=1462 * from_1904)


def _signs_of_styles(styles: bytes) -> dict[bytes, bytes]:
    """Some laboratories store a limit as a number, and show it with a format that begins with its sign."""
    signs, listed = dict(_FORMAT.findall(styles)), styles.partition(b"<cellXfs")[2].partition(b"</cellXfs>")[0]
    formats = [re.search(rb'numFmtId="(\d+)"', style) for style in re.findall(rb"<xf\b[^>]*>", listed)]
    return {b"%d" % index: signs[found[1]] for index, found in enumerate(formats) if found and found[1] in signs}


def _plain_sheet(part: bytes, signs: dict[bytes, bytes]) -> bytes:
    def as_text(place: bytes, text: bytes) -> bytes:
        return b'<c r="%s" t="inlineStr"><is><t>%s</t></is></c>' % (place, text)

    def signed(cell: re.Match[bytes]) -> bytes:
        return as_text(cell[1], signs[cell[2]] + b"%.15g" % float(cell[3])) if cell[2] in signs else cell[0]

    part = _NUMBER_CELL.sub(signed, part) if signs else part
    part = _NO_RESULT.sub(lambda cell: as_text(cell[1], b"#NOT_CALCULATED!"), part) if b"<f>" in part else part
    return _EMPTY_ROW.sub(b"", part)  # one that is formatted far below the table would be too big a gap
