"""Does pooling predict floods better? Most studies need the Michigan gauges (USGS), which the project does not carry.

Run: python benchmarks/regional.py STUDY [--data ../shared/data/tables]
"""

import argparse
import resource
import time
import warnings
from collections.abc import Iterable
from pathlib import Path

import numpy as np
import pandas as pd
from peers import gev_from_l_moments, l_moment_gev
from scipy import stats
from scipy.spatial.distance import cdist

import bayesevt as be

PLACED, FOLDS, FITTED_YEARS = {"lonlat": ("lon", "lat")}, 5, 15
OPTIONS = {
    "independent": {},
    "independent, dispersion on area": {"dispersion": "log(area)"},
    "lonlat": PLACED,
    "dependence": {"dependence": True},
    "dependence, lonlat": {"dependence": True, **PLACED},
}
MODELS = {name: be.RegionalGEV(index="log(area)", **options) for name, options in OPTIONS.items()}
SHORT_RUN = {"chains": 1, "tune": 300, "draws": 500, "progress": False}  # the studies fit hundreds of times


def michigan(folder: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    sites, peaks = (
        be.read(folder / "michigan_sites.csv").query("n_regulated == 0"),
        be.read(folder / "michigan_peaks.csv"),
    )
    return peaks[peaks["site"].isin(sites["site"])].dropna(subset="flow")[["site", "year", "flow"]], sites


def record(peaks: pd.DataFrame, sites: pd.DataFrame) -> be.Maxima:
    return be.Maxima(peaks, "flow", time="year", group="site", descriptors=sites)


def score_splits(folder: Path, splits: Iterable[int], names: Iterable[str]) -> None:
    """Fit 15 random years a site, and score the 100-year flood on the others."""
    (peaks, sites), scores = michigan(folder), []
    scale = peaks.groupby("site")["flow"].transform("median")
    for split in splits:
        fitted = peaks.groupby("site").sample(FITTED_YEARS, random_state=split)
        rest, flows = peaks.drop(fitted.index), fitted.groupby("site")["flow"]
        moments = np.array([stats.lmoment(values / values.mean(), [1, 2, 3]) for _, values in flows]).mean(axis=0)
        fits = {name: MODELS[name].fit(record(fitted, sites), seed=split, **SHORT_RUN) for name in names}
        levels = {name: be.predictive_return_level(idata, 100).to_series() for name, idata in fits.items()}
        levels["index flood"] = flows.mean() * gev_from_l_moments(*moments).isf(0.01)
        levels["at site"] = flows.apply(lambda values: l_moment_gev(values.to_numpy()).isf(0.01))
        for name, level in levels.items():
            miss = (rest["flow"] - rest["site"].map(level)) / scale[rest.index]
            scores.append((name, 100 * (miss > 0).mean(), (miss * (0.99 - (miss < 0))).mean()))
    table = pd.DataFrame(scores, columns=["method", "exceeded / stated", "loss"]).groupby("method").mean()
    ratios = {f"over {name}": table["loss"] / table.loc[name, "loss"] for name in ("independent", "index flood")}
    print(table.assign(**ratios).round(4).to_string())


def choice(folder: Path) -> None:
    """The splits on which models are tried."""
    score_splits(folder, range(5), MODELS)


def holdout(folder: Path) -> None:
    """The splits that are kept for the verdict."""
    score_splits(folder, range(100, 110), ["independent", "dependence", "dependence, lonlat"])


def folds_of(sites: pd.DataFrame) -> list[pd.DataFrame]:
    folds = np.random.default_rng(0).permutation(len(sites)) % FOLDS
    return [sites[folds == fold] for fold in range(FOLDS)]


def root_mean_square(errors: list[np.ndarray]) -> float:
    return float(np.sqrt(np.mean(np.concatenate(errors) ** 2)))


def ungauged(folder: Path) -> None:
    """Leave out a fifth of the sites at a time. A site's index flood is taken from the fit to all the records."""
    peaks, sites = michigan(folder)
    medians = peaks.groupby("site")["flow"].median()
    whole = MODELS["independent"].fit(record(peaks, sites), seed=0, **SHORT_RUN)
    index = whole.posterior["site_index"].median(("chain", "draw")).to_series()
    for name in ("independent", "lonlat", "dependence, lonlat"):
        errors, inside = [], []
        for fold, left in enumerate(folds_of(sites)):
            idata = MODELS[name].fit(record(peaks[~peaks["site"].isin(left["site"])], sites), seed=fold, **SHORT_RUN)
            at = left[["area", "lon", "lat"]].reset_index(drop=True)
            median, mu = be.t_year_quantile(idata, 1, [0.5, np.exp(-1)], at=at).to_numpy()[0].T
            errors.append(np.log(np.median(median, axis=1) / medians[left["site"]].to_numpy()))
            inside += list(index[left["site"]].between(*np.quantile(mu, [0.05, 0.95], axis=1)))
        print(f"{name}: error of the log median {root_mean_square(errors):.3f}, coverage {np.mean(inside):.1%}")


def short(folder: Path) -> None:
    """Cut a fifth of the sites at a time to ten consecutive years, and score them on their whole records."""
    (peaks, sites), rng = michigan(folder), np.random.default_rng(0)
    medians, errors = peaks.groupby("site")["flow"].median(), {}
    for fold, cut in enumerate(folds_of(sites)):
        kept = [peaks[~peaks["site"].isin(cut["site"])]]
        for _, own in peaks[peaks["site"].isin(cut["site"])].sort_values("year").groupby("site"):
            first = rng.choice(np.flatnonzero(own["year"].diff(9).shift(-9) == 9))
            kept.append(own.iloc[first : first + 10])
        for name in ("independent", "dependence", "dependence, lonlat"):
            idata = MODELS[name].fit(record(pd.concat(kept), sites), seed=fold, **SHORT_RUN)
            found = be.return_level(idata, 2, at={"site": cut["site"]}).median(("chain", "draw")).to_numpy()
            errors.setdefault(name, []).append(np.log(found / medians[cut["site"]].to_numpy()))
    for name, own in errors.items():
        print(f"{name}: error of the log median {root_mean_square(own):.3f}")


def simulated(count: int, rng: np.random.Generator, side: float = 300, freedom: float = np.inf) -> be.Maxima:
    """30 years of floods that correlate as Michigan's do, by a Gaussian copula or by Student's with `freedom`."""
    place = rng.uniform(0, side, (count, 2))
    sites = pd.DataFrame({"site": np.arange(count), "area": rng.lognormal(5, 1.2, count)})
    mu = 10 * sites["area"].to_numpy() ** 0.8 * rng.lognormal(0, 0.5, count)
    correlation = 0.71 * np.exp(-cdist(place, place) / 255) + 0.29 * np.eye(count)
    ranks = stats.t.cdf(stats.multivariate_t(shape=correlation, df=freedom).rvs(30, rng), freedom)
    flows = stats.genextreme.ppf(ranks, rng.normal(-0.1, 0.05, count), mu, mu * rng.lognormal(-1, 0.15, count))
    peaks = pd.DataFrame(flows, 1991 + np.arange(30)).rename_axis(index="year", columns="site").stack()
    return record(peaks.rename("flow").reset_index(), sites.assign(east=place[:, 0], north=place[:, 1]))


SIMULATED = {
    "independent": MODELS["independent"],
    "dependence, xy": be.RegionalGEV(index="log(area)", dependence=True, xy=("east", "north")),
}


def coverage(_: Path, freedom: float = np.inf) -> None:
    """How often the 90% interval of the 100-year growth factor holds the truth, in 200 regions of 20 sites."""
    truth, found = stats.genextreme.ppf(0.99, -0.1, 1, np.exp(-1)), []
    for seed in range(200):
        region = simulated(20, np.random.default_rng(seed), freedom=freedom)
        for name, model in SIMULATED.items():
            low, high = np.quantile(be.growth_curve(model.fit(region, seed=seed, **SHORT_RUN), 100), [0.05, 0.95])
            found.append((name, low <= truth <= high, truth > high, high - low))
    print(pd.DataFrame(found, columns=["model", "covered", "too low", "width"]).groupby("model").mean().to_string())


def student(folder: Path) -> None:
    """The same when the largest floods go together more than the model assumes."""
    coverage(folder, freedom=4)


def timed(name: str, model: be.RegionalGEV, data: be.Maxima) -> None:
    model.fit(data, seed=1, chains=1, tune=5, draws=5, progress=False)  # compiles
    start, used = time.perf_counter(), time.process_time()
    idata = model.fit(data, seed=1, progress=False)
    seconds, used = time.perf_counter() - start, time.process_time() - used
    start = time.process_time()
    be.predictive_return_level(idata, 100)
    print(
        f"{name}, {idata.posterior.sizes['site']} sites: {seconds:.0f} s, {used:.0f} s of processor time, "
        f"{float(idata.sample_stats['n_steps'].mean()):.0f} steps a draw, converged: {be.diagnose(idata).ok}, "
        f"{resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.2f} GB so far. "
        f"Predictive levels: {time.process_time() - start:.2f} s",
        flush=True,
    )


def speed(folder: Path) -> None:
    """The whole Michigan record, by default."""
    for name in ("independent", "dependence, lonlat"):
        timed(name, MODELS[name], record(*michigan(folder)))


def scale(_: Path) -> None:
    """600 simulated sites, by default."""
    timed("dependence, xy", SIMULATED["dependence, xy"], simulated(600, np.random.default_rng(0), side=700))


def main() -> None:
    studies = {study.__name__: study for study in (choice, holdout, ungauged, short, coverage, student, speed, scale)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("study", choices=studies)
    parser.add_argument("--data", type=Path, default=Path(__file__).parents[2] / "shared/data/tables")
    options = parser.parse_args()
    warnings.simplefilter("ignore", be.BayesEVTWarning)
    studies[options.study](options.data)


if __name__ == "__main__":
    main()
