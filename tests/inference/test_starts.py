"""Where the chains start. The claims are simulated."""

import numpy as np
import pytest
from cases import normal
from numpy.testing import assert_allclose
from warned import ignored

import bayesevt as be

CLAIMS = be.Exceedances(21 + 7 * np.random.default_rng(0).exponential(size=480), threshold=21, years=40)


@pytest.mark.parametrize("seed", [2, 3, 5])
@pytest.mark.parametrize("kind", [be.LogPareto, be.PointProcess])
@pytest.mark.slow
@ignored("no-heavy-tail", "default-prior-conflict", "prior-conflict")
def test_a_tight_prior_on_a_level_leaves_no_chain_stuck(kind, seed):
    idata = kind(priors={"level_100": normal(75, 2)}).fit(CLAIMS, seed=seed)
    # The data pull the level about 3 from the prior's centre, and a chain's median has an error of about 0.2.
    assert_allclose(be.return_level(idata, 100).median("draw"), 75, atol=4.5)
