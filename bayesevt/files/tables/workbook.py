"""The cells of a workbook, as text that means the same under either decimal mark."""

import datetime
import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from decimal import Decimal
from pathlib import Path
from typing import Any
from xml.etree import ElementTree
from xml.etree.ElementTree import ParseError

from ...detect.times import look_like_years
from ...errors import BayesEVTError, listing, unknown
from .account import Account, Overrides
from .numbers import CURRENCY, looks_like_number

LARGEST_UNPACKED = 1_000_000_000
MOST_CELLS = 50_000_000
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_RELATION = "{http://schemas.openxmlformats.org/officeDocument/2006/relationships}id"


def sheet_names(path: Path) -> list[str]:
    """Empty, if this is no workbook."""
    if not path.is_file():
        return []
    with path.open("rb") as file:
        if not file.read(4).startswith(SIGNATURES):
            return []
    with _opened(path) as book:
        return _worksheets(book)


def sheet_rows(path: Path, overrides: Overrides, account: Account) -> Iterator[list[str]]:
    with _opened(path) as book:
        name = _choose(book, overrides, account)
        sheet = book.get_sheet_by_name(name)
        rows = sheet.to_python(skip_empty_area=False)
        _fill_merged(rows, sheet.merged_cell_ranges or ())
        for (row, column), currency in _cell_currencies(path, name).items():
            if row < len(rows) and column < len(rows[row]) and isinstance(rows[row][column], int | float):
                rows[row][column] = currency + _text(rows[row][column])
    account.facts |= {"format": "workbook", "sheet": name}
    return ([_text(cell) for cell in row] for row in rows)


def _fill_merged(rows: list[list[Any]], ranges: Any) -> None:
    """A year, date or label that is merged down several rows belongs to each. An amount would count twice."""
    for (first, column), (last, _) in ranges:
        if last >= len(rows) or column >= len(rows[first]):
            continue
        cell = rows[first][column]
        is_label = (
            cell % 1 == 0 and look_like_years(cell)
            if isinstance(cell, int | float)
            else not looks_like_number(str(cell))
        )
        for row in rows[first + 1 : last + 1] if is_label else ():
            if any(isinstance(other, int | float) for other in row):  # and is no second line of a heading
                row[column] = cell


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    import python_calamine

    damage = (zipfile.BadZipFile, zlib.error, ParseError, NotImplementedError, RuntimeError, EOFError, KeyError)
    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as file:  # by content, whatever the name ends in
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        yield book
    except (python_calamine.CalamineError, UnicodeError, *damage) as error:
        raise BayesEVTError(f"This is not a workbook that can be opened ({error}). Save it as xlsx or CSV.") from None


def _check_size(path: Path) -> None:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > LARGEST_UNPACKED:
            raise BayesEVTError(
                f"The workbook unpacks to over {LARGEST_UNPACKED / 1e9:g} GB, the limit. Save the sheet as CSV."
            )
        # Reading also exposes a size that was understated. A sheet is held as a full grid, out to its farthest cell.
        for entry in archive.infolist():
            rows, letters = 0, b"A"
            with archive.open(entry) as file:
                while block := file.read(1 << 24):
                    far = set(re.findall(rb'<c r="([A-Z]{2,3})\d+"[^>]*[^/]>', block))
                    letters = max({letters, *far}, key=lambda word: (len(word), word))
                    rows = max([rows, *map(int, re.findall(rb'<row r="(\d{1,9})"', block[-100_000:]))])
            if rows * _column_number(letters) > MOST_CELLS:
                raise BayesEVTError(
                    f"A sheet reaches to column {letters.decode()} and row {rows:,}, over the limit of "
                    f"{MOST_CELLS:,} cells. "
                    "Delete its stray cells, or save it as CSV."
                )


def _worksheets(book: Any) -> list[str]:
    return [entry.name for entry in book.sheets_metadata if "WorkSheet" in str(entry.typ)]


def sheet_called(sheet: str | int, names: list[str]) -> str | None:
    """By its name in any case, or by its number."""
    by_key = {str(number): name for number, name in enumerate(names, 1)} | {x.strip().lower(): x for x in names}
    return by_key.get(str(sheet).strip().lower())


def _choose(book: Any, overrides: Overrides, account: Account) -> str:
    names = _worksheets(book)
    if overrides.sheet is not None:
        if (name := sheet_called(overrides.sheet, names)) is None:
            raise unknown("sheet", overrides.sheet, names)
        return name
    names = [name for name in names if name not in overrides.other_sheets]
    if not names:
        raise BayesEVTError("The workbook has no sheet of cells to read. Check that it is the right one.")
    tables = [name for name in names if len(names) == 1 or _holds_data(book.get_sheet_by_name(name))] or names[:1]
    if len(tables) > 1:
        account.doubt(
            "sheet-guessed",
            f"Read the sheet {tables[0]!r}. To read {listing(map(repr, tables[1:]))} instead, give `sheet`.",
        )
    return str(tables[0])


def _holds_data(sheet: Any) -> bool:
    return sum(any(re.match(r"[-\d]", _text(cell)) for cell in row) for row in sheet.to_python(nrows=100)) > 2


def _text(cell: Any) -> str:
    if isinstance(cell, float):
        if cell.is_integer():
            return str(int(cell))
        sign, digits, exponent = Decimal(repr(cell)).as_tuple()
        return f"{'-' * sign}{''.join(map(str, digits))}e{exponent}"
    if isinstance(cell, datetime.datetime):  # a sheet's times are floats, a little off the second
        return (cell + datetime.timedelta(milliseconds=500)).isoformat(" ", "seconds")
    return str(cell)


# The currency that a cell of an xlsx workbook shows, which is in its format and not in its value


def _cell_currencies(path: Path, sheet: str) -> dict[tuple[int, int], str]:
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
                    found[int(place[2]) - 1, _column_number(place[1].encode()) - 1] = currency
                element.clear()
        return found


def _column_number(letters: bytes) -> int:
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
