"""What the two shapes that many records come in have in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import pandas as pd
import xarray as xr

from .cell_records import Cell


class Layout(ABC):
    """`frame` has the cells' dimensions and coordinates. `example` has the covariates that the cells can meet.

    `by_cell` has the threshold, years and level. `attrs` and `beside` are what the result keeps of the data's own
    description: attributes of its values, and variables such as the cells' bounds.
    """

    frame: xr.DataArray
    example: pd.DataFrame
    value: str
    time: str | None
    members: str | None
    by_cell: dict[str, Any]
    calendar: str | None = None
    yearly: pd.DataFrame | None = None
    attrs: Mapping[str, Any] = {}
    beside: Mapping[str, xr.Variable] = {}

    @abstractmethod
    def parts(self, starts: Iterable[int], size: int) -> Iterator[list[Cell]]:
        """So many cells from each of the rising `starts`, counted through the frame in order."""

    @abstractmethod
    def require_yearly(self) -> None:
        """Unless a cell has about one value a year, an error that says how to make it so."""
