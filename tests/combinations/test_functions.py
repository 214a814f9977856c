"""Every public function answers, whatever the fit, unless `refused_calls.py` says why it must not."""

import warnings
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
import pytest
from combinations.covering import CASES, EVERY_VALUE, QUICK, parameters
from combinations.history import simulate_history
from combinations.questions import Questions
from combinations.refused_calls import REFUSALS, fault
from combinations.user import User

import bayesevt as be


@dataclass(frozen=True)
class Given:
    fit: Any
    record: Any
    at: dict | None
    against: dict | None
    level: float  # one that is passed every five years
    folder: Path

    @property
    def layer(self):
        return be.Layer(limit=20, retention=abs(self.level), reinstatements=1)

    @property
    def saved(self):
        be.save(self.fit, self.folder / "fit.nc")
        return self.folder / "fit.nc"

    def reserve(self, years):
        layer = f"20 xs {abs(self.level)}"
        return be.reserve(self.fit, years, capital=50, layer=layer, at=self.at, simulations=1000, seed=1)

    @cached_property
    def scan(self):
        return be.threshold_scan(self.record, thresholds=3, seed=1, progress=False)


CALLS = {
    "attribution": lambda x: be.attribution(x.fit, x.level, at=x.at, against=x.against),
    "basis": lambda x: be.basis(x.fit),
    "basis with layers": lambda x: be.basis(x.fit, layers=x.layer, at=x.at),
    "endpoint": lambda x: be.endpoint(x.fit, at=x.at),
    "return_period_table": lambda x: be.return_period_table(x.fit, x.level, at=x.at),
    "plot.attribution": lambda x: be.plot.attribution(x.fit, x.level, at=x.at, against=x.against),
    "ecomor_premium": lambda x: be.ecomor_premium(x.fit, 3, at=x.at),
    "margin": lambda x: be.margin(x.fit, "value"),
    "joint_return_period": lambda x: be.joint_return_period(x.fit, {"value": x.level}),
    "predictive_joint_return_period": lambda x: be.predictive_joint_return_period(x.fit, {"value": x.level}),
    "plot.joint_periods": lambda x: be.plot.joint_periods(x.fit),
    "plot.pickands": lambda x: be.plot.pickands(x.fit),
    "plot.tail_dependence": lambda x: be.plot.tail_dependence(x.record),
    "compare": lambda x: be.compare({"one": x.fit}, seed=1),
    "credibility": lambda x: be.credibility(x.fit),
    "diagnose": lambda x: be.diagnose(x.fit),
    "expected_shortfall": lambda x: be.expected_shortfall(x.fit, 0.99, at=x.at),
    "growth_curve": lambda x: be.growth_curve(x.fit, [10, 100]),
    "heterogeneity": lambda x: be.heterogeneity(x.fit, seed=1),
    "load": lambda x: be.load(x.saved),
    "net_premium": lambda x: be.net_premium(x.fit, x.level, at=x.at),
    "ppc": lambda x: be.ppc(x.fit, seed=1),
    "predictive_return_level": lambda x: be.predictive_return_level(x.fit, 100, at=x.at, kind="median"),
    "predictive_return_period": lambda x: be.predictive_return_period(x.fit, x.level, at=x.at),
    "predictive_t_year_quantile": lambda x: be.predictive_t_year_quantile(x.fit, 50, 0.9, at=x.at),
    "predictive_value_at_risk": lambda x: be.predictive_value_at_risk(x.fit, 0.99, at=x.at),
    "price": lambda x: be.price(x.fit, x.layer, at=x.at, simulations=2000, seed=1),
    "report": lambda x: be.report(x.fit, x.folder / "report.html", periods=[100], seed=1),
    "report with layers": lambda x: be.report(x.fit, x.folder / "report.html", periods=[100], seed=1, layers=x.layer),
    "reserve": lambda x: x.reserve(3),
    "reserve for ever": lambda x: x.reserve(np.inf),
    "return_level": lambda x: be.return_level(x.fit, [10, 100], at=x.at, kind="median"),
    "return_level_table": lambda x: be.return_level_table(x.fit, [10, 100], at=x.at),
    "return_period": lambda x: be.return_period(x.fit, x.level, at=x.at),
    "sample_predictive": lambda x: be.sample_predictive(x.fit, prior_draws=20, seed=1),
    "save": lambda x: x.saved,
    "sensitivity": lambda x: be.sensitivity(x.fit, [100], seed=1),
    "simulate_years": lambda x: be.simulate_years(x.fit, 50, at=x.at, seed=1),
    "site_correlation": lambda x: be.site_correlation(x.fit),
    "site_priors": lambda x: be.site_priors(x.fit, at={"area": 1}),
    "t_year_quantile": lambda x: be.t_year_quantile(x.fit, 50, 0.9, at=x.at),
    "threshold_scan": lambda x: x.scan,
    "value_at_risk": lambda x: be.value_at_risk(x.fit, 0.99, at=x.at),
    "plot.development": lambda x: be.plot.development(x.fit),
    "plot.exceedance_curves": lambda x: be.plot.exceedance_curves(x.fit, x.layer, at=x.at, years=1000),
    "plot.diagnostics": lambda x: be.plot.diagnostics(x.fit),
    "plot.index_flood": lambda x: be.plot.index_flood(x.fit),
    "plot.l_moment_ratios": lambda x: be.plot.l_moment_ratios(x.fit),
    "plot.mean_excess": lambda x: be.plot.mean_excess(x.record),
    "plot.pp": lambda x: be.plot.pp(x.fit),
    "plot.ppc": lambda x: be.plot.ppc(x.fit),
    "plot.premium": lambda x: be.plot.premium(x.fit, 20, at=x.at),
    "plot.prior_posterior": lambda x: be.plot.prior_posterior(x.fit),
    "plot.qq": lambda x: be.plot.qq(x.fit),
    "plot.return_levels": lambda x: be.plot.return_levels(x.fit, at=x.at, axis="probability"),
    "plot.site_map": lambda x: be.plot.site_map(x.fit),
    "plot.shrinkage": lambda x: be.plot.shrinkage(x.fit),
    "plot.site_correlation": lambda x: be.plot.site_correlation(x.fit),
    "plot.stability": lambda x: be.plot.stability(x.scan),
    "plot.tail_index": lambda x: be.plot.tail_index(x.record),
    "plot.threshold_posterior": lambda x: be.plot.threshold_posterior(x.fit),
    "plot.trend": lambda x: be.plot.trend(x.fit),
}
EXEMPT = {
    "accept": "it takes codes, and no fit",
    "run": "it takes a file, and tests/studies runs each kind",
    "block_maxima": "makes the records of the cases",
    "peaks_over_threshold": "makes the records of the cases",
    "fit_many": "takes an array, and neither a record nor a fit",
    "conditional_risk": "takes a series",
    "backtest": "takes a series",
    "plot.backtest": "takes a series",
    "read": "takes a file",
    "read_peaks": "takes a file",
}
# These take seconds, where the others take milliseconds.
SLOW = {
    "basis",
    "basis with layers",
    "compare",
    "report",
    "report with layers",
    "sensitivity",
    "threshold_scan",
    "save",
    "load",
}
SLOW |= {name for name in CALLS if name.startswith("plot.")}


def test_every_public_function_is_called():
    public = {name: getattr(be, name) for name in be.__all__}
    public |= {f"plot.{name}": getattr(be.plot, name) for name in be.plot.__all__}
    functions = {name for name, thing in public.items() if callable(thing) and not isinstance(thing, type)}
    assert functions == {name.split()[0] for name in CALLS} | EXEMPT.keys()


@pytest.mark.slow
def test_every_refusal_names_calls_and_has_a_case():
    assert {name for rule in REFUSALS for name in rule.calls} <= CALLS.keys()
    assert all(any(map(rule.when, CASES)) for rule in REFUSALS)


@pytest.mark.parametrize("case", parameters(CASES, QUICK, slow=QUICK[1:]))
def test_the_quick_functions_answer_or_refuse(case, tmp_path):
    sampled = {"sample_predictive"} if "level_prior" in case else set()  # such a prior can only be drawn by NUTS
    call_all(CALLS.keys() - SLOW - sampled, case, tmp_path, draws=20, tune=40)


@pytest.mark.parametrize("case", parameters(EVERY_VALUE, QUICK[:1]))
def test_the_slow_functions_answer_or_refuse(case, tmp_path):
    # With fewer draws, `compare` fits again for many more values.
    call_all(SLOW | {"sample_predictive"}, case, tmp_path, draws=300)


def call_all(names, case, folder, **sampling):
    rng = np.random.default_rng(2)
    history = simulate_history(case, rng, large=False)
    questions = Questions(history, rng, 1000)
    user = User(history, questions.belief())
    at, level = questions.at(user, questions.future), questions.simulate(questions.future).level(5)
    given = Given(user.fit(**sampling), user.record(), at, questions.at(user, questions.present), level, folder)
    crashes, faults = [], []
    for name in sorted(names):
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", be.BayesEVTWarning)
                found = CALLS[name](given)
        except be.BayesEVTError as refusal:
            faults.append(fault(name, case, str(refusal)))
        except Exception as error:
            error.add_note(f"Raised by be.{name}")
            crashes.append(error)
        else:
            faults.append(f"{name} returned None" if found is None else fault(name, case, None))
        plt.close("all")
    if crashes:
        raise ExceptionGroup("Neither an answer nor a BayesEVTError", crashes)
    assert not any(faults), "\n".join(filter(None, faults))
