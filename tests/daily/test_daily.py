"""Risk from day to day, on simulated AR-GARCH losses."""

import sys

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from scipy import stats
from warned import warns

import bayesevt as be

SHOCK = stats.t(6, scale=np.sqrt(4 / 6))


def simulate(size, seed=0, q=0.99):
    """The losses, and their true risk."""
    shocks, rows, loss, variance, error = SHOCK.rvs(size, random_state=seed), [], 0.0, 1.0, 0.0
    for shock in shocks:
        mean, variance = 0.1 * loss, 0.02 + 0.08 * error**2 + 0.9 * variance
        error = np.sqrt(variance) * shock
        rows.append((loss := mean + error, mean, np.sqrt(variance)))
    table = pd.DataFrame(rows, pd.bdate_range("2001", periods=size), ["loss", "mean", "volatility"]) / 100
    beyond = {"var": SHOCK.ppf(q), "es": SHOCK.expect(lb=SHOCK.ppf(q), conditional=True)}
    return table["loss"], table.assign(q=q, **{x: table["mean"] + table["volatility"] * z for x, z in beyond.items()})


LOSSES, TRUTH = simulate(3500)


def test_the_forecasts_follow_the_true_risk():
    risk = be.conditional_risk(LOSSES, 0.99, window=2500, refit=400, seed=1)
    assert risk.index[-1] == LOSSES.index[-1] + pd.offsets.BDay()
    for name in ("var", "es"):
        ratios = (risk[name] / TRUTH[name]).dropna()
        assert ratios.mean() == pytest.approx(1, abs=0.08)
        assert ratios.std() < 0.06
        assert (risk[f"{name}_lower"] < risk[name]).all()
        assert (risk[name] < risk[f"{name}_upper"]).all()
    found = be.backtest(LOSSES, risk)
    assert (found["days"], found["breaches"]) == (1000, (LOSSES[2500:] > risk["var"][:-1]).sum())
    assert f"{found['breaches']} breaches" in be.plot.backtest(LOSSES, risk, ax=Figure().add_subplot()).get_title(
        "left"
    )


@pytest.mark.parametrize("day", [500, 537, 600])
@pytest.mark.mostly_slow
def test_the_future_changes_no_forecast(day):
    losses = LOSSES[:650].to_numpy()
    changed = np.where(np.arange(650) < day, losses, 5 * losses[::-1])
    first, second = (be.conditional_risk(x, 0.99, window=500, refit=100, seed=1) for x in (losses, changed))
    pd.testing.assert_frame_equal(first.loc[:day], second.loc[:day], check_exact=True)
    assert first.loc[day + 1, "var"] != second.loc[day + 1, "var"]
    assert_allclose(be.conditional_risk(losses[:day], 0.99, window=500, refit=100, seed=1), first.loc[:day])


@pytest.mark.slow
def test_the_back_tests_have_their_sizes():
    found = pd.DataFrame([be.backtest(*simulate(2000, seed, 0.95)) for seed in range(200)])
    sizes = (found[["p_count", "p_clustering", "p_shortfall"]] < 0.05).mean()
    assert sizes.between(0.01, 0.09).all(), sizes


def test_the_back_tests_find_each_fault():
    assert be.backtest(LOSSES, TRUTH.assign(var=0.75 * TRUTH["var"]))["p_count"] < 0.001
    assert be.backtest(LOSSES, TRUTH.assign(es=TRUTH["var"]))["p_shortfall"] < 0.001
    assert be.backtest(LOSSES, TRUTH.assign(var=LOSSES.quantile(0.95), q=0.95))["p_clustering"] < 0.01


@pytest.mark.parametrize(
    ("losses", "q", "message"),
    [
        (LOSSES[::-1], 0.99, "forward in time"),
        (LOSSES[::-1].rename(lambda day: str(day.date())), 0.99, "forward in time"),
        (LOSSES[::-1].rename(lambda day: day.strftime("%m/%d/%Y")), 0.99, "forward in time"),
        (LOSSES[::-1].rename(lambda day: day.strftime("%d %b %Y")), 0.99, "forward in time"),
        (pd.concat({"bmw": LOSSES[::-1]}), 0.99, "no date"),
        (LOSSES.mask(LOSSES > 0.03), 0.99, "missing"),
        (np.exp(-LOSSES.cumsum()), 0.99, "prices"),
        (-np.exp(-LOSSES.cumsum()), 0.99, "prices"),
        (LOSSES[:900], 0.99, "fewer than the `window`"),
        (LOSSES, 0.01, "0.945 or more"),
        (TRUTH, 0.99, "one series"),
        (0 * LOSSES, 0.99, "repeat"),
    ],
)
@pytest.mark.mostly_slow
def test_bad_losses_are_refused(losses, q, message):
    with pytest.raises(be.BayesEVTError, match=message):
        be.conditional_risk(losses, q)


def test_forecasts_of_other_days_are_refused():
    with pytest.raises(be.BayesEVTError, match="same index"):
        be.backtest(LOSSES.to_numpy(), TRUTH)


def test_the_extra_is_named_if_it_is_missing(monkeypatch):
    monkeypatch.setitem(sys.modules, "arch.univariate", None)
    with pytest.raises(be.BayesEVTError, match="pip install arch"):
        be.conditional_risk(LOSSES, 0.99)


@pytest.mark.parametrize(
    "days",
    [
        pd.date_range(end="2020-02-29", periods=251, freq="ME"),
        pd.date_range(end="2020-11-02", periods=251, tz="America/New_York"),
        pd.bdate_range(end="2020-11-01", periods=251, freq="C", weekmask="Sun Mon Tue Wed Thu"),
        pd.Index(np.arange(251) / 4),
        pd.Index([*pd.bdate_range("2020", periods=250).strftime("%d/%m/%Y"), "next"]),
    ],
)
def test_the_last_row_is_the_next_day(days):
    assert be.conditional_risk(LOSSES[:250].set_axis(days[:-1]), 0.99, window=250, seed=1).index.tolist() == [days[-1]]


def test_a_mean_loss_moves_every_forecast_by_as_much():
    plain, moved = (be.conditional_risk(LOSSES[:1100] + x, 0.99, seed=1) for x in (0, 0.05))
    assert_allclose(moved[["var", "es", "mean"]] - 0.05, plain[["var", "es", "mean"]], atol=2e-5)


def test_the_echo_of_an_outlier_is_told():
    losses = LOSSES[:1000].to_numpy() + 0.3 * LOSSES[:1000].shift(fill_value=0).to_numpy()
    with warns("forecast-echo", naming="Do not rely on the forecast for 1000"):
        be.conditional_risk(np.append(losses[:-1], -0.2), 0.99, seed=1)


def test_losses_that_are_not_the_forecasts_own_are_refused():
    losses = LOSSES[:2000].to_numpy()
    risk = be.conditional_risk(losses, 0.99, refit=2000, seed=1)
    for other, table in [(losses, risk.reset_index(drop=True)), (losses[300:], risk[:500]), (-losses, risk)]:
        with pytest.raises(be.BayesEVTError, match="not the losses"):
            be.backtest(other, table)
    assert be.backtest(losses, risk.round(4))["days"] == 1000
    assert be.backtest(-losses, risk.drop(columns="last_loss"))["days"] == 1000


@pytest.mark.parametrize("days", [[260], [260, 261], [1050]])
def test_wild_values_are_named(days):
    losses = LOSSES[:1100].to_numpy().copy()
    losses[days] = 0.69
    each = ", ".join(f"0.69 on {day}" for day in days)
    with be.accept("forecast-echo", "forecast-poor"), warns("wild-loss", naming=each):
        be.conditional_risk(losses, 0.99, seed=1)
