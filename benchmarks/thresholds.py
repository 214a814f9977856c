"""The tools for choosing a threshold. `secura` and `scan` need records that the project does not carry.

Run: python benchmarks/thresholds.py design|secura|scan|estimators|bias [--data ../shared/data/tables]
"""

import argparse
import time
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import bayesevt as be


def design(_: Path) -> None:
    """100 simulated records of 500 values: a Weibull bulk of shape 5 up to 1.18, then a GPD with xi 0.4, sigma 5."""
    rng, medians = np.random.default_rng(0), []
    for index in range(100):
        bulk = rng.weibull(5, 500)
        values = np.where(bulk > 1.18, stats.genpareto.rvs(0.4, 1.18, 5, 500, random_state=rng), bulk)
        medians.append(
            float(be.Spliced().fit(values, chains=2, draws=200, tune=200, seed=index).posterior["threshold"].median())
        )
    misses = np.abs(np.array(medians) - 1.18)
    print(
        f"Posterior median within 0.03 of the threshold: {np.sum(misses <= 0.03)} of 100; largest miss "
        f"{misses.max():.3f}"
    )


def secura(folder: Path) -> None:
    claims = be.read(folder / "secura.csv")["size"] / 1e6
    claims = claims.rename("claim, in millions of euros")
    print(be.classical.fit_spliced(claims).head(3).round(3).to_string())
    idata = be.Spliced().fit(be.Exceedances(claims, threshold=1.2, years=14), seed=1, draws=2000)
    thresholds = pd.Series(idata.posterior["threshold"].to_numpy().ravel())
    print(
        be.diagnose(idata),
        thresholds.round(3).value_counts(normalize=True).head(5),
        thresholds.quantile([0.05, 0.5, 0.95]),
        sep="\n",
    )
    ax = be.plot.threshold_posterior(idata)
    for level, k, style in ((3.029, 46, "--"), (2.627, 91, ":")):
        ax.axvline(level, color="#d1600b", linestyle=style, zorder=0, label=f"the paper's {level} (k = {k})")
    ax.legend(frameon=False)
    ax.figure.savefig("secura.png", dpi=110)  # type: ignore[union-attr]


def scan(folder: Path) -> None:
    losses = be.read(folder / "danish.csv")["loss"]
    be.threshold_scan(losses, years=11, thresholds=2, seed=0)  # compiles
    start = time.perf_counter()
    result = be.threshold_scan(losses, years=11, seed=1)
    print(f"{time.perf_counter() - start:.1f} s", result, result.return_level_table(100), sep="\n")


def estimators(_: Path) -> None:
    values = np.random.default_rng(0).pareto(2, 1_000_000) + 1
    for method in ("hill", "moment"):
        start = time.perf_counter()
        rows = len(be.classical.tail_index(values, method))
        print(f"{method}: {rows:,} values of k in {time.perf_counter() - start:.2f} s")


def bias(_: Path, samples: int = 1000, size: int = 2000, k: int = 150) -> None:
    """Each estimator's mean and the share of its 90% intervals that hold xi; and how often test E rejects."""
    laws = {
        "Pareto": (stats.pareto(2), 0.5),
        "Burr": (stats.burr12(2, 1), 0.5),
        "GPD": (stats.genpareto(0.2), 0.2),
        "Student": (stats.t(4), 0.25),
    }
    for name, (law, xi) in laws.items():
        drawn, cells = law.rvs((samples, size), random_state=0), []
        asks = [partial(be.classical.tail_index, method=x) for x in ("hill", "corrected_hill", "jackknife")]
        for ask in (*asks, be.classical.k_records):
            table = pd.concat(ask(values, k=k) for values in drawn)
            cells.append(f"{table['xi'].mean():.2f} ({((table['lower'] < xi) & (xi < table['upper'])).mean():.0%})")
        rejected = np.mean([be.classical.extreme_value_test(values, k)["rejected"].item() for values in drawn])
        print(f"| {name} | {xi} | {' | '.join(cells)} | {rejected:.1%} |", flush=True)
    light = stats.expon.rvs(size=(samples, size), random_state=0)
    p_values = np.array([be.classical.exponential_test(values, k)["p_value"].item() for values in light])
    print(f"The test of xi = 0 rejects {np.mean(p_values < 0.05):.1%} of exponential samples.")


if __name__ == "__main__":
    studies = {"design": design, "secura": secura, "scan": scan, "estimators": estimators, "bias": bias}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data/tables")
    options = parser.parse_args()
    warnings.simplefilter("ignore", be.BayesEVTWarning)
    studies[options.study](options.data)
