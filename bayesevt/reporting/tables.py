"""A fit's tables, for the page and the workbook."""

import numpy as np
import pandas as pd

from ..problems.problem import Problem


def record_table(problem: Problem) -> pd.DataFrame:
    """The columns that the fit used, with the bounds of censored values."""
    record, is_measured = problem.record, problem.observed.measured
    names = dict.fromkeys(
        [record.group, record.time, record.settings.kind, record.value, *problem.covariates, *problem.qualifiers]
    )
    rows = record.rows[[name for name in names if name in record.rows]]
    if is_measured.all():
        return rows
    bounds = zip(("at least", "at most"), record.bounds, strict=True)
    return rows.assign(**{name: np.where(is_measured | np.isinf(x), np.nan, x) for name, x in bounds})
