"""The units that a table states, in a row beneath its headings or in a column beside its values."""

import re

import pandas as pd

from ...frames.columns import is_date_column, is_number_column
from ...frames.source import Source, with_source
from .account import Account

_NAMED = (
    r"m|mm|cm|km|ft|in|inch(es)?|feet|met(er|re)s?|cfs|cms|cumecs|k|kelvin|celsius|deg.*|[hk]?pa|mbar|kn|kt|knots|mph"
    r"|usd|eur|gbp|chf|[ck]?m\d? ?[a-z]+-1|kg m-2.*"
)
_UNIT = re.compile(rf".*[/°%³²$€£].*|{_NAMED}", re.I)
_IN_A_ROW_OF_UNITS = re.compile(rf"[(\[].*[)\]]|-|yr|a|years?|yyyy.*|{_UNIT.pattern}", re.I)
_LONGEST = 20
_USUAL_SPELLINGS = {"ft^3/s": "cfs", "ft3/s": "cfs"}


def is_unit(cell: str) -> bool:
    """Whether the cell could stand in a row of units."""
    return _IN_A_ROW_OF_UNITS.fullmatch(cell.strip().lstrip("#")) is not None


def unit_label(cell: str) -> str | None:
    """m3/s from "[m3/s]". Nothing from "(gross)", from "n/a" or from a pattern of dates."""
    label = cell.strip().lstrip("#").strip()
    label = label[1:-1].strip() if label[:1] + label[-1:] in ("()", "[]") else label
    is_none = len(label) > _LONGEST or re.search("yy|^n/a$|<", label, re.I)
    return label if _UNIT.fullmatch(label) and not is_none else None


def with_units(table: pd.DataFrame, account: Account) -> pd.DataFrame:
    """Of the rows that were chosen, as those may share a unit where the whole file does not."""
    units = {name: unit for name, unit in account.units.items() if name in table and not is_date_column(table[name])}
    if account.unit_column in table:
        for name in (name for name in Source.of(table).value_columns if is_number_column(table[name])):
            stated = table[account.unit_column][table[name].notna()].unique()
            if len(stated) == 1 and isinstance(stated[0], str) and stated[0].strip("- "):
                units[name] = _USUAL_SPELLINGS.get(stated[0], stated[0])
            elif len(stated) > 1:
                units.pop(name, None)
    return with_source(table, units=units)
