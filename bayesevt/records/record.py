"""What all records share: an immutable table with a column of values, and a form that can be saved."""

from abc import ABC, abstractmethod
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from .times import span

_DEFINING = ("tail", "threshold", "years", "blocks_per_year")
TAILS = {"upper": 1.0, "lower": -1.0}


class Record(ABC):
    """Settings that fit in JSON, and named tables. The table `observation` has one row for each value."""

    _kinds: ClassVar[dict[str, type["Record"]]] = {}
    _settings: dict[str, Any]
    _tables: dict[str, pd.DataFrame]

    def __init_subclass__(cls) -> None:
        Record._kinds.setdefault(cls.__name__, cls)

    def _freeze(self, settings: dict[str, Any], **tables: pd.DataFrame | None) -> None:
        kept = {name: table.reset_index(drop=True) for name, table in tables.items() if table is not None}
        for table in kept.values():
            table.attrs = {}
        self.__dict__.update(_settings=settings, _tables=kept)

    @classmethod
    def _from_parts(cls, settings: dict[str, Any], tables: dict[str, pd.DataFrame]) -> Self:
        """A record from parts that were checked when they were first given."""
        record = object.__new__(cls)
        record._freeze(settings, **tables)
        return record

    def _with_rows(self, kept: np.ndarray) -> Self:
        aligned = {name: self._tables[name][kept] for name in ("observation", "bounds") if name in self._tables}
        return self._from_parts(self._settings, self._tables | aligned)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A record cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Record)
            and type(other) is type(self)
            and self._settings == other._settings
            and self._tables.keys() == other._tables.keys()
            and all(table.equals(other._tables[name]) for name, table in self._tables.items())
        )

    def __hash__(self) -> int:
        return hash((type(self), self.value, len(self)))

    def __len__(self) -> int:
        return len(self._rows)

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self}>"

    @abstractmethod
    def __str__(self) -> str: ...

    @property
    def value(self) -> str:
        """The name of the column of values."""
        return str(self._settings["value"])

    @property
    def time(self) -> str | None:
        """The name of the column of years or dates."""
        return self._settings["time"]

    @property
    def tail(self) -> str:
        return str(self._settings["tail"])

    @property
    def group(self) -> str | None:
        """The name of the column of sites."""
        return self._settings.get("group")

    @property
    def values(self) -> np.ndarray:
        """A copy of the values that are fitted, in the user's sign. One that is censored is NaN."""
        return self._rows[self.value].to_numpy(float, copy=True)

    @property
    def table(self) -> pd.DataFrame:
        """A copy of the rows that are fitted, with their covariates."""
        return self._rows.copy()

    @property
    def _rows(self) -> pd.DataFrame:
        return self._tables["observation"]

    @property
    def _bounds(self) -> tuple[np.ndarray, np.ndarray]:
        """The least and the greatest that each value can be."""
        if "bounds" not in self._tables:
            return self.values, self.values
        return self._tables["bounds"]["lower"].to_numpy(), self._tables["bounds"]["upper"].to_numpy()

    def _as_recorded(self, values: np.ndarray) -> np.ndarray:
        """Simulated values, one record a row, censored as this record's could have been."""
        return values

    @property
    def _sign(self) -> float:
        """Multiplying by this turns the user's tail into the upper one."""
        return TAILS[self.tail]

    def _identity(self) -> tuple[dict[str, Any], np.ndarray]:
        """What two records must share for their likelihoods to be comparable: settings, and a row for each value."""
        settings = {key: value for key, value in self._settings.items() if key in _DEFINING}
        return {"kind": type(self).__name__} | settings, np.column_stack(self._bounds)

    def _extent(self) -> str:
        values = self.values[~np.isnan(self.values)]
        text = f", from {values.min():,.6g} to {values.max():,.6g}" if values.size else ""
        if self.group is not None:
            text = f" by {self.group} ({len(self._tables['descriptors']):,} of them){text}"
        if self.time is not None and self._rows[self.time].notna().any():
            text += f" ({span(self._rows[self.time])})"
        return text


def require_variation(values: np.ndarray, name: str) -> None:
    if not values.size:
        raise BayesEVTError(f"The record of {name!r} is empty. Check the data and any filter applied to them.")
    if values.size > 1 and np.ptp(values) == 0:
        raise BayesEVTError(
            f"The record is constant: all {values.size} values of {name!r} are {values[0]:g}, "
            "which says nothing of their spread. Check that this is the right column."
        )
