"""Does pooling predict floods better? Needs the Michigan gauges (USGS), which the project does not carry.

Run: python benchmarks/regional.py holdout|ungauged|scale [--data ../shared/data/tables]
"""

import argparse
import resource
import time
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from peers import gev_from_l_moments, l_moment_gev
from scipy import stats

import bayesevt as be

MODEL, SPLITS, FITTED_YEARS = be.RegionalGEV(index="log(area)"), 5, 15
WIDER = be.RegionalGEV(index="log(area)", dispersion="log(area)")


def michigan(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    sites, peaks = (
        be.read(folder / "michigan_sites.csv").query("n_regulated == 0"),
        be.read(folder / "michigan_peaks.csv"),
    )
    return peaks[peaks["site"].isin(sites["site"])].dropna(subset="flow")[["site", "year", "flow"]], sites


def record(peaks: pd.DataFrame, sites: pd.DataFrame) -> be.Maxima:
    return be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)


def holdout(folder: Path) -> None:
    """Fit 15 random years a site, and score the 100-year flood on the others."""
    (peaks, sites), scores = michigan(folder), []
    scale = peaks.groupby("site")["flow"].transform("median")
    for split in range(SPLITS):
        fitted = peaks.groupby("site").sample(FITTED_YEARS, random_state=split)
        rest, flows = peaks.drop(fitted.index), fitted.groupby("site")["flow"]
        moments = np.array([stats.lmoment(values / values.mean(), [1, 2, 3]) for _, values in flows]).mean(axis=0)
        levels = {
            "predictive": be.predictive_return_level(MODEL.fit(record(fitted, sites), seed=split), 100).to_series(),
            "predictive, dispersion on area": be.predictive_return_level(
                WIDER.fit(record(fitted, sites), seed=split), 100
            ).to_series(),
            "index flood": flows.mean() * gev_from_l_moments(*moments).isf(0.01),
            "at site": flows.apply(lambda values: l_moment_gev(values.to_numpy()).isf(0.01)),
        }
        for name, level in levels.items():
            miss = (rest["flow"] - rest["site"].map(level)) / scale[rest.index]
            scores.append(
                {
                    "method": name,
                    "exceeded / stated": 100 * (miss > 0).mean(),
                    "loss": (miss * (0.99 - (miss < 0))).mean(),
                }
            )
    table = pd.DataFrame(scores).groupby("method").mean()
    ratios = {f"loss / {name}": table["loss"] / table.loc[name, "loss"] for name in ("index flood", "at site")}
    print(table.assign(**ratios).round(4).to_string())


def ungauged(folder: Path) -> None:
    """Leave out a fifth of the sites at a time, and predict their annual floods from their areas."""
    (peaks, sites), inside = michigan(folder), []
    folds = np.random.default_rng(0).permutation(len(sites)) % SPLITS
    for fold in range(SPLITS):
        left_out = sites[folds == fold].set_index("site")
        idata = MODEL.fit(record(peaks[~peaks["site"].isin(left_out.index)], sites), seed=fold, draws=500)
        ends = be.predictive_t_year_quantile(
            idata, 1, [0.05, 0.95], at=left_out[["area"]].reset_index(drop=True)
        ).to_numpy()
        for site, (low, high) in zip(left_out.index, ends, strict=True):
            inside += list(peaks.loc[peaks["site"] == site, "flow"].between(low, high))
    print(f"90% intervals at ungauged sites hold {np.mean(inside):.1%} of {len(inside):,} floods")


def scale(folder: Path) -> None:
    """The whole Michigan fit, then simulated regions of growing size with 30 years a site."""
    rng = np.random.default_rng(0)
    MODEL.fit(simulated(10, rng), draws=10, seed=0)  # compiles
    for data, run in [
        *((simulated(count, rng), {"draws": 150, "tune": 150, "chains": 2}) for count in (125, 250, 500, 1000)),
        (record(*michigan(folder)), {}),
    ]:
        start = time.perf_counter()
        idata = MODEL.fit(data, seed=1, **run)
        seconds, steps = time.perf_counter() - start, float(idata.sample_stats["n_steps"].mean())
        memory = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
        print(
            f"{idata.posterior.sizes['site']} sites, {len(data)} peaks: {seconds:.1f} s, {steps:.0f} steps "
            f"a draw, {memory:.2f} GB",
            flush=True,
        )
    print(be.diagnose(idata))


def simulated(count: int, rng: np.random.Generator) -> be.Maxima:
    sites = pd.DataFrame({"site": np.arange(count), "area": rng.lognormal(5, 1.2, count)})
    mu = 10 * sites["area"].to_numpy() ** 0.8 * rng.lognormal(0, 0.5, count)
    flows = stats.genextreme.rvs(
        rng.normal(-0.05, 0.08, count), mu, mu * rng.lognormal(-1, 0.25, count), (30, count), random_state=rng
    )
    return record(
        pd.DataFrame(flows)
        .rename_axis("year")
        .melt(var_name="site", value_name="flow", ignore_index=False)
        .reset_index(),
        sites,
    )


def main() -> None:
    studies = {"holdout": holdout, "ungauged": ungauged, "scale": scale}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data/tables")
    options = parser.parse_args()
    warnings.simplefilter("ignore", be.BayesEVTWarning)
    studies[options.study](options.data)


if __name__ == "__main__":
    main()
