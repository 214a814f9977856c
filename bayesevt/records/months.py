"""A choice of months, as users write it."""

import re
from typing import Any

import numpy as np

from ..errors import BayesEVTError

SHORT_MONTHS = ("jan", "feb", "mar", "apr", "may", "jun", "jul", "aug", "sep", "oct", "nov", "dec")
INITIALS = "JFMAMJJASOND" * 2


def as_months(given: Any) -> list[int]:
    """From [6, 7, 8], "6,7,8", "6-8" or "JJA"; in order from January."""
    if isinstance(given, str):
        given = _spelt(given.strip().upper()) or given
    months = np.atleast_1d(list(given) if isinstance(given, set | range) else given)
    if (
        months.dtype.kind not in "iu"
        or months.ndim > 1
        or not months.size
        or not np.all((months >= 1) & (months <= 12))
    ):
        raise BayesEVTError(f"`months` are numbers from 1 to 12, such as [6, 7, 8], '6-8' or 'JJA'; not {given!r}.")
    return sorted(set(months.tolist()))


def _spelt(text: str) -> list[int] | None:
    if re.fullmatch(r"\d+([ ,]+\d+)*", text):
        return list(map(int, re.findall(r"\d+", text)))
    if (ends := re.fullmatch(r"(1[0-2]|0?[1-9]) ?- ?(1[0-2]|0?[1-9])", text)) is not None:
        first, count = int(ends[1]) - 1, (int(ends[2]) - int(ends[1])) % 12 + 1
    elif 2 <= len(text) <= 12 and text in INITIALS:
        first, count = INITIALS.index(text), len(text)
    else:
        return None
    return [(first + later) % 12 + 1 for later in range(count)]


def start_of_year(months: list[int], usual: int) -> int:
    """The `usual` first month, unless it would cut a run of these months in two: then that run's first."""
    start = usual
    while len(months) < 12 and usual in months and (start - 2) % 12 + 1 in months:
        start = (start - 2) % 12 + 1
    return start
