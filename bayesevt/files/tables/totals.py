"""Rows that add up other rows, wherever they stand.

Three things give one away: a word for a total, a gap or a label where other rows have a year or an id, and its
arithmetic. One alone is not enough, as an insured may be called Total and a claim may lack its date.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from ...detect.names import HAS_TOTAL, IS_TOTAL, TOTAL_AS_CAUSE, is_claim_id_name, is_label_name, is_year_name
from ...detect.times import LIKELY_YEAR
from .dates import are_dates, looks_like_date
from .layout import is_datum
from .numbers import MISSING, Spellings, looks_like_number

_MOST_ROWS = 1_048_576  # of a spreadsheet, which is where subtotals come from
_MOST_LABELS, _SAMPLE = 30, 60
_MOST_SUSPECTS, _MOST_STARTS, _LONGEST_GROUP, _ENOUGH_DIGITS = 20_000, 300, 5000, 3
_FEWEST_DIGITS = 2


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
        self.is_year = self.is_data and (is_year_name(name) or all(re.match(f"{LIKELY_YEAR}($|[/-])", x) for x in data))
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
        return self.matches(HAS_TOTAL) & ~self.matches(TOTAL_AS_CAUSE)

    def lacking(self, worded: np.ndarray) -> np.ndarray:
        """Marks the rows without what most rows have here, be it a date, a year or a name."""
        is_usual = 2 * self.filled.sum() >= len(worded) or 2 * self.filled[~worded].sum() > (~worded).sum()
        return (~self.filled & (is_usual and not self.is_amount)) | self.out_of_place

    def amounts(self) -> list[np.ndarray]:
        """Under each decimal mark that suits the column."""
        coded = pc.dictionary_encode(self.cells)
        spellings, codes = Spellings(coded.dictionary), coded.indices.to_numpy()
        counts = {mark: valid[codes].sum() for mark, valid in spellings.valid.items()}
        marks = [mark for mark, count in counts.items() if count == max(counts.values())]
        found = [
            spellings.values(mark)[codes]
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
        is_word = column.has_word & column.matches(IS_TOTAL) if column.has_word.any() else none
        heads = is_word | column.matches(f"^{LIKELY_YEAR}$") if column.is_pivot else is_word
        bare |= heads & ~dated & (heads.mean() <= 0.6)
        found |= (column.has_word & column.out_of_place) | (is_word & (column.is_id | (odd & ~dated)))
    suspects, looks_ordinary = odd & (worded | ~dated), not dated.any()
    if not (suspects.any() or looks_ordinary):
        return Totals(found, none)
    shapes = pd.factorize(pd.MultiIndex.from_arrays(gaps))[0] if odd.any() else none
    votes, filled = np.zeros((2, len(none)))
    amounts = [[_Amounts(values) for values in column.amounts()] for column in columns if column.is_amount]
    labelled = list(_labelled_alike(columns)) if looks_ordinary and amounts else None
    coarse_must_do = len(none) <= _LONGEST_GROUP and all(readings[0].is_coarse for readings in amounts)
    for readings in sorted(amounts, key=lambda readings: readings[0].is_coarse):
        # Hours and counts add up by chance all along a table, so they only confirm what finer amounts have shown.
        is_worth_a_search = not readings[0].is_coarse or coarse_must_do or votes.any()
        labels = labelled if is_worth_a_search else None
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


# Which of a column's amounts are the sums of others


@dataclass(frozen=True, eq=False)
class _Group:
    """`length` rows that the row `total` adds up. `closed` is the sum of its rows and those of all earlier groups."""

    total: int
    length: int
    closed: float
    before: "_Group | None"

    def and_earlier(self) -> Iterator["_Group"]:
        group: _Group | None = self
        while group is not None:
            yield group
            group = group.before


class _Amounts:
    def __init__(self, values: np.ndarray) -> None:
        self.values = values
        shown = (10.0**-k for k in range(5) if np.allclose(values, values.round(k), rtol=1e-13, atol=0))
        self._last_digit = next(shown, 0.0)
        whole = self._last_digit and np.abs(values).max() < 1e14
        step = np.gcd.reduce(np.round(values / self._last_digit).astype(np.int64)) * self._last_digit if whole else 0
        self._digits = np.log10(np.maximum(values / max(step, 1e-9), 1))  # roughly, how unlikely a chance sum is
        changes = np.abs(np.diff(values[values != 0]))
        counts_along = bool(changes.size) and np.median(changes) < 1.5 * step
        self.is_coarse = bool(self._digits.max() < _FEWEST_DIGITS or counts_along)  # as the parts of a date are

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
        # Two equal claims look like a group of one and its total, so a dead end sends the search back.
        open_ends: list[tuple[int, _Group | None]] = [(0, None)]
        tried = set()
        while open_ends:
            start, last = open_ends.pop()
            if start == len(rows) and last is not None:
                ends = np.array([(group.total, group.length) for group in last.and_earlier()])
                digits = self._digits[rows[ends[ends[:, 1] > 1, 0]]]
                found[rows[ends[:, 0]]] = len(digits) >= 2 and digits.sum() >= _ENOUGH_DIGITS
                return found
            if start not in tried:
                tried.add(start)
                open_ends += [(group.total + 1, group) for group in self._groups_from(start, values, last)][::-1]
        return found

    def _groups_from(self, start: int, values: np.ndarray, last: "_Group | None") -> Iterator["_Group"]:
        ahead, closed = values[start : start + _LONGEST_GROUP], 0.0 if last is None else last.closed
        if last is not None:
            earlier = [0.0, *(group.closed for group in islice(last.and_earlier(), _MOST_STARTS))]
            if self._agree(ahead[0], closed - np.array(earlier), np.array(start)).any():
                yield _Group(start, 0, closed, last)  # a total of totals
        added = np.cumsum(ahead) - ahead
        for length in np.flatnonzero(self._agree(ahead, added, np.arange(len(ahead))))[:3]:
            yield _Group(start + length, length, closed + added[length], last)

    def sum_beside(self, rows: np.ndarray, known: np.ndarray) -> np.ndarray:
        """Those of `rows` that are the sum of the nearest others on one side, however many those are."""
        found, several = np.zeros((2, len(rows)), bool)
        others = np.flatnonzero(~rows & ~known)
        for row in np.flatnonzero(rows)[:_MOST_SUSPECTS]:
            place = np.searchsorted(others, row)
            for side in (others[:place][::-1], others[place:]):
                added = np.cumsum(self.values[side[:_MOST_STARTS]])
                agree = self._agree(self.values[row], added, 1 + np.arange(len(added)))
                found[row], several[row] = found[row] or agree.any(), several[row] or agree[1:].any()
        return np.asarray(found & several.any() & (found.sum() > 0.7 * (rows & ~known).sum()))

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
            if np.array_equal(agree, alike):
                is_telling |= (agree & worded).sum() >= 3 or (agree.sum() >= 2 and runs[agree].max() >= 3)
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
