"""From a formula and a table to a centred design matrix, for the record and for new rows; and a point in words."""

import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np
import pandas as pd

from ..detect.times import looks_like_dates
from ..errors import BayesEVTError, listing, unknown
from ..frames.columns import as_numbers, is_date_column, is_number_column, places, require_column
from ..frames.times import as_times, in_years
from .syntax import check_formula, first_line

_shared: ContextVar[dict[Any, "Design"] | None] = ContextVar("shared designs", default=None)
_MOST_KEPT = 16
_STEPS, _ROWS = 17, 7  # across a column's range, and of the other columns' values


@contextmanager
def sharing_designs() -> Iterator[None]:
    """Within this, equal covariates get one design. Making it takes longer than sampling a short record."""
    token = _shared.set({})
    try:
        yield
    finally:
        _shared.reset(token)


def design_of(formula: str, table: pd.DataFrame) -> "Design":
    designs = _shared.get()
    if designs is None or (key := _key(table, check_formula(formula).columns)) is None:
        return Design(formula, table)
    if (formula, key) not in designs:
        designs[formula, key] = Design(formula, table)
    return designs[formula, key]


def _key(table: pd.DataFrame, columns: Any) -> tuple[Any, ...] | None:
    """The same for equal columns of numbers or dates; None for any others."""
    arrays = [table[name].to_numpy() for name in columns if name in table and isinstance(table[name].dtype, np.dtype)]
    is_plain = len(arrays) == len(columns) and all(array.dtype.kind in "biufM" for array in arrays)
    return tuple((array.dtype.str, array.tobytes()) for array in arrays) if is_plain else None


class Design:
    """The columns that a formula makes of a table, less their means over the rows that were fitted."""

    def __init__(self, formula: str, table: pd.DataFrame, weights: np.ndarray | None = None) -> None:
        self.formula = formula
        self.syntax = check_formula(formula)
        self.columns = self.syntax.columns
        self.levels: dict[str, list[Any]] = {}
        self._dated: set[str] = set()
        for name in self.columns:
            self._classify(table, require_column(table, name))
        inputs = self._inputs(table)
        self.ranges = {
            name: (inputs[name].min(), inputs[name].max())
            for name in inputs
            if name not in self.levels and name in self.syntax.acyclic
        }
        self._some_inputs = inputs.iloc[np.linspace(0, len(inputs) - 1, min(len(inputs), _ROWS)).astype(int)]
        self._reaches: dict[tuple[str, float], np.ndarray] = {}
        self._spec: Any = None
        self._at_points: dict[Any, np.ndarray] = {}
        raw = self._evaluate(inputs, table)
        self.terms = [str(term) for term in raw.columns]
        values = raw.to_numpy(float)
        self.means = np.average(values, axis=0, weights=weights)
        self.fitted = values - self.means
        self.covariance = np.atleast_2d(np.cov(values, rowvar=False, bias=True, aweights=weights))
        self._require_independent(values)

    def matrix(self, table: pd.DataFrame) -> np.ndarray:
        key = _key(table, self.columns) if len(table) == 1 and len(self._at_points) < _MOST_KEPT else None
        if key in self._at_points:
            return self._at_points[key]
        matrix = np.asarray(self._evaluate(self._inputs(table), table).to_numpy(float) - self.means)
        if key is not None:
            self._at_points[key] = matrix
        return matrix

    @property
    def own_spread(self) -> np.ndarray:
        """Each column's standard deviation once the other columns are accounted for."""
        spread = np.sqrt(np.diag(self.covariance))
        return spread / np.sqrt(np.diag(np.linalg.inv(self.covariance / np.outer(spread, spread))))

    def reach(self, name: str, value: float) -> np.ndarray:
        """For each term, how far a value outside a column's range takes it, as a share of what that range does.

        A term that turns within the range, as a square may, gives no scale. The column's own stands in for it.
        """
        if (name, value) not in self._reaches:
            low, high = self.ranges[name]
            steps = np.append(np.linspace(*((low, high) if value > high else (high, low)), _STEPS), value)
            rows = self._some_inputs.iloc[np.tile(np.arange(len(self._some_inputs)), len(steps))]
            rows = rows.assign(**{name: np.repeat(steps, len(self._some_inputs))}).reset_index(drop=True)
            terms = self._terms(rows).to_numpy().reshape(len(steps), -1, len(self.terms))
            with np.errstate(all="ignore"):
                within, beyond = np.diff(terms[:-1], axis=0), np.abs(terms[-1] - terms[-2])
                turns = (within > 0).any(axis=0) & (within < 0).any(axis=0)
                shares = np.where(turns, abs(value - steps[-2]) / (high - low), beyond / np.abs(within.sum(axis=0)))
            self._reaches[name, value] = np.where(np.isfinite(shares), shares, 0.0).max(axis=0)
        return self._reaches[name, value]

    def _classify(self, table: pd.DataFrame, name: str) -> None:
        column = table[name]
        numeric = is_number_column(column) or column.dtype == bool
        declared = name in self.syntax.categorical or isinstance(column.dtype, pd.CategoricalDtype)
        if is_date_column(column) or (not declared and looks_like_dates(column)):
            self._dated.add(name)
        elif declared or not (numeric or pd.to_numeric(column, errors="coerce").notna().any()):
            # Text with some numbers in it is more likely a typing error than a category, and is reported as one.
            self.levels[name] = column.astype("category").cat.remove_unused_categories().cat.categories.tolist()

    def _inputs(self, table: pd.DataFrame) -> pd.DataFrame:
        read = {name: self._categories if name in self.levels else self.numbers for name in self.columns}
        return pd.DataFrame({name: read[name](table, name) for name in self.columns})

    def _categories(self, table: pd.DataFrame, name: str) -> pd.Categorical:
        column = _complete(table, name)
        unseen = column[~column.isin(self.levels[name])]
        if len(unseen):
            raise unknown(f"observed {name}", unseen.tolist()[0], self.levels[name])
        return pd.Categorical(column.astype(object), self.levels[name])

    def numbers(self, table: pd.DataFrame, name: str) -> np.ndarray:
        """A column as the formula reads it, with dates as years."""
        column = _complete(table, name)
        if name in self._dated or is_date_column(column) or looks_like_dates(column):
            return in_years(as_times(table, name))
        return column.to_numpy(float) if column.dtype == bool else as_numbers(table, name)

    def _terms(self, inputs: pd.DataFrame) -> pd.DataFrame:
        from formulaic import ModelSpec

        spec = self._spec or ModelSpec.from_spec(self.formula, na_action="ignore")
        try:
            with np.errstate(all="ignore"), warnings.catch_warnings():
                warnings.simplefilter("ignore")
                matrix = spec.get_model_matrix(inputs, context=_context())
        except Exception as error:
            raise BayesEVTError(f"The formula {self.formula!r} cannot be evaluated: {first_line(error)}") from None
        self._spec = matrix.model_spec
        return pd.DataFrame(matrix).drop(columns="Intercept").astype(float)

    def _evaluate(self, inputs: pd.DataFrame, table: pd.DataFrame) -> pd.DataFrame:
        matrix = self._terms(inputs)
        broken = ~np.isfinite(matrix.to_numpy())
        if broken.any():
            raise BayesEVTError(
                f"The term {matrix.columns[broken.any(axis=0)][0]!r} is not a finite number in "
                f"{places(table, broken.any(axis=1))}. Check the covariates there, or change the formula."
            )
        return matrix

    def _require_independent(self, values: np.ndarray) -> None:
        constant = np.ptp(values, axis=0) <= 1e-12 * np.abs(values).max(axis=0)
        if constant.any() or not self.terms:
            term = self.terms[constant.argmax()] if self.terms else self.formula
            raise BayesEVTError(f"The term {term!r} is constant, so collinear with the intercept. Remove it.")
        if len(values) <= len(self.terms):
            raise BayesEVTError(
                f"The formula {self.formula!r} has {len(self.terms)} terms for only {len(values)} rows, "
                "so they are collinear. Remove some."
            )
        _, singular, directions = np.linalg.svd(self.fitted / self.fitted.std(axis=0), full_matrices=False)
        if singular[-1] < 1e-6 * singular[0]:
            involved = [repr(term) for term, part in zip(self.terms, directions[-1], strict=True) if abs(part) > 1e-3]
            raise BayesEVTError(
                f"The terms {listing(involved)} of {self.formula!r} are collinear: one follows from the others, "
                "so the data cannot tell their effects apart. Remove one, or use poly() for powers."
            )


def _complete(table: pd.DataFrame, name: str) -> pd.Series:
    column = table[require_column(table, name)]
    if column.isna().any():
        raise BayesEVTError(f"The covariate {name!r} is missing in {places(table, column.isna())}. Fill it in.")
    return column


def _context() -> dict[str, Any]:
    from formulaic.transforms import basis_spline, stateful_transform

    @stateful_transform
    def bs(x: Any, df: int | None = None, _state: Any = None, **options: Any) -> Any:
        return basis_spline(x, df=df, extrapolation="extend", _state=_state, **options)

    def annual(years: Any, k: int = 1) -> dict[str, np.ndarray]:
        angle = 2 * np.pi * (np.asarray(years, float) % 1)
        return {f"{wave.__name__}{j}": wave(j * angle) for j in range(1, k + 1) for wave in (np.sin, np.cos)}

    return {"bs": bs, "annual": annual, **{name: getattr(np, name) for name in ("log1p", "sqrt", "abs", "sin", "cos")}}


# A point of the covariates, in words


def describe_point(at: Mapping[str, Any], group: str | None = None) -> str:
    """In a pooled fit, a point that does not name its `group` is a new one."""
    new = [f"a new {group}"] if group is not None and group not in at else []
    return ", ".join([*new, *(f"{name} = {_word(value)}" for name, value in at.items())])


def _word(value: Any) -> str:
    if isinstance(value, pd.Timestamp):
        return str(value.date())
    if isinstance(value, float) and 1e6 <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
