"""Amounts as the market writes them: 500k, 2.5m, 1,000,000 or unlimited."""

import re
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError
from .columns import as_numbers, spelt_like

MULTIPLES = {"": 1.0, "k": 1e3, "m": 1e6, "mn": 1e6, "bn": 1e9}
_AMOUNT = re.compile(r"(?=\.?\d)((?:\d{1,3}(?:,\d{3})+|\d+)?(?:\.\d+)?(?:e[+-]?\d+)?) ?(k|m|mn|bn|)")
_FAR = 1e4  # times the largest value


def as_amount(text: str) -> float | None:
    text = text.strip().lower().lstrip("$€£")
    if text in ("unlimited", "unltd", "inf"):
        return np.inf
    match = _AMOUNT.fullmatch(text)
    return None if match is None else round(float(match[1].replace(",", "")) * MULTIPLES[match[2]], 9)


def parse_amount(text: str) -> float:
    if (amount := as_amount(text)) is None:
        raise BayesEVTError(f"{text!r} is not an amount. Write it as 50, 500k, 2.5m or unlimited.")
    return amount


def number_or_name(text: str) -> float | str:
    """Text as a number or an amount, if it is one."""
    try:
        return float(text)
    except ValueError:
        amount = as_amount(text)
    return text if amount is None else amount


def amount_or_column(given: Any, values: np.ndarray, *tables: Any) -> Any:
    """An argument on the scale of `values`. Text is an amount, unless one of the tables has it as a column."""
    if not isinstance(given, str) or any(isinstance(x, pd.DataFrame) and spelt_like(x, given) for x in tables):
        return given
    amount = number_or_name(given)
    if not isinstance(amount, float) or not given.strip().lower().endswith("m"):
        return amount
    if amount > _FAR * (largest := np.nanmax(np.abs(values), initial=0)) > 0:
        raise BayesEVTError(
            f"{given!r} means {amount:,.0f}, but no value is over {largest:,.6g}. If the m is for metres, or the "
            "values are in millions already, leave it out."
        )
    return amount


def as_share(given: Any) -> Any:
    """0.1 from "10%" or "0.1", also within a list. Anything else is left for its user to refuse."""
    if isinstance(given, list | tuple):
        return [as_share(item) for item in given]
    if not isinstance(given, str):
        return given
    number = number_or_name(given.strip().removesuffix("%"))
    return number / (100 if given.strip().endswith("%") else 1) if isinstance(number, float) else given


def as_shares(table: pd.DataFrame, name: str) -> np.ndarray:
    """A column of numbers, which may be written as percentages."""
    return as_numbers(table.assign(**{name: table[name].astype(object).map(as_share)}), name)
