"""Every row that was given, and what was made of it."""

import numpy as np
import pandas as pd

from ..frames.columns import row_word
from ..problems.problem import Problem
from ..records.pairs import PAIR

OWN_COLUMNS = ("given", "inflation", "development", "used", "counts as", "why")


def values_of(problem: Problem) -> pd.DataFrame:
    record, ledger = problem.record, problem.record.ledger
    table = ledger.rows.drop(columns=[record.value, PAIR], errors="ignore")
    table = table.rename(columns={name: f"{name} (yours)" for name in OWN_COLUMNS})
    used, counts_as, count = np.full(len(table), np.nan), np.full(len(table), "", object), len(ledger.used)
    used[ledger.used] = np.where(record.censored, record.sign * problem.observed.upward, record.values)[:count]
    counts_as[ledger.used] = _censoring(problem)[:count]
    found = {"given": ledger.rows[record.value].to_numpy(float), **ledger.factors, "used": used}
    table = table.assign(**found, **{"counts as": counts_as, "why": ledger.why})
    word = row_word(ledger.rows)
    table.index = table.index.to_flat_index().rename(word if word not in table else None)
    table.attrs = {"unlisted": dict(ledger.unlisted)}
    return table


def _censoring(problem: Problem) -> np.ndarray:
    """For a value that is known only by its bounds, what the figure in `used` stands for."""
    (low, high), words = problem.record.bounds, np.full(len(problem.record), "", object)
    for row in np.flatnonzero(problem.record.censored):
        if np.isfinite(low[row] - high[row]):
            words[row] = f"between {low[row]:,.10g} and {high[row]:,.10g}"
        else:
            words[row] = "at most that" if np.isinf(low[row]) else "at least that"
    return words
