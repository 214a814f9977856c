"""Joint fits against the truth and against published figures. All records are simulated, but those of `published`.

Run: python benchmarks/joint.py ranks|coverage|fading|published [--replicates N] [--data FOLDER]
"""

import argparse
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import optimize, stats

import bayesevt as be
from bayesevt.problems.joint.problem import JointProblem

MODELS, NAMES = ("logistic", "huesler-reiss"), ("x", "y")
PRIORS = {"mu": ("Normal", 10, 1), "sigma": ("LogNormal", 0.5, 0.3), "xi": ("Normal", 0.05, 0.15)}


def exponent(a: np.ndarray, b: np.ndarray, chi: float, dependence: str) -> tuple[np.ndarray, np.ndarray]:
    """l(a, b) and its derivative by a."""
    if dependence == "logistic":
        r = np.log2(2 - chi)
        total = np.exp(r * np.logaddexp(np.log(a) / r, np.log(b) / r))
        return total, (a / total) ** (1 / r - 1)
    m = 1 / stats.norm.isf(chi / 2)
    w = 1 / m + m * np.log(a / b) / 2
    return a * stats.norm.cdf(w) + b * stats.norm.cdf(2 / m - w), stats.norm.cdf(w)


def uniforms(size: int, chi: float, dependence: str, rng: np.random.Generator) -> np.ndarray:
    """By inverting the second's conditional distribution, which is not how the package draws."""
    a, wanted, low, high = rng.exponential(size=size), rng.random(size), np.full(size, -25.0), np.full(size, 4.0)
    for _ in range(45):
        middle = (low + high) / 2
        total, slope = exponent(a, np.exp(middle), max(chi, 1e-12), dependence)
        is_low = slope * np.exp(a - total) > wanted
        low, high = np.where(is_low, middle, low), np.where(is_low, high, middle)
    return np.exp(-np.array([a, np.exp(low)]))


def ranks(replicates: int) -> None:
    """Simulation-based calibration, on 40 years with some lone values, and on 1,000 observations over thresholds."""
    rng = np.random.default_rng(0)
    gev = {name: be.Prior(kind, mu=mu, sigma=sigma) for name, (kind, mu, sigma) in PRIORS.items()}
    gpd = {"rate": be.Prior("Gamma", alpha=50, beta=10), "sigma": gev["sigma"], "xi": gev["xi"]}
    for dependence, by_threshold in ((name, flag) for flag in (False, True) for name in MODELS):
        priors, found = gpd if by_threshold else gev, []
        margin = (be.PoissonGPD if by_threshold else be.GEV)(priors=priors)
        model = be.Joint(margin, margin, dependence, {"chi": be.Prior("Beta", alpha=1.5, beta=2)})
        for seed in range(replicates):
            sides = [{name: float(x.law.quantile(rng.random())) for name, x in priors.items()} for _ in NAMES]
            chi = rng.beta(1.5, 2)
            record = (observations if by_threshold else maxima)(sides, chi, dependence, rng)
            posterior = model.fit(record, draws=495, chains=1, seed=seed).posterior
            truth = {
                f"{x}_{name}": y for x, own in zip(("first", "second"), sides, strict=True) for name, y in own.items()
            }
            found.append({name: int((posterior[name][0, ::5] < x).sum()) for name, x in (truth | {"chi": chi}).items()})
        p = pd.DataFrame(found).apply(lambda own: stats.chisquare(np.bincount(own // 10, minlength=10)).pvalue)
        print(dependence, margin.short_name, p.round(3).to_dict(), flush=True)


def maxima(sides: list[dict], chi: float, dependence: str, rng: np.random.Generator, size: int = 40) -> be.Pairs:
    drawn = zip(NAMES, uniforms(size, chi, dependence, rng), sides, strict=True)
    table = pd.DataFrame({name: stats.genextreme.ppf(u, -p["xi"], p["mu"], p["sigma"]) for name, u, p in drawn})
    return be.Pairs(table.assign(y=table["y"][3:]), NAMES)


def observations(sides: list[dict], chi: float, dependence: str, rng: np.random.Generator) -> be.Pairs:
    table = {}
    for name, u, p in zip(NAMES, uniforms(1000, chi, dependence, rng), sides, strict=True):
        share = (1 - u) / (p["rate"] / 100)
        table[name] = np.where(share < 1, stats.genpareto.isf(np.minimum(share, 1), p["xi"], 10, p["sigma"]), 10 * u)
    return be.Pairs(table, NAMES, thresholds=(10, 10), years=10)


def coverage(replicates: int) -> None:
    """Default fits. A tenth of the records are independent. The levels are the true 50-year ones."""
    rng = np.random.default_rng(1)
    for dependence in MODELS:
        rows = []
        for seed in range(replicates):
            chi = 0.1 * (seed % 10)
            sides = [{"mu": 10, "sigma": 2, "xi": rng.uniform(-0.2, 0.3)} for _ in NAMES]
            record = maxima(sides, chi, dependence, rng, int(rng.integers(30, 101)))
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                idata = be.Joint(be.GEV(), be.GEV(), dependence).fit(record, seed=seed)
            levels = {name: stats.genextreme.ppf(0.98, -p["xi"], 10, 2) for name, p in zip(NAMES, sides, strict=True)}
            truth = 1 / (1 - 2 * 0.98 + 0.98 ** (2 - chi))
            under = float((be.joint_return_period(idata, levels) < truth).mean())
            faded = any(getattr(x.message, "code", "") == "dependence-fades" for x in heard)
            rows.append({"chi": chi, "clean": be.diagnose(idata).ok, "covered": 0.05 < under < 0.95, "faded": faded})
        table = pd.DataFrame(rows)
        covered = table.groupby(table["chi"] > 0)["covered"].mean()
        print(
            f"{dependence}: {table['clean'].sum()} of {replicates} clean; covered {covered[True]:.1%} with dependence "
            f"and {covered[False]:.0%} without; {table['faded'].sum()} warned of fading",
            flush=True,
        )


def fading(replicates: int) -> None:
    """How often the warning comes for normal pairs with a correlation of 0.7, whose dependence does fade."""
    for size in (3000, 20_000):
        warned = 0
        for seed in range(replicates):
            table = pd.DataFrame(
                stats.multivariate_normal(cov=[[1, 0.7], [0.7, 1]]).rvs(size, seed), columns=list(NAMES)
            )
            record = be.Pairs(table, NAMES, thresholds=("95%", "95%"), years=10)
            with warnings.catch_warnings(record=True) as heard:
                warnings.simplefilter("always")
                be.Joint(be.PoissonGPD(), be.PoissonGPD()).fit(record, seed=seed, sampler="direct")
            warned += any(getattr(x.message, "code", "") == "dependence-fades" for x in heard)
        print(f"{size:,} pairs: {warned} of {replicates}", flush=True)


def published(folder: Path) -> None:
    """The deviances of Dover and Harwich, and the time for the waves and surges."""
    harbours = be.Pairs(pd.read_csv(folder / "sealevel.csv"), ("dover", "harwich"), time="year")
    for mu, dependence in (("year", "logistic"), ("1", "logistic"), ("year", "independent")):
        model = be.Joint(be.GEV(mu), be.GEV(mu), dependence)
        print(f"{model}: deviance {least_deviance(model, harbours):.2f}")
    record = be.Pairs(pd.read_csv(folder / "wavesurge.csv"), ("wave", "surge"), thresholds=(6.08, 0.322), years=5)
    for seed in range(2):
        begun = time.perf_counter()
        be.Joint(be.PoissonGPD(), be.PoissonGPD()).fit(record, seed=seed)
    print(f"{len(record):,} pairs, once compiled: {time.perf_counter() - begun:.2f} s")


def least_deviance(model: be.Joint, record: be.Pairs) -> float:
    likelihood, posterior = JointProblem.of(model.joined, record).likelihood, model.fit(record, seed=1).posterior
    draws = {name: x.to_numpy().reshape(-1, *x.shape[2:]) for name, x in posterior.data_vars.items()}

    def deviance(steps: np.ndarray) -> float:
        values = {name: x.mean(0)[None] + step * x.std(0) for (name, x), step in zip(draws.items(), steps, strict=True)}
        return float(min(-2 * likelihood.pointwise(values).sum(), 1e6))

    return float(optimize.minimize(deviance, np.zeros(len(draws))).fun)


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    studies = {"ranks": (ranks, 200), "coverage": (coverage, 100), "fading": (fading, 20), "published": (published, 0)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--replicates", type=int)
    parser.add_argument("--data", type=Path, help="for published: the folder of sealevel.csv and wavesurge.csv")
    arguments = parser.parse_args()
    study, usual = studies[arguments.study]
    study(arguments.data if study is published else arguments.replicates or usual)
