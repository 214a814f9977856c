"""Write a workbook in which text is always text, and never a formula."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import openpyxl
import pandas as pd
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Alignment, Font
from openpyxl.utils import get_column_letter

from ..errors import BayesEVTError
from .writing import replacing

_MOST_ROWS, _WIDEST, _FIRST_YEAR = 1_048_575, 110, 1900


def write_workbook(sheets: Mapping[str, pd.DataFrame], path: Path) -> None:
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, table in sheets.items():
        if len(table) > _MOST_ROWS:
            raise BayesEVTError(f"The sheet {name!r} would have more rows than a workbook can. Write to a folder.")
        sheet = book.create_sheet(name)
        sheet.freeze_panes = "A2"
        for column, (heading, values) in enumerate(table.items(), 1):
            cells = [_fill(sheet.cell(row, column), x) for row, x in enumerate([str(heading), *values], 1)]
            cells[0].font = Font(bold=True)
            width = max(len(cell.value) if cell.data_type == "s" else 14 for cell in cells)
            sheet.column_dimensions[get_column_letter(column)].width = min(width + 2, _WIDEST)
    with replacing(path) as temporary:
        book.save(temporary)


def _fill(cell: Any, value: Any) -> Any:
    if pd.isna(value):
        return cell
    is_number = isinstance(value, int | float | np.number) and np.isfinite(value)
    if is_number or (isinstance(value, pd.Timestamp) and value.year >= _FIRST_YEAR and value.tz is None):
        cell.value = value
        if isinstance(value, float) and not value.is_integer() and abs(value) > 1e-3:
            cell.number_format = "#,##0" if abs(value) >= 1e4 else "0.0000"
        elif is_number and abs(value) >= 1e4:
            cell.number_format = "#,##0"
        return cell
    cell.value = ILLEGAL_CHARACTERS_RE.sub(" ", str(value))
    cell.data_type, cell.quotePrefix = "s", True  # or editing the cell would make a formula of it
    cell.alignment = Alignment(wrap_text=len(cell.value) > _WIDEST, vertical="top")
    return cell
