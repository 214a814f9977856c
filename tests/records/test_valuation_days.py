"""Valuations that are dated by a spreadsheet's day numbers. The claims are simulated."""

import numpy as np
import pandas as pd
import pytest
from warned import warns

import bayesevt as be

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")
YEAR_ENDS = {2019: 43830, 2020: 44196, 2021: 44561, 2022: 44926}


@pytest.mark.parametrize("wide", [False, True])
def test_day_numbers_are_dates(wide):
    sizes = 1 + np.random.default_rng(1).pareto(2, 40)
    rows = [(k, 2019 + k % 4, v, x * 1.1 ** (v - 2019)) for k, x in enumerate(sizes) for v in range(2019 + k % 4, 2023)]
    listing = pd.DataFrame(rows, columns=["id", "year", "as at", "cost"])
    options = {"threshold": 1.2, "years": 4, "time": "year", "claim": "id"}
    expected = be.Exceedances(listing, "cost", valuation="as at", **options)
    numbered = listing.assign(**{"as at": listing["as at"].map(YEAR_ENDS)})
    if wide:
        numbered = numbered.pivot(index=["id", "year"], columns="as at", values="cost").reset_index()
    with warns("spreadsheet-days"):
        found = be.Exceedances(numbered, "cost", valuation=None if wide else "as at", **options)
    assert found.settings.valued == "2022-12-31"
    np.testing.assert_allclose(found.values, expected.values)
