"""Rows that add up other rows, wherever they stand.

Three things give one away: a word for a total, a gap or a label where other rows have a year or an id, and its
arithmetic. One alone is not enough, as an insured may be called Total and a claim may lack its date.
"""

import re
from collections.abc import Iterator
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...records.columns import is_claim_id_name, is_label_name, is_year_name
from .dates import are_dates, looks_like_date
from .layout import is_datum
from .numbers import MISSING, Spellings, looks_like_number
from .sums import Amounts

_MOST_ROWS = 1_048_576  # of a spreadsheet, which is where subtotals come from
_MOST_LABELS, _SAMPLE = 30, 60
_CAUSE = r"(?i)total[ -]?(loss|schaden)($|\PL)|(perte|p[ée]rdida|perdita) total|(general|particular) average"
_TOTAL = (
    r"(?:grand |sub[- ]?|sous[- ]|zwischen|gesamt|teil|del|tussen)?"
    r"(?:total(?:s|e|es|i|t|en)?|totaal|totaux|sum(?:s|me|men|ma|a)?|som(?:ma|me|a)?|gesamt|insgesamt|ergebnis"
    r"|razem|ogółem|celkem|spolu|összesen|yhteensä|toplam|i alt|ukupno|итого?|всего|σύνολο|jumlah|tổng"
    r"|average|mean|count|mittel(?:wert)?|moyenne)"
    r"|[合小总總]?[计計]|[합소총]계|المجموع"
)
_FILLER = r"[^\pL]|for|of|all|year|uw|uwy|ay|claims|losses|général|general|generale|geral|jahr|année"
_HAS_WORD = rf"(?i)(?:^|[^\pL])(?:{_TOTAL})(?:[^\pL]|$)"
_IS_WORD = rf"(?i)^(?:{_FILLER})*(?:{_TOTAL})(?:{_FILLER})*$"


class Totals(NamedTuple):
    certain: np.ndarray
    doubtful: np.ndarray


class _Column:
    def __init__(self, name: str, cells: Any) -> None:
        self.cells = cells.combine_chunks()
        self.filled = _marks(pc.not_equal(self.cells, ""))
        rows = np.flatnonzero(self.filled)
        sample = [self.cells[int(row)].as_py() for row in rows[:: len(rows) // _SAMPLE + 1]]
        data = [cell for cell in sample if is_datum(cell)]
        self.is_id = is_label_name(name) or is_claim_id_name(name)
        self.is_data = len(data) >= sum(cell.lower() not in MISSING for cell in sample) / 2 > 0
        self.is_date = self.is_data and all(
            looks_like_date(x) and not looks_like_number(x) and len(x) > 7 for x in data
        )
        self.is_year = self.is_data and (is_year_name(name) or all(re.match(r"(19|20)\d\d($|[/-])", x) for x in data))
        self.is_pivot = re.search("labels|beschriftung|tiquette", name, re.I) is not None
        self.is_amount = self.is_data and not (self.is_id or self.is_pivot or self.is_date or self.is_year)

    def matches(self, pattern: str) -> np.ndarray:
        return _marks(pc.match_substring_regex(self.cells, pattern))

    @cached_property
    def labelled(self) -> np.ndarray:
        """Marks the cells that hold words."""
        marked = self.matches(r"\pL\pL|\p{Han}")
        if self.is_date:
            marked[marked] = ~are_dates(self.cells.filter(pa.array(marked)))
        return marked

    @cached_property
    def out_of_place(self) -> np.ndarray:
        """Marks words among numbers or dates."""
        return self.labelled & (self.is_data and not self.is_amount)

    @cached_property
    def has_word(self) -> np.ndarray:
        """Marks the cells with a word for a total in them."""
        if self.is_amount or not self.labelled.any():
            return np.zeros(len(self.filled), bool)
        return self.matches(_HAS_WORD) & ~self.matches(_CAUSE)

    def lacking(self, worded: np.ndarray) -> np.ndarray:
        """Marks the rows without what most rows have here, be it a date, a year or a name."""
        is_usual = 2 * self.filled.sum() >= len(worded) or 2 * self.filled[~worded].sum() > (~worded).sum()
        return (~self.filled & (is_usual and not self.is_amount)) | self.out_of_place

    def amounts(self) -> list[np.ndarray]:
        """Under each decimal mark that suits the column."""
        spellings = Spellings(self.cells)
        counts = {mark: valid.sum() for mark, valid in spellings.valid.items()}
        marks = [mark for mark, count in counts.items() if count == max(counts.values())]
        found = [
            spellings.values(mark)
            for mark in (marks if spellings.ambiguous(".") or spellings.ambiguous(",") else marks[:1])
        ]
        return [np.where(np.abs(values) < 1e100, values, 0.0) for values in found]


def _marks(flags: Any) -> np.ndarray:
    return np.array(flags.to_numpy(zero_copy_only=False), bool)


def find_totals(names: list[str], cells: list[Any]) -> Totals:
    none = np.zeros(len(cells[0]) if cells else 0, bool)
    if len(cells) < 2 or not 3 <= len(none) <= _MOST_ROWS:
        return Totals(none, none)
    columns = [_Column(name, column) for name, column in zip(names, cells, strict=True)]
    worded = np.any([column.has_word for column in columns], axis=0)
    gaps = [column.lacking(worded) for column in columns]
    odd = np.any(gaps, axis=0)
    dated = np.any([none, *(x.filled & ~x.out_of_place for x in columns if x.is_date)], axis=0)
    bare, found = none.copy(), none.copy()  # bare: a cell is only a word for a total, or a year among a pivot's labels
    for column in columns:
        is_word = column.has_word & column.matches(_IS_WORD) if column.has_word.any() else none
        heads = is_word | column.matches(r"^(19|20)\d\d$") if column.is_pivot else is_word
        bare |= heads & ~dated & (heads.mean() <= 0.6)
        found |= (column.has_word & column.out_of_place) | (is_word & (column.is_id | (odd & ~dated)))
    suspects, looks_ordinary = odd & (worded | ~dated), not dated.any()
    if not (suspects.any() or looks_ordinary):
        return Totals(found, none)
    shapes = pd.factorize(pd.MultiIndex.from_arrays(gaps))[0] if odd.any() else none
    votes, filled = np.zeros((2, len(none)))
    for column in (column for column in columns if column.is_amount):
        readings = [Amounts(values) for values in column.amounts()]
        labels = list(_labelled_alike(columns)) if looks_ordinary else None
        added_up = [
            x.totals(found, odd, suspects, shapes, worded, labels) | x.sum_beside(bare, found) for x in readings
        ]
        votes += np.any(added_up, axis=0)
        filled += readings[0].values != 0
    # A total adds up in most of its columns. Round limits add up by chance, beside claims that do not.
    found |= (votes > 0) & np.where(worded, 2 * votes >= filled, 2 * votes > filled)
    looks_alike = odd & ~dated & np.isin(shapes, shapes[found])
    found |= looks_alike & (worded | (np.sum(gaps, axis=0) > 1))
    return Totals(found, (looks_alike | (worded & odd & ~dated) | (odd & (votes > 0) & (votes == filled))) & ~found)


def _labelled_alike(columns: list[_Column]) -> Iterator[np.ndarray]:
    """Sets of rows that could be totals though they lack nothing: those whose labels start with the same word."""
    for column in (column for column in columns if not column.is_data):
        first_words = pc.struct_field(pc.extract_regex(column.cells, r"(?P<word>\pL+)"), 0)
        words = pc.dictionary_encode(first_words).indices.fill_null(-1).to_numpy()
        counts = pd.Series(words).value_counts()
        yield from (words == word for word in counts.index[counts.between(2, len(words) / 2)][:_MOST_LABELS])
