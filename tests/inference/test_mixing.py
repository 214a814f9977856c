import arviz as az
import numpy as np
import pytest
import xarray as xr
from numpy.testing import assert_allclose
from scipy import signal

from bayesevt.inference.convergence import mixing


@pytest.mark.parametrize(("chains", "length"), [(4, 1000), (2, 301), (3, 20)])
@pytest.mark.parametrize("memory", [-0.5, 0, 0.7, 0.995])
def test_rhat_and_ess_are_arvizs(chains, length, memory):
    draws = signal.lfilter([1], [1, -memory], np.random.default_rng(1).standard_t(3, (2, chains, length)))
    draws[1, :, 1::4] = draws[1, :, :-1:4]  # ties, as after a rejection
    data = xr.Dataset({"x": (("chain", "draw", "p"), np.moveaxis(draws, 0, 2))})
    ess = np.minimum(az.ess(data, method="bulk")["x"], az.ess(data, method="tail", prob=(0.05, 0.95))["x"])
    assert_allclose(mixing(draws), [az.rhat(data)["x"], ess], rtol=1e-6)
