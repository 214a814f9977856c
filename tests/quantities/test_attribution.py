"""Events that may be impossible, and a change of climate. All records are simulated."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from cases import draws, fit, mode
from command import answer, run
from numpy.testing import assert_allclose
from scipy import optimize, stats
from warned import warns

import bayesevt as be

GMST = np.linspace(0, 1.1, 70)
HEAT = pd.DataFrame(
    {"year": 1951 + np.arange(70), "gmst": GMST, "tx": stats.genextreme.rvs(0.35, 33 + 2 * GMST, 1.8, random_state=2)}
)
RAIN = HEAT[["year", "gmst"]].assign(rain=stats.genextreme.rvs(-0.1, 50, 15, 70, random_state=1) * np.exp(0.3 * GMST))
EVENT, NOW, THEN = HEAT["tx"].max() + 0.5, {"gmst": 1.2}, {"gmst": 0}


@cache
def heat(sign=1):
    record = be.Maxima(HEAT.assign(tx=sign * HEAT["tx"]), "tx", tail="upper" if sign > 0 else "lower")
    return be.GEV(mu="gmst").fit(record, seed=1)


def law(idata, gmst, sign=1):
    mu = draws(idata, "mu") + draws(idata, "mu_coef") * (gmst - GMST.mean())
    return stats.genextreme(-draws(idata, "xi"), sign * mu, draws(idata, "sigma"))


@pytest.mark.parametrize("sign", [1, -1])
def test_impossible_draws_are_a_share(sign):
    idata = heat(sign)
    now, then = law(idata, 1.2, sign), law(idata, 0, sign)
    assert_allclose(np.ravel(be.endpoint(idata, at=THEN)), sign * then.support()[1])
    row = be.return_period_table(idata, sign * EVENT, at=THEN).iloc[0]
    assert row["p_impossible"] == np.mean(then.sf(EVENT) == 0) > 0.5
    assert row["predictive"] == pytest.approx(1 / then.sf(EVENT).mean())
    assert row["median"] == np.inf
    with np.errstate(all="ignore"):
        ratios = now.sf(EVENT) / then.sf(EVENT)
    found = be.attribution(idata, sign * EVENT, at=NOW, against=THEN)
    assert not found.isna().any(axis=None)
    assert found.loc["probability_ratio", "lower"] == pytest.approx(np.nanquantile(np.minimum(ratios, 1e300), 0.05))
    assert found.loc["probability_ratio", ["p_infinite", "p_undefined"]].tolist() == [
        np.isinf(ratios).mean(),
        np.isnan(ratios).mean(),
    ]
    assert_allclose(
        found.loc["level_change", ["median", "lower", "upper"]],
        np.quantile(1.2 * draws(idata, "mu_coef"), [0.5, 0.05, 0.95]),
        rtol=1e-6,
    )


def test_an_event_that_is_impossible_in_both_is_told():
    undefined = np.mean(law(heat(), 1.2).sf(EVENT + 2) == 0)
    with warns("ratio-undefined"):
        assert (
            be.attribution(heat(), EVENT + 2, at=NOW, against=THEN).loc["probability_ratio", "p_undefined"] == undefined
        )
    with pytest.raises(be.BayesEVTError, match="the same conditions"):
        be.attribution(fit("gev"), 1e5, at=NOW, against=THEN)


def test_a_tail_without_end():
    assert np.isposinf(be.endpoint(fit("pareto"))).all()
    table = be.return_period_table(fit("pareto"), [50, 500])
    assert_allclose(table["median"], be.return_period(fit("pareto"), [50, 500]).median(("chain", "draw")))
    assert not table["p_impossible"].any()


@pytest.mark.slow
def test_the_scaled_likelihood():
    def loss(x):
        factor = np.exp(x[3] * (GMST - GMST.mean()))
        return -stats.genextreme.logpdf(RAIN["rain"], -x[2], x[0] * factor, x[1] * factor).sum()

    found, _ = mode(be.GEV(scaling="gmst"), be.Maxima(RAIN, "rain"))
    wanted = optimize.minimize(loss, [55, 15, 0.1, 0.2], method="Nelder-Mead", options={"xatol": 1e-7, "fatol": 1e-9}).x
    assert_allclose(np.hstack([found[name] for name in ("mu", "sigma", "xi", "scaling_coef")]), wanted, rtol=2e-3)


def test_scaling_keeps_a_bounded_tail_inside_and_changes_every_level_alike():
    table = RAIN.assign(rain=stats.genextreme.rvs(0.45, 60, 10, 70, random_state=1) * np.exp(GMST))
    idata = be.GEV(scaling="gmst").fit(be.Maxima(table, "rain"), seed=1)
    assert idata.sample_stats.attrs["retries"] == 0
    change = be.attribution(idata, 100, at=NOW, against=THEN).loc["relative_change", "median"]
    assert change == pytest.approx(np.expm1(1.2 * np.median(draws(idata, "scaling_coef"))), rel=1e-3)


@pytest.mark.slow
def test_peaks_whose_rate_changes():
    rng = np.random.default_rng(0)
    years = np.repeat(HEAT["year"], rng.poisson(2 * np.exp(GMST)))
    peaks = {"year": years, "x": 10 + rng.exponential(3, len(years))}
    record = be.Exceedances(peaks, "x", threshold=10, time="year", exposure=HEAT[["year", "gmst"]])
    idata = be.PoissonGPD(rate="gmst", priors={"xi": 0}).fit(record, seed=1)
    found = be.attribution(idata, 25, at=NOW, against=THEN)["median"]
    assert found["level_change"] == pytest.approx(np.median(1.2 * draws(idata, "rate_coef") * draws(idata, "sigma")))


@pytest.mark.slow
def test_the_command(tmp_path):
    HEAT.to_csv(tmp_path / "heat.csv", index=False)
    asked = ("--level", EVENT, "--at", "gmst=1.2", "--against", "gmst=0")
    found = answer(
        "attribute", tmp_path / "heat.csv", "--value", "tx", "--mu", "gmst", *asked, "--seed", 1, "--out", tmp_path
    )
    wanted = be.attribution(heat(), EVENT, at=NOW, against=THEN)
    assert found["attribution"][1]["median"] == pytest.approx(wanted.loc["level_change", "median"], rel=0.03)
    assert found["return_periods"]["against"]["upper"] == "inf"
    assert "no upper" in run("attribute", tmp_path / "fit.nc", *asked).stdout
    assert (tmp_path / "attribution.png").exists()


def test_the_command_tells_a_label_with_a_comma_from_a_list(tmp_path):
    HEAT.assign(era=np.where(HEAT["gmst"] > HEAT["gmst"].median(), "late, warm", "early")).to_csv(tmp_path / "heat.csv")
    words = (
        "attribute",
        tmp_path / "heat.csv",
        "--value",
        "tx",
        "--level",
        f"{HEAT['tx'].median() / 1000:.4f}k",
        "--seed",
        1,
    )
    found = answer(*words, "--mu", "era", "--at", "era=late, warm", "--against", "era=early")
    assert found["at"] == {"era": "late, warm"}
    assert "one point" in run(*words, "--mu", "gmst", "--at", "gmst=1,2", "--against", "gmst=0", code=2).stderr
