"""From the cost of layers to their quote, its page and its workbook."""

import runpy

import numpy as np
import openpyxl
import pytest
from cases import ROOT, draws, fit
from command import answer, run
from monte_carlo import assert_within_error
from scipy import stats
from warned import ignored, warns

import bayesevt as be
from bayesevt.pricing.years import gross_and_net

FIRE = (ROOT / "bayesevt/datasets/fire_claims.csv", "--threshold", 22, "--years", 10, "--seed", 1)


@ignored("quiet-years")
def test_the_quote_pays_for_the_loaded_loss():
    """Over simulated years, the initial and the reinstatement premiums, less brokerage."""
    layer = be.Layer("50 xs 50", reinstatements=1, reinstatement_rate=1, share=0.25)
    row = be.price(fit("restricted"), layer, loading=0.1, sd_loading=0.2, brokerage=0.1, income=800, seed=1).iloc[0]
    ours = be.simulate_years(fit("restricted"), 400_000, layers=layer, seed=2)[str(layer)]
    premiums = row["quote"] * (1 + np.minimum(ours / 0.25, 50) / 50)
    assert 0.9 * premiums.mean() == pytest.approx(1.1 * ours.mean() + 0.2 * ours.std(), rel=0.01)
    assert [row["rate_on_line"], row["rate_on_income"]] == pytest.approx([row["quote"] / 12.5, row["quote"] / 200])


@pytest.mark.parametrize("given", [{"loading": 10}, {"brokerage": 10}, {"sd_loading": -1}, {"loading": [0.1, 0.2]}])
def test_a_percentage_is_no_loading(given):
    with pytest.raises(be.BayesEVTError, match=next(iter(given))):
        be.price(fit("restricted"), "50 xs 50", **given)


@pytest.mark.quick
@ignored("quiet-years")
def test_simulated_years_follow_the_model():
    idata = fit("restricted")
    years = be.simulate_years(idata, 200_000, layers=["28 xs 22", "50 xs 50"], seed=1)
    for level in (22, 50, 200):
        chance = np.mean(-np.expm1(-draws(idata, "rate") * stats.pareto.sf(level, draws(idata, "alpha"), 0, 22)))
        assert_within_error((years["largest"] > level).mean(), chance, np.sqrt(chance / len(years)), at_most=0.07)
    assert ((years["largest"] > 50) == (years["50 xs 50"] > 0)).all()
    assert years.equals(be.simulate_years(idata, 200_000, layers=["28 xs 22", "50 xs 50"], seed=1))


@ignored("quiet-years")
def test_the_net_losses_are_what_the_layers_leave():
    layers = [be.Layer("20 xs 30", aggregate_deductible=5, reinstatements=1), be.Layer("50 xs 50", share=0.5)]
    years, ceded = (
        gross_and_net(fit("restricted"), 5000, layers, None, 1),
        be.simulate_years(fit("restricted"), 5000, layers=layers, seed=1),
    )
    np.testing.assert_allclose(
        years["aggregate", "gross"] - years["aggregate", "net"], ceded.iloc[:, 1:].sum(axis=1), atol=1e-8
    )
    alone = gross_and_net(fit("restricted"), 5000, [be.Layer("50 xs 50")], None, 1)["occurrence"]
    assert (alone["net"][alone["gross"].between(50, 100)].round(9) == 50).all()
    with pytest.raises(be.BayesEVTError, match="overlap"):
        be.plot.exceedance_curves(fit("restricted"), ["50 xs 50", "50 xs 80"])


def test_a_flag_cannot_be_given_twice():
    terms = ("--layer", "50 xs 50", "--reinstatements", 1, "--layer", "100 xs 100", "--reinstatements=2")
    assert "--programme" in answer("price", *FIRE, *terms, code=2)["error"]
    assert "--years is given twice" in run("fit", *FIRE, "--years", 12, code=2).stderr


def test_an_infinite_mean_names_the_flag_that_bounds_it():
    unbounded = answer("price", *FIRE, "--layer", "unlimited xs 50")
    assert unbounded["prices"][0]["quote"] == "inf"
    assert "--maximum" in " ".join(unbounded["warnings"])
    assert 1 < answer("price", *FIRE, "--layer", "unlimited xs 50", "--maximum", 500)["prices"][0]["quote"] < 30


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('[[layer]]\ncover = "50 xs 50"\nreinstatement = 1', "Did you mean 'reinstatements'"),
        ('[[layer]]\ncover = "50 xs 50"\ntreaty_year = 2026', "Move treaty_year to the top"),
        ('[[layer]]\ncover = "50 xs 50"\nshare = 25', "Layer 1: 'share'"),
        ('[[layer]]\ncover = "50 xs 50"\nbrokerage = 0.1', "Leave out --brokerage"),
        ('treaty_year = 2026\n[[layer]]\ncover = "50 xs 50"', "not indexed"),
        ('[layer]\ncover = "50 xs 50"', "[[layer]]"),
    ],
)
@pytest.mark.usefixtures("no_sampling")
def test_a_faulty_programme_is_refused(text, message, tmp_path):
    (tmp_path / "p.toml").write_text(text)
    assert message in run("price", *FIRE, "--programme", tmp_path / "p.toml", "--brokerage", "5%", code=2).stderr


@pytest.mark.slow
def test_the_tutorials_submission_is_quoted(tmp_path):
    example = runpy.run_path(str(ROOT / "examples" / "broker_submission.py"))
    example["write"](tmp_path / "submission.xlsx")
    programme = (ROOT / "models" / "programme.toml").read_text().replace('"First"', '"=1+1<b>"')
    (tmp_path / "programme.toml").write_text(programme)
    found = answer(
        *("price", tmp_path / "submission.xlsx", "--value", "Paid + Reserve", "--claim", "Claim No"),
        *("--valuation", "As At", "--threshold", "1m", "--reported-above", "500k", "--inflation", "4%"),
        *("--exposure", "Premium", "--volume", "GNPI", "--at", "GNPI=95m", "--seed", 1),
        *("--programme", tmp_path / "programme.toml", "--out", tmp_path / "quote"),
    )
    # The simulated claims are Pareto with an index of 2, so 2.5m xs 2.5m costs a fifth of their number over 1m.
    growth = np.exp(2 * np.sum(example["DRIFT"]) + 2 * np.sum(np.square(example["SCATTER"])))
    second = found["prices"][1]
    assert second["lower"] < 95 * 4 * 0.19**2 * growth / 5 * 1e6 < second["upper"]
    assert second["rate_on_income"] == pytest.approx(second["quote"] / 0.25 / 95e6)
    assert found["money_of"] == 2026
    page = (tmp_path / "quote" / "report.html").read_text()
    assert "<h1>Motor liability 2026</h1>" in page
    assert "<b>:" not in page
    assert "for one unit of GNPI" in page
    book = openpyxl.load_workbook(tmp_path / "quote" / "quote.xlsx")
    assert [cell.value for cell in book["Quote"]["B"][1:]] == pytest.approx([x["quote"] for x in found["prices"]])
    assert (book["Quote"]["A2"].data_type, book["Quote"]["A2"].value[:4]) == ("s", "=1+1")
    volume, known, _, *as_if = np.transpose([row[1:] for row in book["As if"].iter_rows(min_row=2, values_only=True)])
    assert np.average(as_if, axis=1, weights=volume * known) == pytest.approx(
        [x["burning_cost"] for x in found["prices"]]
    )


@pytest.mark.slow
@ignored("prior-conflict")
def test_the_reports_sensitivity_is_that_of_real_refits(tmp_path):
    """The restricted Pareto's posterior is a gamma, for priors of any weight and claims over any level."""
    sizes = np.sort(1 + np.random.default_rng(1).pareto(2, 40))
    model = be.Pareto(priors={"eta": 1, "rate": 4, "alpha": be.Prior("Gamma", alpha=30, beta=10)})
    be.save(model.fit(be.Exceedances(sizes, threshold=1, years=10), seed=1, draws=4000), tmp_path / "fit.nc")
    run("price", tmp_path / "fit.nc", "--layer", "5 xs 5", "--out", tmp_path / "quote.xlsx")
    found = [row[1] for row in openpyxl.load_workbook(tmp_path / "quote.xlsx")["Sensitivity"].values][1:]
    alpha = np.linspace(1.001, 6, 2000)

    def price(power, level=1.0):
        large = sizes[sizes > level]
        log_density = stats.gamma.logpdf(alpha, 30 * power, scale=1 / (10 * power)) - 40 * level**-alpha
        log_density += stats.pareto.logpdf(large[:, None], alpha).sum(axis=0)
        return np.average((5 ** (1 - alpha) - 10 ** (1 - alpha)) / (alpha - 1), weights=np.exp(log_density))

    wanted = np.array([price(0.5), price(2), price(1, sizes[9]), price(1, sizes[19])]) / price(1) - 1
    assert found == pytest.approx(wanted, abs=0.04)


def test_quiet_years_are_told_of_and_the_remedy_gives_the_predictive_quantile():
    idata = fit("restricted")
    with warns("quiet-years", naming=r"In (18|19|20)% .* 'largest' is NaN"):
        years = be.simulate_years(idata, 200_000, seed=1)["largest"]
    wanted = be.predictive_t_year_quantile(idata, 1, 0.9).item()
    assert years.fillna(22).quantile(0.9) == pytest.approx(wanted, rel=0.02)
    assert years.quantile(0.9) > 1.05 * wanted
