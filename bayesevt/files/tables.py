"""Read a CSV file."""

import os
from pathlib import Path

import pandas as pd

from ..errors import BayesEVTError


def read(path: str | os.PathLike[str]) -> pd.DataFrame:
    if not Path(path).is_file():
        raise BayesEVTError(f"There is no file {path}. Check the path.")
    try:
        table = pd.read_csv(path, skip_blank_lines=False, skipinitialspace=True, encoding="utf-8-sig")
    except (ValueError, OSError) as error:
        raise BayesEVTError(f"{path} cannot be read as a CSV file in UTF-8: {error}") from None
    if not isinstance(table.index, pd.RangeIndex):
        raise BayesEVTError(f"The rows of {path} have more fields than its header. Quote numbers that hold commas.")
    table.index += 2
    table.attrs["row_word"] = "line"
    return table.dropna(how="all")
