"""Numbers as people write them, and the words for a missing one."""

import re
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...detect.units import CURRENCIES, CURRENCY_SIGNS
from ...frames.columns import MULTIPLES

_WORDS = "na n/a n.a. n.a #n/a #na #nv <na> nan nat null none nil missing nodata nd n.d. k.a. \\n m"
_MARKS = "- -- --- . .. ... ? *** \N{EN DASH} \N{EM DASH}"
_USGS_REASONS = "ice eqp ssn bkw dis rat mnt fld pr tst"
MISSING = frozenset(["", "no data", *f"{_WORDS} {_MARKS} {_USGS_REASONS}".split()])
_GAPS = "[ '\u2019\u00a0\u202f\u2009]"
CURRENCY = rf"[A-Z]{{0,2}}\$|[{CURRENCY_SIGNS}]|{'|'.join(CURRENCIES)}|[Kk]r\.?|zł|Kč"
_CLEANING = (
    *((chr(0xFF10 + digit), str(digit)) for digit in range(10)),  # full width
    ("\N{FULLWIDTH FULL STOP}", "."),
    ("[\N{MINUS SIGN}\N{EN DASH}]", "-"),
    (r"^\((.+)\)$", r"-\1"),
    (r"^([\d.,]+)-$", r"-\1"),
    (f"^([+-]?)(?:{CURRENCY})[ \u00a0]*", r"\1"),
    (f"[ \u00a0]*(?:{CURRENCY})$", ""),
)
_PLAIN, _MAY_BE_NUMBER = re.compile(r"-?[0-9]+(\.[0-9]+)?"), re.compile(r"[^:\d]*\d[^:]*")
_MULTIPLE = r"(?i)[ ]?(?P<suffix>k|mn|m|bn)$"


def _pattern(mark: str, group: str) -> str:
    grouped = (
        rf"[1-9]\d{{0,2}}(?:{group}\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}|[1-9]\d{{0,2}}(?:{_GAPS}\d{{3}})+"
    )
    return rf"^[+-]?(?:(?:\d+|{grouped})(?:{mark}\d*)?|{mark}\d+)(?:[eE][+-]?\d+)?$"


PATTERNS = {".": _pattern(r"\.", ","), ",": _pattern(",", r"\.")}


def is_missing(cell: str) -> bool:
    return cell.strip().lower() in MISSING


def looks_like_number(cell: str) -> bool:
    cell = cell.strip()
    if not _MAY_BE_NUMBER.fullmatch(cell):  # most cells are settled here, at a tenth of the cost
        return False
    if _PLAIN.fullmatch(cell):
        return True
    for pattern, replacement in _CLEANING:
        cell = re.sub(pattern, replacement, cell)
    return any(re.match(pattern, cell) for pattern in PATTERNS.values())


class Spellings:
    """A column's distinct cells, and under which decimal mark each is a number."""

    def __init__(self, cells: Any, *, money: bool = False) -> None:
        self.cells = self.cleaned = cells
        self.currencies, self._multiples = np.full(len(cells), ""), np.ones(len(cells))
        if not pc.all(pc.match_substring_regex(cells, r"^-?[\d.,]+$")).as_py():
            for pattern, replacement in _CLEANING:
                self.cleaned = pc.replace_substring_regex(self.cleaned, pattern, replacement)
            self.currencies = _extracted(cells, f"(?P<mark>{CURRENCY})")
            self._read_multiples(money)
        self.valid = {mark: matches(self.cleaned, pattern) for mark, pattern in PATTERNS.items()}
        self.numeric = self.valid["."] | self.valid[","]

    def _read_multiples(self, money: bool) -> None:
        """2.5m is an amount beside a currency sign or beside 500k. Alone it may be metres, and stays text."""
        suffixes = np.char.lower(_extracted(self.cleaned, rf"\d{_MULTIPLE}"))
        if money or np.any(self.currencies != "") or {"k", "m"} <= set(suffixes):
            self._multiples = np.array([MULTIPLES[suffix] for suffix in suffixes])
            self.cleaned = pc.replace_substring_regex(self.cleaned, rf"(\d){_MULTIPLE}", r"\1")

    def proof(self, mark: str) -> str | None:
        """A cell that is a number under this decimal mark alone."""
        return self._first(self.valid[mark] & ~self.valid["," if mark == "." else "."])

    def ambiguous(self, mark: str) -> str | None:
        """A cell such as 1,234, in which this mark could be either."""
        return self._first(self.valid["."] & self.valid[","] & matches(self.cleaned, re.escape(mark)))

    def padded_like_thousands(self) -> bool:
        """980 beside 42.000: decimals would be padded in both or in neither."""
        return bool(matches(self.cleaned, r"^-?[1-9]\d{0,2}$").any() and matches(self.cleaned, r"\.\d\d0$").any())

    def _first(self, marked: np.ndarray) -> str | None:
        return self.cells[int(marked.argmax())].as_py() if marked.any() else None

    def values(self, mark: str) -> np.ndarray:
        """NaN where a cell is no number under this mark."""
        digits = pc.replace_substring_regex(self.cleaned, rf"^\+|{_GAPS}|{',' if mark == '.' else '[.]'}", "")
        digits = pc.if_else(pa.array(self.valid[mark]), pc.replace_substring(digits, ",", "."), None)
        values = pc.cast(digits, pa.float64()).to_numpy(zero_copy_only=False)
        return np.where(self._multiples == 1, values, np.round(values * self._multiples, 6))


def _extracted(cells: Any, pattern: str) -> np.ndarray:
    """The text of the pattern's one group, or nothing."""
    found = pc.struct_field(pc.extract_regex(cells, pattern), 0).fill_null("")
    return np.asarray(found.to_numpy(zero_copy_only=False), str)


def matches(cells: Any, pattern: str) -> np.ndarray:
    return np.asarray(pc.match_substring_regex(cells, pattern).to_numpy(zero_copy_only=False), bool)
