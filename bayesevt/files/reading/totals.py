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
import pyarrow.compute as pc

from ...records.columns import is_claim_id_name, is_label_name, is_year_name
from .dates import are_dates, looks_like_date
from .layout import is_datum
from .numbers import MISSING, Spellings, looks_like_number

_MOST_ROWS = 1_048_576  # of a spreadsheet, which is where subtotals come from
_MOST_SUSPECTS, _MOST_STARTS, _MOST_LABELS, _SAMPLE = 20_000, 300, 30, 60
_LONGEST_GROUP, _ENOUGH_DIGITS = 5000, 3
_TOTAL_LOSS = r"(?i)total[ -]?(loss|schaden)($|\PL)|(perte|p[ée]rdida|perdita) total"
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
        is_heading = self.is_id or re.search("labels|beschriftung|tiquette", name, re.I)  # the latter of a pivot table
        self.is_amount = self.is_data and not (is_heading or self.is_date or self.is_year)

    def matches(self, pattern: str) -> np.ndarray:
        return _marks(pc.match_substring_regex(self.cells, pattern))

    @cached_property
    def labelled(self) -> np.ndarray:
        """Marks the cells that hold words."""
        marked = self.matches(r"\pL\pL|\p{Han}")
        if self.is_date:
            marked[marked] = ~are_dates(self.cells.filter(marked))
        return marked

    @cached_property
    def out_of_place(self) -> np.ndarray:
        """Marks words among numbers or dates."""
        return self.labelled & (self.is_data and not self.is_amount)

    @property
    def lacking(self) -> np.ndarray:
        """Marks the rows without what most rows have here, be it a date, a year or a name."""
        return (~self.filled & (self.filled.mean() >= 0.5 and not self.is_amount)) | self.out_of_place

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
    odd = np.any([column.lacking for column in columns], axis=0)
    dated = np.any([none, *(x.filled & ~x.out_of_place for x in columns if x.is_date)], axis=0)
    worded, found = none.copy(), none.copy()
    for column in (column for column in columns if not column.is_amount and column.labelled.any()):
        has_word = column.matches(_HAS_WORD) & ~column.matches(_TOTAL_LOSS)
        is_word = column.matches(_IS_WORD) if has_word.any() else none
        worded |= has_word
        found |= (has_word & column.out_of_place) | (is_word & (column.is_id | (odd & ~dated)))
    suspects, looks_ordinary = odd & (worded | ~dated), not dated.any()
    if not (suspects.any() or looks_ordinary):
        return Totals(found, none)
    gaps = [column.lacking for column in columns]
    shapes = pd.factorize(pd.MultiIndex.from_arrays(gaps))[0] if odd.any() else none
    votes, filled = np.zeros((2, len(none)))
    for column in (column for column in columns if column.is_amount):
        readings = [_Amounts(values) for values in column.amounts()]
        labels = list(_labelled_alike(columns)) if looks_ordinary else None
        votes += np.any([amounts.totals(found, odd, suspects, shapes, worded, labels) for amounts in readings], axis=0)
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


class _Amounts:
    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        shown = (10.0**-k for k in range(5) if np.allclose(values, values.round(k), rtol=1e-13, atol=0))
        self._last_digit = next(shown, 0.0)
        whole = self._last_digit and np.abs(values).max() < 1e14
        step = np.gcd.reduce(np.round(values / self._last_digit).astype(np.int64)) * self._last_digit if whole else 0
        self._digits = np.log10(np.maximum(values / max(step, 1e-9), 1))  # roughly, how unlikely a chance sum is

    def totals(
        self,
        known: np.ndarray,
        odd: np.ndarray,
        suspects: np.ndarray,
        shapes: np.ndarray,
        worded: np.ndarray,
        labels: list[np.ndarray] | None,
    ) -> np.ndarray:
        """The known totals, and those that these amounts show. With `labels`, rows that lack nothing may be totals."""
        found = known.copy()
        if labels is not None:
            for rows in labels:
                found |= self._close_their_groups(rows, found | odd)
            for step in (1, -1):
                found |= self._divide_the_table(np.flatnonzero(~found & ~odd)[::step])
        for step in (1, -1, 1):  # totals beneath, totals above, and a grand total beneath those
            found |= self._sum_up(suspects & ~found, found, shapes, worded, step)
        if labels is not None and (found & odd & ~known).any():  # the outer totals of a pivot table
            for step in (1, -1):
                found |= self._divide_the_table(np.flatnonzero(~found & ~odd)[::step])
        return found

    def _divide_the_table(self, rows: np.ndarray) -> np.ndarray:
        """Totals with no mark of any kind, as in a pivot table: every row is one, or is added up in the next."""
        values, found = self.values[rows], np.zeros(len(self.values), bool)
        totals: list[int] = []
        closed, start, digits = [0.0], 0, []  # `closed` is the sum of the rows of all finished groups
        while start < len(rows):
            ahead = values[start : start + _LONGEST_GROUP]
            agree = self._agree(ahead, np.cumsum(ahead) - ahead, np.arange(len(ahead)))
            if totals and self._agree(ahead[0], closed[-1] - np.array(closed[-_MOST_STARTS:]), np.array(start)).any():
                length = 0  # a total of totals
            elif not (length := int(agree.argmax())):
                return found
            totals.append(rows[start + length])
            digits += [self._digits[totals[-1]]] * (length > 1)
            closed.append(closed[-1] + ahead[:length].sum())
            start += length + 1
        found[totals] = len(digits) >= 2 and sum(digits) >= _ENOUGH_DIGITS
        return found

    def _agree(self, total: Any, added: np.ndarray, count: np.ndarray) -> np.ndarray:
        """A sheet adds up digits that it does not show. Amounts of few digits would then agree by chance."""
        rounding = np.minimum(1.2 * self._last_digit * np.sqrt(count + 1), 5e-3 * np.abs(total))
        return np.asarray((count > 0) & (total > 0) & (np.abs(total - added) <= rounding + 1e-9 * total))

    def _close_their_groups(self, rows: np.ndarray, ignored: np.ndarray) -> np.ndarray:
        """Those of `rows` that are the sum of what lies between them and the next such row, if most of them are."""
        found, others = np.zeros(len(rows), bool), ~rows & ~ignored
        places = np.flatnonzero(rows & ~ignored)
        sums, counts = (np.cumsum(x) for x in (np.where(others, self.values, 0), others))
        added, count = (np.diff(x[places], prepend=0, append=x[-1]) for x in (sums, counts))
        for side in (slice(-1), slice(1, None)):
            agree = self._agree(self.values[places], added[side], count[side])
            telling = places[agree & (count[side] > 1)]
            if len(telling) >= 2 and self._digits[telling].sum() >= _ENOUGH_DIGITS and agree.mean() > 0.7:
                found[places[agree]] = True
        return found

    def _sum_up(
        self, suspects: np.ndarray, known: np.ndarray, shapes: np.ndarray, worded: np.ndarray, step: int
    ) -> np.ndarray:
        """The suspects that add up the rows before them, or with a `step` of -1 those after them."""
        if not 0 < suspects.sum() <= _MOST_SUSPECTS:
            return np.zeros(len(suspects), bool)
        runs = self._runs(self.values[::step], suspects[::step], known[::step], shapes[::step])[::step]
        found = (runs > 1) & worded & (self._digits > 1)
        # Rows that lack the same cells are totals together or not at all, and one claim equal to the last is chance.
        for shape in np.unique(shapes[runs > 0]):
            alike = (shapes == shape) & (suspects | known)
            agree = alike & ((runs > 0) | known)
            is_telling = np.any(alike & known) or self._digits[alike & (runs > 1)].sum() >= _ENOUGH_DIGITS
            if agree.sum() > alike.sum() / 2 and is_telling:
                found |= agree
        return found

    def _runs(self, values: np.ndarray, suspects: np.ndarray, known: np.ndarray, shapes: np.ndarray) -> np.ndarray:
        """How many rows each suspect is the sum of, or 0. A run starts at the top, or after a total or a suspect."""
        runs = np.zeros(len(values), int)
        running = np.cumsum(np.column_stack([np.where(known, 0, values), ~known]), axis=0)  # sum and count
        starts, after_like, removed = [np.zeros(2)], {}, np.zeros(2)  # type: ignore[var-annotated]
        for row in np.flatnonzero(suspects | known):
            if suspects[row]:
                own = np.array([values[row], 1])
                possible = [starts[0], *starts[-_MOST_STARTS:], *after_like.values()]
                added, count = (running[row] - removed - own - np.array(possible)).T
                runs[row] = count[self._agree(values[row], added, count)].max(initial=0)
                removed = removed + own * bool(runs[row])
            after_like[shapes[row]] = running[row] - removed
            if known[row] or runs[row]:
                starts.append(running[row] - removed)
        return runs
