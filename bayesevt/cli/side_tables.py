"""The tables that go with a list of claims: its exposure and its index of inflation."""

from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing
from ..files.reader import read_and_warn
from ..files.reading.account import Overrides
from ..files.reading.workbook import sheet_called, sheet_names
from ..formulas.conditions import Condition
from ..records.amounts import number_or_name
from ..records.columns import as_numbers, is_number_column, spelt_like
from ..records.source import with_notes
from ..records.times import as_times, guess_time, in_years
from .groups import Reading, RecordFlags

_INDEX_WORDS = ("index", "indice", "cpi", "inflation")


class _Place(NamedTuple):
    file: Path
    sheet: str | None


@dataclass(frozen=True)
class SideTables:
    file: Path
    reading: Reading
    flags: RecordFlags

    @cached_property
    def _sheets(self) -> list[str]:
        return sheet_names(self.file)

    def _place(self, text: str | None) -> _Place | None:
        """A file, a sheet of the claims' own workbook, or FILE:SHEET."""
        if text is None:
            return None
        if Path(text).expanduser().is_file():
            return _Place(Path(text).expanduser(), None)
        if sheet := sheet_called(text, self._sheets):
            return _Place(self.file, sheet)
        path, _, sheet = text.rpartition(":")
        if path and Path(path).expanduser().is_file():
            return _Place(Path(path).expanduser(), sheet_called(sheet, sheet_names(Path(path).expanduser())) or sheet)
        return _Place(Path(text), None) if Path(text).exists() else None  # a pipe

    @property
    def _rate(self) -> float | None:
        text = self.flags.inflation or ""
        rate = number_or_name(text.removesuffix("%"))
        return rate / (100 if text.endswith("%") else 1) if isinstance(rate, float) else None

    @property
    def own_sheets(self) -> tuple[str, ...]:
        """The sheets of the claims' workbook that are not the claims."""
        places = map(self._place, (self.flags.exposure, self.flags.inflation if self._rate is None else None))
        return tuple(place.sheet for place in places if place and place.sheet and self._is_own(place))

    def _is_own(self, place: _Place) -> bool:
        return place.file.resolve() == self.file.resolve()

    def _read(self, text: str, flag: str) -> pd.DataFrame:
        place = self._place(text)
        sheets = f" The sheets of {self.file.name} are: {listing(self._sheets)}." if self._sheets else ""
        if place is None:
            raise BayesEVTError(f"{flag} is {text!r}, but there is no file or sheet of that name.{sheets}")
        if self._is_own(place) and place.sheet is None and self._sheets:
            raise BayesEVTError(f"{flag} names the workbook of the claims. Name a sheet of it instead.{sheets}")
        overrides = Overrides(sheet=place.sheet, split_year=self.reading.split_year)
        if self._is_own(place):
            overrides = replace(overrides, decimal=self.reading.decimal, date_format=self.reading.date_format)
        return read_and_warn(place.file, overrides)

    @cached_property
    def _periods(self) -> pd.DataFrame | None:
        return None if self.flags.exposure is None else self._read(self.flags.exposure, "--exposure")

    def arguments(self) -> dict[str, Any]:
        """`exposure` and `inflation`, as `Exceedances` takes them."""
        exposure, inflation, text = self._periods, self._rate, self.flags.inflation
        if text is not None and inflation is None:
            column = None if exposure is None or self._place(text) else spelt_like(exposure, text)
            if exposure is not None and column is not None:
                return {"exposure": self._chosen(exposure.drop(columns=column)), "inflation": _index(exposure, column)}
            inflation = _index(self._read(text, "--inflation"))
        return {"exposure": None if exposure is None else self._chosen(exposure), "inflation": inflation}

    def _chosen(self, exposure: pd.DataFrame) -> pd.DataFrame:
        """Years or lines whose claims are left out must not count as exposure without claims."""
        if self.reading.where is None:
            return exposure
        condition = Condition(self.reading.where)
        shared = [name for name in condition.columns if spelt_like(exposure, name)]
        if not shared:
            return with_notes(exposure, "`where` names no column of `exposure`, so all of that counts.")
        kept = condition.holds(exposure, about=shared)
        return with_notes(exposure[kept], f"`where` also chose {kept.sum()} of the {len(kept)} rows of `exposure`.")


def _index(table: pd.DataFrame, column: str | None = None) -> pd.Series:
    time = guess_time(table, column)
    numeric = [name for name in table.columns if name != time and is_number_column(table[name])]
    named = [name for name in numeric if any(word in name.lower() for word in _INDEX_WORDS)]
    named = [name for name in named if "index" in name.lower()] or named
    found = [column] if column else numeric if len(numeric) == 1 else named
    if time is None or len(found) != 1:
        raise BayesEVTError(
            f"The table of --inflation needs a column of years and one called index. It has: {listing(table.columns)}."
        )
    index = pd.Series(as_numbers(table, found[0]), np.floor(in_years(as_times(table, time))), name=found[0])
    index.attrs = with_notes(table, f"The index of inflation is the column {found[0]!r}.").attrs
    _require_index(index.dropna().groupby(level=0).mean())
    return index


def _require_index(index: pd.Series) -> None:
    """Brokers also send yearly rates, and factors that bring each year to today's money."""
    steps = index.to_numpy()[1:] / np.where(index > 0, index, np.nan)[:-1]
    if not np.all(steps > 0.8) or index.max() < 0.25 or (steps.size > 2 and np.all(steps == 1) and index.max() < 25):
        found, remedy = "yearly rates", "Multiply them up to an index"
    elif steps.size and np.mean(steps < 1) > 0.75 and np.isclose(index.min(), [1, 100], rtol=0.06).any():
        found, remedy = "factors that bring old claims up to date", "Give 1 over each"
    else:
        return
    raise BayesEVTError(
        f"--inflation takes an index that rises with prices, but {index.name!r} looks like {found}: "
        f"{listing(f'{x:g}' for x in index)}. {remedy}. In Python, `Exceedances` takes any index as it stands."
    )
