"""From a study's files to their tables, their columns, and the options of its record."""

import re
from collections.abc import Collection, Iterable
from dataclasses import replace
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..detect.names import likely_indices, site_column
from ..detect.times import guess_time, time_of_loss
from ..detect.values import amount_or_column, codes_in
from ..errors import BayesEVTError, listing
from ..files.stages import with_stages_beside
from ..files.tables.account import Overrides
from ..files.tables.workbook import sheet_called, sheet_names
from ..files.usgs_peaks import at_site
from ..formulas.conditions import Condition
from ..frames.columns import as_numbers, as_share, find_column, is_number_column, number_or_name, spelt_like
from ..frames.source import QUANTITY, USGS_PEAKS, Source, with_notes
from ..frames.times import as_times, calendar_years
from ..records.blocks import MIN_COVERAGE, block_layout
from ..records.exposure import periods_chosen
from ..records.options import RecordOptions
from ..records.values import summed_columns, with_values
from .runs import Run
from .study import Reading, Study


def overrides_of(reading: Reading, **known: Any) -> Overrides:
    return Overrides(**vars(reading), **known)


def read_table(run: Run, file: Path, overrides: Overrides) -> pd.DataFrame:
    table, _ = run.read(file, overrides)
    if table.empty:
        raise BayesEVTError(f"{file} has no rows, so the record is empty. Check the file.")
    return table


def forbid_where(study: Study, reason: str) -> None:
    if study.reading.where is not None:
        raise BayesEVTError(f"`where` chooses the rows of a table, and cannot be used here: {reason}")


def one_site(table: pd.DataFrame, site: str | None) -> pd.DataFrame:
    if site is not None:
        return at_site(table, site_column(table), site)
    column = site_column(table, surely=True)
    if column is not None and len(sites := table[column].dropna().unique()) > 1:
        raise BayesEVTError(f"The file holds {len(sites)} sites: {listing(sites)}. Choose one with `site`.")
    return table


def select_columns(
    study: Study, table: pd.DataFrame, covariates: Collection[str] = (), group: str | None = None
) -> tuple[pd.DataFrame, str, str | None]:
    """The table with its columns spelt as the formulas spell them, its column of values, and that of times."""
    table = table.rename(columns={own: name for name in covariates if (own := spelt_like(table, name))})
    named, valuation = (
        study.data.value and (spelt_like(table, study.data.value) or study.data.value),
        study.claims.valuation,
    )
    has_flows_alone = Source.of(table).holds == USGS_PEAKS and QUANTITY in table and set(table[QUANTITY]) == {"flow"}
    if named == "value" and has_flows_alone:
        named = "flow"  # so that the codes apply
    are_maxima = study.peaks.threshold is None
    if Source.of(table).holds == USGS_PEAKS and named in (None, "flow") and are_maxima:
        table = with_stages_beside(table)
    if study.data.time is not None:
        time: str | None = find_column(table, study.data.time)
    elif valuation is None:
        time = guess_time(table, named, group if are_maxima else None)
    else:
        time = time_of_loss(table, named, valuation)
    roles = RecordOptions(**study.given("floods", "claims")).columns_in(table)
    refuse_codes(study, table, summed_columns(table, named))
    table, value = with_values(table, named, time, study.peaks.threshold, *roles, *covariates, group=group)
    refuse_codes(study, table, [value, *covariates])
    return table, value, time


def refuse_codes(study: Study, table: pd.DataFrame, names: Iterable[str]) -> None:
    if "none" in study.reading.missing or "missing-code" in study.accept:
        return
    for name, found in codes_in(table[[name for name in dict.fromkeys(names) if name in table]]).items():
        raise BayesEVTError(
            f"The column {name!r} holds {listing(found)}, which looks like a code. "
            f'Give `missing={found[0]}` to treat it as missing, or `missing="none"` to fit it as a number.'
        )


def record_options(
    run: Run, study: Study, values: np.ndarray, times: pd.Series | None, *, by_site: bool = False
) -> RecordOptions:
    """The study's text as arguments. `values` are the record's, on whose scale an amount such as 2.5m must lie."""
    given = study.given("series", "peaks", "floods", "claims")
    given["tail"] = "lower" if study.data.lower_tail else "upper"
    if given.keys() & {"exposure", "inflation"}:
        given |= SideTables(run).arguments(times)
    for name, text in {"low_outlier": study.floods.low_outlier, "resolution": study.data.resolution}.items():
        given[name] = amount_or_column(text, values)
    if study.floods.perception:
        given["perception"] = [_period(text, values, by_site) for text in study.floods.perception]
    if study.peaks.years is not None:
        given["years"] = number_or_name(study.peaks.years)
    nothing = {name: own for name, own in {"block": None, "volume": False}.items() if given.get(name) == "none"}
    given.update(nothing)
    return RecordOptions(**given)


def _period(text: str, values: np.ndarray, by_site: bool) -> tuple[Any, ...]:
    parts = re.fullmatch(r"(?:(.+):)?\s*(-?\d+)\s*:\s*(-?\d+)\s*:([^:]+)", text)
    if (
        parts is None
        or (parts[1] is not None) != by_site
        or isinstance(flow := amount_or_column(parts[4], values), str)
    ):
        raise BayesEVTError(
            f"`perception` takes {'SITE:' * by_site}FIRST:LAST:FLOW, such as 1870:1930:25000, not {text!r}."
        )
    return (*[parts[1]] * by_site, int(parts[2]), int(parts[3]), flow)


def choose_usual_blocks(run: Run, options: RecordOptions) -> None:
    if options.block is not None:
        start_month = block_layout(options.block, options.start_month, 0, options.months)[1]
        run.choose(start_month=start_month, min_coverage=MIN_COVERAGE, incomplete="drop")


# The tables that go with a list of claims: exposure, inflation, and the coming year's profile


class _Place(NamedTuple):
    file: Path
    sheet: str | None


class SideTables:
    def __init__(self, run: Run) -> None:
        self._run, self._study, self._file = run, run.study, run.file

    @cached_property
    def _sheets(self) -> list[str]:
        return sheet_names(self._file)

    def _place(self, text: str | None) -> _Place | None:
        """A file, a sheet of the claims' own workbook, or FILE:SHEET."""
        if text is None:
            return None
        if self._study.locate(text).is_file():
            return _Place(self._run.input(text), None)
        if sheet := sheet_called(text, self._sheets):
            return _Place(self._file, sheet)
        path, _, sheet = text.rpartition(":")
        if path and self._study.locate(path).is_file():
            return _Place(file := self._run.input(path), sheet_called(sheet, sheet_names(file)) or sheet)
        return _Place(self._run.input(text), None) if self._study.locate(text).exists() else None  # a pipe

    @property
    def _rate(self) -> float | None:
        rate = as_share(self._study.claims.inflation)
        return rate if isinstance(rate, float) else None

    @property
    def own_sheets(self) -> tuple[str, ...]:
        """The sheets of the claims' workbook that are not the claims."""
        index = self._study.claims.inflation if self._rate is None else None
        places = map(self._place, (self._study.claims.exposure, index, self._study.layers.profile))
        return tuple(place.sheet for place in places if place and place.sheet and self._is_own(place))

    def _is_own(self, place: _Place) -> bool:
        return place.file.resolve() == self._file.resolve()

    def read(self, text: str, key: str) -> pd.DataFrame:
        place, reading = self._place(text), self._study.reading
        sheets = f" The sheets of {self._file.name} are: {listing(self._sheets)}." if self._sheets else ""
        if place is None:
            raise BayesEVTError(f"`{key}` is {text!r}, but there is no file or sheet of that name.{sheets}")
        if self._is_own(place) and place.sheet is None and self._sheets:
            raise BayesEVTError(f"`{key}` names the workbook of the claims. Name a sheet of it instead.{sheets}")
        overrides = Overrides(sheet=place.sheet, split_year=reading.split_year, money=True)
        if self._is_own(place):
            overrides = replace(overrides, decimal=reading.decimal, date_format=reading.date_format)
        return self._run.read(place.file, overrides)[0]

    def arguments(self, times: pd.Series | None) -> dict[str, Any]:
        """`exposure` and `inflation`, as `Exceedances` takes them. `times` are the claims'."""
        claims, inflation = self._study.claims, self._rate
        exposure = None if claims.exposure is None else self.read(claims.exposure, "exposure")
        if claims.inflation is not None and inflation is None:
            column = (
                None if exposure is None or self._place(claims.inflation) else spelt_like(exposure, claims.inflation)
            )
            if exposure is not None and column is not None:
                exposure, inflation = exposure.drop(columns=column), _index(exposure, column)
            else:
                inflation = _index(self.read(claims.inflation, "inflation"))
        return {"exposure": None if exposure is None else self._chosen(exposure, times), "inflation": inflation}

    def _chosen(self, exposure: pd.DataFrame, times: pd.Series | None) -> pd.DataFrame:
        """Years or lines whose claims are left out must not count as exposure without claims."""
        if self._study.reading.where is None:
            return exposure
        if (chosen := periods_chosen(exposure, Condition(self._study.reading.where), times)) is None:
            return with_notes(exposure, "`where` names no column of `exposure`, so all of that counts.")
        kept, kept_to_the_end = chosen
        if not np.array_equal(kept, kept_to_the_end):
            raise BayesEVTError("`where` cuts through a period of `exposure`. Choose whole years or periods.")
        return with_notes(exposure[kept], f"`where` also chose {kept.sum()} of the {len(kept)} rows of `exposure`.")


def _index(table: pd.DataFrame, column: str | None = None) -> pd.Series:
    time = guess_time(table, column)
    numeric = [name for name in table.columns if name != time and is_number_column(table[name])]
    found = [column] if column else numeric if len(numeric) == 1 else likely_indices(numeric)
    if time is None or len(found) != 1:
        raise BayesEVTError(
            f"The table of `inflation` needs a column of years and one called index. It has: {listing(table.columns)}."
        )
    index = pd.Series(as_numbers(table, found[0]), calendar_years(as_times(table, time)), name=found[0])
    index.attrs = with_notes(table, f"The index of inflation is the column {found[0]!r}.").attrs
    return index
