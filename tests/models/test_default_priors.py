"""The default priors of the Pareto family leave room for heavy tails. All records but the saved ones are simulated."""

from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from warned import ignored

import bayesevt as be
from bayesevt.fits.fit import Fit

SAVED = Path(__file__).parents[1] / "files" / "saved"
RATE = 3
SHARE = 1 / (100 * RATE)  # of the claims, beyond the 100-year level

pytestmark = pytest.mark.filterwarnings("ignore::bayesevt.errors.ConvergenceWarning")  # the runs are short


def claims(excesses):
    return be.Exceedances(1 + excesses, threshold=1, years=len(excesses) / RATE)


def even_shares(count):
    return (np.arange(count) + 0.5) / count


def log_pareto_excess(share):
    return np.expm1(0.5 * stats.lomax.isf(share, 2)) / 0.5


@pytest.mark.parametrize("alpha", [1, 1.5, 4])
@pytest.mark.slow
@ignored("no-heavy-tail")
def test_the_default_pareto_covers_the_true_level(alpha):
    tail, rng, missed = stats.lomax(alpha), np.random.default_rng(0), 0
    for seed in range(40):
        idata = be.Pareto().fit(claims(tail.rvs(15, random_state=rng)), chains=1, draws=400, seed=seed)
        low, high = np.quantile(be.return_level(idata, 100), [0.05, 0.95])
        missed += not low < 1 + tail.isf(SHARE) < high
    assert missed <= 8  # 4 are expected, with a standard deviation of 2


@pytest.mark.parametrize(
    ("model", "excess_at"),
    [
        (be.Pareto(), stats.lomax(1.5).isf),
        (be.Pareto(), stats.lomax(1.5, scale=0.5).isf),
        (be.Pareto(), stats.lomax(1.5, scale=3).isf),
        (be.Burr(), stats.burr12(1, 1).isf),
        (be.LogPareto(), log_pareto_excess),
    ],
    ids=["Pareto", "eta 0.5", "eta 3", "Burr", "LogPareto"],
)
@pytest.mark.slow
def test_a_typical_heavy_record_has_its_true_level_mid_posterior(model, excess_at):
    levels = be.return_level(model.fit(claims(excess_at(even_shares(15))), seed=1), 100)
    assert 0.3 < float((levels < 1 + excess_at(SHARE)).mean()) < 0.75


@pytest.mark.parametrize("alpha", [0.7, 1.5, 20])
@pytest.mark.slow
def test_the_restricted_prior_hardly_moves_the_index(alpha):
    excesses = stats.lomax.isf(even_shares(15), alpha)
    idata = be.Pareto(priors={"eta": 1}).fit(claims(excesses), sampler="exact", seed=1)
    most_likely = len(excesses) / np.log1p(excesses).sum()
    assert float(idata.posterior["alpha"].mean()) == pytest.approx(most_likely, rel=0.07)


def test_the_prior_of_eta_follows_a_fixed_index():
    record = claims(stats.lomax.isf(even_shares(15), 10, scale=3))
    eta = be.Pareto(priors={"alpha": 10}).priors_for(record)["eta"]
    assert eta.law.arguments["alpha"] / eta.law.arguments["beta"] == pytest.approx(3)


@pytest.mark.parametrize("name", ["v1_burr.nc", "v1_log_pareto.nc"])
@pytest.mark.slow
def test_a_saved_fit_keeps_the_priors_that_it_was_made_with(name):
    problem = Fit(be.load(SAVED / name)).problem
    assert problem.priors["alpha"] == be.Prior("Gamma", alpha=2, beta=0.5)
    assert problem.priors["alpha"] != getattr(be, problem.model.kind)().priors_for(problem.record)["alpha"]


def test_a_saved_pareto_fit_outlives_a_change_of_the_defaults(tmp_path, monkeypatch):
    """The Pareto fit of version 1 was given all its priors, so it cannot show this."""
    record = claims(stats.lomax.isf(even_shares(15), 2))
    original = be.Pareto().priors_for(record)
    be.save(be.Pareto().fit(record, seed=1), tmp_path / "fit.nc")
    monkeypatch.setattr("bayesevt.models.pareto.MEAN_ALPHA", 9.0)
    assert be.Pareto().priors_for(record) != original
    assert Fit(be.load(tmp_path / "fit.nc")).problem.priors == original
