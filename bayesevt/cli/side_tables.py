"""The tables that go with a list of claims: its exposure and its index of inflation."""

import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, warn
from ..files.reader import read_and_warn
from ..files.reading.account import Overrides
from ..files.reading.workbook import sheet_called, sheet_names
from ..formulas.conditions import Condition
from ..records.amounts import number_or_name
from ..records.columns import as_numbers, is_date_column, is_number_column, is_year_name, spelt_like
from ..records.exposure import LENGTH
from ..records.source import with_notes
from ..records.times import as_dates, as_times, guess_time, in_years
from .groups import Reading, RecordFlags

_INDEX_WORDS = ("index", "indice", "cpi", "inflation")
_RATE_WORDS = re.compile(r"rate|%|change|growth|taux|steigerung", re.I)
_FACTOR_WORDS = re.compile(r"(previous|prior|last) year|vorjahr|y[-/]?o[-/]?y|(annual|yearly) factor", re.I)
_HIGHEST_RATE = 30  # percent


class _Place(NamedTuple):
    file: Path
    sheet: str | None


@dataclass(frozen=True)
class SideTables:
    file: Path
    reading: Reading
    flags: RecordFlags
    profile: str | None = None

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
        index = self.flags.inflation if self._rate is None else None
        places = map(self._place, (self.flags.exposure, index, self.profile))
        return tuple(place.sheet for place in places if place and place.sheet and self._is_own(place))

    def _is_own(self, place: _Place) -> bool:
        return place.file.resolve() == self.file.resolve()

    def read(self, text: str, flag: str) -> pd.DataFrame:
        place = self._place(text)
        sheets = f" The sheets of {self.file.name} are: {listing(self._sheets)}." if self._sheets else ""
        if place is None:
            raise BayesEVTError(f"{flag} is {text!r}, but there is no file or sheet of that name.{sheets}")
        if self._is_own(place) and place.sheet is None and self._sheets:
            raise BayesEVTError(f"{flag} names the workbook of the claims. Name a sheet of it instead.{sheets}")
        overrides = Overrides(sheet=place.sheet, split_year=self.reading.split_year, money=True)
        if self._is_own(place):
            overrides = replace(overrides, decimal=self.reading.decimal, date_format=self.reading.date_format)
        return read_and_warn(place.file, overrides)

    @cached_property
    def _periods(self) -> pd.DataFrame | None:
        return None if self.flags.exposure is None else self.read(self.flags.exposure, "--exposure")

    def arguments(self, times: pd.Series | None) -> dict[str, Any]:
        """`exposure` and `inflation`, as `Exceedances` takes them. `times` are the claims'."""
        exposure, inflation, text = self._periods, self._rate, self.flags.inflation
        if text is not None and inflation is None:
            column = None if exposure is None or self._place(text) else spelt_like(exposure, text)
            if exposure is not None and column is not None:
                return {
                    "exposure": self._chosen(exposure.drop(columns=column), times),
                    "inflation": _index(exposure, column),
                }
            inflation = _index(self.read(text, "--inflation"))
        return {"exposure": None if exposure is None else self._chosen(exposure, times), "inflation": inflation}

    def _chosen(self, exposure: pd.DataFrame, times: pd.Series | None) -> pd.DataFrame:
        """Years or lines whose claims are left out must not count as exposure without claims."""
        if self.reading.where is None:
            return exposure
        condition = Condition(self.reading.where)
        ends = _first_and_last(exposure, condition.columns, times)
        shared = [name for name in condition.columns if spelt_like(ends[0], name)]
        if not shared:
            if re.search(r"\b(19|20)\d\d-\d", condition.text):
                warn("`where` seems to choose dates, but all of `exposure` counts. Choose by the claims' `time`.")
            return with_notes(exposure, "`where` names no column of `exposure`, so all of that counts.")
        kept, kept_to_the_end = (condition.holds(table, about=shared) for table in ends)
        if not np.array_equal(kept, kept_to_the_end):
            raise BayesEVTError("`where` cuts through a period of `exposure`. Choose whole years or periods.")
        return with_notes(exposure[kept], f"`where` also chose {kept.sum()} of the {len(kept)} rows of `exposure`.")


def _first_and_last(exposure: pd.DataFrame, names: Iterable[str], times: pd.Series | None) -> list[pd.DataFrame]:
    """The table twice, with each period's first and last time under those of the names that are times of the claims."""
    own, ends = guess_time(exposure), [exposure, exposure]
    if own is None:
        return ends
    starts = as_times(exposure, own)
    first, lengths = in_years(starts), _lengths(exposure, in_years(starts))
    if not np.all((first >= 1) & (first + lengths < 9999)):
        return ends
    # A day's slack, as years differ in length.
    dates = [as_dates(starts), as_dates(pd.Series(first + lengths, starts.index)) - pd.Timedelta(hours=36)]
    years = [np.floor(first), np.floor(first) + np.maximum(np.round(lengths), 1) - 1]
    for name in names:
        is_claims_time = times is not None and name.lower() == str(times.name).lower()
        column = spelt_like(exposure, name)
        if column == own or (column is None and (is_claims_time or is_year_name(name))):
            is_dated = is_date_column(times) if is_claims_time else column == own and is_date_column(starts)
            ends = [
                table.assign(**{column or name: x}) for table, x in zip(ends, dates if is_dated else years, strict=True)
            ]
    return ends


def _lengths(exposure: pd.DataFrame, starts: np.ndarray) -> np.ndarray:
    """In years: as stated, or else until the next period but no more than a year."""
    if (stated := spelt_like(exposure, LENGTH)) is not None:
        return np.nan_to_num(as_numbers(exposure, stated), nan=1.0)
    distinct = np.unique(starts)
    steps = np.minimum(np.diff(distinct), 1)
    return np.asarray(np.append(steps, steps[-1:] if steps.size else 1.0)[np.searchsorted(distinct, starts)])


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
    """Brokers also send yearly rates, each year's factor, and factors that bring old claims up to date."""
    steps = index.to_numpy()[1:] / np.where(index > 0, index, np.nan)[:-1]
    values, falls = listing(f"{x:g}" for x in index), int(np.sum(steps < 1))
    is_called_so = any(word in str(index.name).lower() for word in _INDEX_WORDS[:-1])
    is_small = index.max() < _HIGHEST_RATE and not np.any(index == 1)
    is_called_rates = _FACTOR_WORDS.search(str(index.name)) or (is_small and _RATE_WORDS.search(str(index.name)))
    if falls > 0.75 * steps.size and np.prod(steps) < 0.95:
        found, remedy = "factors that bring old claims up to date", "Give 1 over each"
    elif is_called_rates or not np.all(steps > 0.8) or index.max() < 0.25:
        found, remedy = "yearly rates, or each year's own factor", "Multiply them up to an index"
    elif falls > max(1, steps.size / 4) and not is_called_so:
        found, remedy = "each year's own factor", "Multiply them up to an index; or if it is one, head it index"
    else:
        if falls > max(1, steps.size / 4) or np.all(steps == 1):
            warn(f"{index.name!r} hardly rises: {values}. It is taken as the level of prices, and not as their change.")
        elif is_small and not is_called_so:
            warn(f"{index.name!r} is {values}. It is taken as the level of prices. If it is their change, multiply up.")
        return
    raise BayesEVTError(
        f"--inflation takes an index that rises with prices, but {index.name!r} looks like {found}: {values}. "
        f"{remedy}. In Python, `Exceedances` takes any index as it stands."
    )
