"""The cells of a workbook, as text that means the same under either decimal mark."""

import datetime
import re
import zipfile
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from ...errors import BayesEVTError, listing, unknown
from .account import Account

LARGEST_UNPACKED = 1_000_000_000
MOST_CELLS = 50_000_000
SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")


def sheet_rows(path: Path, sheet: str | int | None, account: Account) -> Iterator[list[str]]:
    import python_calamine

    try:
        if zipfile.is_zipfile(path):
            _check_size(path)
        with path.open("rb") as file:  # by content, whatever the name ends in
            book = python_calamine.CalamineWorkbook.from_filelike(file)
        name = _choose(book, sheet, account)
        rows = book.get_sheet_by_name(name).to_python(skip_empty_area=False)
    except (python_calamine.CalamineError, zipfile.BadZipFile, NotImplementedError, RuntimeError, EOFError) as error:
        raise BayesEVTError(f"This is not a workbook that can be opened ({error}). Save it as xlsx or CSV.") from None
    account.facts |= {"format": "workbook", "sheet": name}
    return ([_text(cell) for cell in row] for row in rows)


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
            if rows * sum((letter - 64) * 26**k for k, letter in enumerate(letters[::-1])) > MOST_CELLS:
                raise BayesEVTError(
                    f"A sheet reaches to column {letters.decode()} and row {rows:,}, over the limit of "
                    f"{MOST_CELLS:,} cells. "
                    "Delete its stray cells, or save it as CSV."
                )


def _choose(book: Any, sheet: str | int | None, account: Account) -> str:
    names = [entry.name for entry in book.sheets_metadata if "WorkSheet" in str(entry.typ)]
    if sheet is not None:
        by_number = {str(index): name for index, name in enumerate(names, 1)}
        if str(sheet) not in names and str(sheet) not in by_number:
            raise unknown("sheet", sheet, names)
        return str(sheet) if str(sheet) in names else by_number[str(sheet)]
    if not names:
        raise BayesEVTError("The workbook has no sheet of cells. Check that it is the right one.")
    tables = [name for name in names if len(names) == 1 or _holds_data(book.get_sheet_by_name(name))] or names[:1]
    if len(tables) > 1:
        account.doubts.append(
            f"Read the sheet {tables[0]!r}. To read {listing(map(repr, tables[1:]))} instead, give `sheet`."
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
