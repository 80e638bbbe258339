"""Strict Open XML workbooks, rewritten in the usual (transitional) form that openpyxl reads.

For cells, the two forms differ in their namespaces, and in that a date is a text, not a number.
"""

import datetime
import io
import re
import zipfile

_STRICT = b"http://purl.oclc.org/ooxml/"
_NAMESPACE = re.compile(rb"""(=["'])%s(\w+)/""" % re.escape(_STRICT))
_USUAL = rb"\1http://schemas.openxmlformats.org/\2/2006/"
_DATE_CELL = re.compile(
    rb"""(<(?:\w+:)?c\b[^<>]*?) t=["']d["']([^<>]*>"""
    rb"(?:<(?:\w+:)?f\b[^<>]*>(?:[^<>]*</(?:\w+:)?f>)?)?<(?:\w+:)?v>)([^<>]+)"
)
_DURATION = re.compile(r"P(?:(\d+)D)?T?(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?")
_MOMENT = re.compile(r"(\d{4}-\d\d-\d\d)?T?(?:(\d\d):(\d\d)(?::([\d.]+))?)?Z?")
_DAY_ZERO = datetime.date(1899, 12, 30)


def transitional(content: bytes) -> bytes:
    """Return a workbook in the usual form; one that is in it already is returned as it is."""
    source = zipfile.ZipFile(io.BytesIO(content))
    if "_rels/.rels" not in source.namelist() or _STRICT not in source.read("_rels/.rels"):
        return content
    result = io.BytesIO()
    with zipfile.ZipFile(result, "w") as target:
        for name in source.namelist():
            part = source.read(name)
            if name.endswith((".xml", ".rels")):
                part = _DATE_CELL.sub(_as_number, _NAMESPACE.sub(_USUAL, part))
            target.writestr(name, part)
    return result.getvalue()


def _as_number(cell: re.Match[bytes]) -> bytes:
    """Return a date cell as a count of days. openpyxl would cut 2.9999999 s to 2.999 s."""
    text = cell[3].decode()
    if match := _DURATION.fullmatch(text):
        days = int(match[1] or 0)
    elif match := _MOMENT.fullmatch(text):
        days = (datetime.date.fromisoformat(match[1]) - _DAY_ZERO).days if match[1] else 0
    else:
        return cell[0]
    hours, minutes, seconds = (float(part or 0) for part in match.groups()[1:])
    return cell[1] + cell[2] + repr(days + (hours * 3600 + minutes * 60 + seconds) / 86400).encode()
