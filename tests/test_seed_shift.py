"""The shift of `shifted/seed_shift.py` reaches every way to fit. Without it a shifted run would prove nothing."""

import subprocess
import sys

import numpy as np
import pytest
import xarray as xr
from cases import CASES, FEATHER, FIRE, draws, fit
from command import answer
from paired import maxima
from seed_shift import VARIABLE, shifted

import bayesevt as be
from bayesevt.checks import leaving_out

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.BayesEVTWarning")  # the runs are short
SHORT = {"seed": 1, "draws": 50, "chains": 1}
GRID = xr.DataArray(np.random.default_rng(0).gumbel(30, 3, (40, 1)), {"year": range(1981, 2021), "cell": [0]})


def by_sampler(name):
    return lambda tmp_path: draws(CASES["restricted"][0].fit(FIRE, sampler=name, tune=20, **SHORT), "alpha")


def joint(tmp_path):
    return draws(be.Joint(be.GEV(), be.GEV()).fit(be.Pairs(maxima(), ("surge", "wave")), **SHORT), "chi")


def cells(tmp_path):
    return be.fit_many(be.GEV(), GRID, dim="year", seed=1)["median"].to_numpy()


def command(tmp_path):
    FEATHER.table.to_csv(tmp_path / "floods.csv", index=False)
    return [row["median"] for row in answer("fit", tmp_path / "floods.csv", "--seed", 1)["levels"]]


def another_process(tmp_path):
    code = "import bayesevt as be; print(be.GEV().fit(be.datasets.load('feather')['flow'], seed=1).posterior.xi.data)"
    return subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout


def under_shifts(monkeypatch, ask):
    found = []
    for shift in ("0", "0", "7"):
        monkeypatch.setenv(VARIABLE, shift)
        found.append(ask())
    return found


@pytest.mark.parametrize(
    "ask",
    [
        pytest.param(by_sampler("nutpie"), id="nutpie"),
        pytest.param(by_sampler("direct"), id="direct"),
        pytest.param(by_sampler("pymc"), id="pymc", marks=pytest.mark.slow),
        pytest.param(joint, marks=pytest.mark.slow),
        cells,
        command,
        pytest.param(another_process, marks=pytest.mark.slow),
    ],
)
def test_a_shift_changes_the_draws_and_nothing_else_does(ask, monkeypatch, tmp_path):
    plain, again, moved = under_shifts(monkeypatch, lambda: ask(tmp_path))
    assert np.array_equal(plain, again)
    assert not np.array_equal(plain, moved)


def test_a_shift_changes_the_refits_of_one_fit(monkeypatch):
    idata = fit("restricted")
    monkeypatch.setattr(leaving_out, "PARETO_K_LIMIT", -9)
    plain, again, moved = under_shifts(monkeypatch, lambda: be.compare({"one": idata}, seed=1)["elpd_loo"].item())
    assert plain == again != moved


def test_a_shift_that_is_no_number_is_refused(monkeypatch):
    monkeypatch.setenv(VARIABLE, "yes")
    with pytest.raises(ValueError, match=VARIABLE):
        shifted(1)
