"""From a file and flags to a model and its record."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from ..errors import BayesEVTError
from ..files.model_file import read_model
from ..files.tables import read
from ..models.formula_syntax import check_formula
from ..models.model import Model
from ..models.threshold_problem import ThresholdProblem
from ..records.columns import is_date_column, is_year_name, value_column
from ..records.exceedances import Exceedances
from ..records.maxima import Maxima
from ..records.record import Record
from ..records.times import looks_like_dates


@dataclass(frozen=True)
class RecordFlags:
    value: str | None
    time: str | None
    threshold: float | None
    years: float | None


def choose_model(name: str, **formulas: str | None) -> Model:
    return read_model(name, **{parameter: text for parameter, text in formulas.items() if text is not None})


def read_record(file: Path, model: Model, flags: RecordFlags) -> Record:
    table = read(file)
    if table.empty:
        raise BayesEVTError(f"{file} has no rows, so the record is empty. Check the file.")
    time = flags.time or guess_time(table, flags.value)
    covariates = [name for formula in model.formulas.values() for name in check_formula(formula).columns]
    value = value_column(table, flags.value, time, *covariates)
    if not issubclass(model._problem, ThresholdProblem):
        if flags.threshold is not None or flags.years is not None:
            raise BayesEVTError(
                f"--threshold and --years do not apply to {model._name()}. Add --model gpd, or omit them."
            )
        return Maxima(table, value, time=time)
    if flags.threshold is None:
        raise BayesEVTError(f"{model._name()} fits the values above a threshold. Give it with --threshold.")
    return Exceedances(table, value, threshold=flags.threshold, years=flags.years, time=time)


def guess_time(table: pd.DataFrame, value: str | None) -> str | None:
    """The column named like a year, or else the only one with dates or with rising years."""
    names = [name for name in table.columns if name != value]
    for resembles_time in (
        is_year_name,
        lambda name: is_date_column(table[name]) or looks_like_dates(table[name]),
        lambda name: len(table.columns) > 1 and _holds_years(table[name]),
    ):
        found = [name for name in names if resembles_time(name)]
        if len(found) == 1:
            return str(found[0])
    return None


def _holds_years(column: pd.Series) -> bool:
    if column.dtype.kind not in "iu" or not column.between(1500, 2300).all():
        return False
    return bool(
        (column.is_monotonic_increasing or column.is_monotonic_decreasing) and column.diff().abs().median() <= 1
    )
