"""Each prior as what it expects of the record, beside what the record shows."""

import numpy as np
import pandas as pd

from ..fits.fit import Fit
from ..guards.conflict import Conflicts
from ..guards.expectations import expectation
from ..priors.entries import describe
from ..priors.prior import Prior


def priors_of(fit: Fit) -> pd.DataFrame:
    conflicts, rows = Conflicts(fit.problem, fit.values), {}
    for label, belief in fit.problem.priors.flat().items():
        is_given, is_prior = label in conflicts.given, isinstance(belief, Prior)
        if not (is_given or is_prior):  # a constant of the model's own
            continue
        says, gap = expectation(conflicts, label), conflicts.gaps.get(label)
        low, middle, high = says.expected
        rows[label] = {
            "prior": describe(belief).removeprefix("~ "),
            "source": "given" if is_given else "default",
            "about": says.quantity,
            **{"expects": middle, "lower": min(low, high), "upper": max(low, high), "record": says.recorded},
            "gap": np.nan if gap is None else gap.score,
            "conflict": gap is not None and gap.conflicts,
        }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameter")
