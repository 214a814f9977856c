"""The currency that a cell of an xlsx workbook shows, which is in its format and not in its value."""

import posixpath
import re
import zipfile
from pathlib import Path
from xml.etree import ElementTree

from .numbers import CURRENCY

_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


def cell_currencies(path: Path, sheet: str) -> dict[tuple[int, int], str]:
    """By row and column, counting from 0. Nothing, if the workbook knows only one currency."""
    if not zipfile.is_zipfile(path):
        return {}
    with zipfile.ZipFile(path) as archive:
        if "xl/styles.xml" not in archive.namelist():
            return {}
        by_style = _currencies_of_styles(ElementTree.fromstring(archive.read("xl/styles.xml")))
        if len(set(by_style.values())) < 2:
            return {}
        found = {}
        with archive.open(_sheet_entry(archive, sheet)) as stream:
            for _, element in ElementTree.iterparse(stream):
                place = re.fullmatch(r"([A-Z]+)(\d+)", element.get("r", ""))
                if place and (currency := by_style.get(element.get("s", ""))):
                    found[int(place[2]) - 1, column_number(place[1].encode()) - 1] = currency
                element.clear()
        return found


def column_number(letters: bytes) -> int:
    return int(sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])))


def _currencies_of_styles(styles: ElementTree.Element) -> dict[str, str]:
    of_formats = {}
    for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
        # _€ only leaves room for a sign, and [$-407] only names a language.
        shown = re.sub(r"_.|\[\$|\\", "", entry.get("formatCode", ""))
        if mark := re.search(CURRENCY, shown):
            of_formats[entry.get("numFmtId")] = mark[0]
    formats = (entry.get("numFmtId") for entry in styles.iterfind("{*}cellXfs/{*}xf"))
    return {str(style): of_formats[key] for style, key in enumerate(formats) if key in of_formats}


def _sheet_entry(archive: zipfile.ZipFile, sheet: str) -> str:
    book, relations = (
        ElementTree.fromstring(archive.read(f"xl/{x}")) for x in ("workbook.xml", "_rels/workbook.xml.rels")
    )
    keys = {entry.get("name"): entry.get(_RELATION) for entry in book.iterfind("{*}sheets/{*}sheet")}
    targets = {entry.get("Id"): entry.get("Target", "") for entry in relations}
    return posixpath.join("/xl", targets[keys[sheet]]).lstrip("/")
