"""Write CSV that a spreadsheet shows and never runs."""

from pathlib import Path
from typing import Any

import pandas as pd

from .atomic import replacing


def as_inert_text(cell: Any) -> Any:
    """Text that a spreadsheet would take for a formula gets a leading apostrophe. Numbers stay numbers."""
    risky = isinstance(cell, str) and (cell.lstrip().startswith(("=", "+", "-", "@")) or cell.startswith(("\t", "\r")))
    return f"'{cell}" if risky else cell


def write_csv(table: pd.DataFrame, path: Path) -> None:
    with replacing(path) as temporary:
        table.map(as_inert_text).rename(columns=as_inert_text).to_csv(temporary, index=False)
