"""Three PyMC models of one's own around the GEV, and a predictive 100-year level from each. All data are simulated."""

import numpy as np
import pymc as pm
from pytensor.tensor import TensorVariable
from scipy import optimize, stats

import bayesevt as be

GEV = be.distributions.GEV
YEARS = 60
rng = np.random.default_rng(1)
Draws = dict[str, np.ndarray]
Parameters = tuple[np.ndarray, np.ndarray, np.ndarray]  # mu, sigma and xi of one year, for each draw


def shape_prior() -> TensorVariable:
    return pm.TruncatedNormal("xi", 0, 0.3, lower=-1, upper=3)


def random_walk(heat: np.ndarray) -> pm.Model:
    """The location wanders from year to year."""
    with pm.Model() as model:
        drift = pm.HalfNormal("drift", 0.2)
        walk = drift * pm.Normal("steps", shape=len(heat)).cumsum()
        mu = pm.Deterministic("mu", pm.Normal("mean", 30, 10) + walk - walk.mean())
        xi = shape_prior()
        sigma = GEV.supported_scale("sigma", pm.LogNormal.dist(0, 1.5), mu=mu, xi=xi, observed=heat)
        GEV("heat", mu=mu, sigma=sigma, xi=xi, observed=heat)
    return model


def next_year(draws: Draws) -> Parameters:
    return rng.normal(draws["mu"][:, -1], draws["drift"]), draws["sigma"], draws["xi"]


def measurement_error(readings: np.ndarray, error: float = 0.3) -> pm.Model:
    """Each reading is the true maximum and a normal error. The true values are then what must stay in the support."""
    with pm.Model() as model:
        true = readings - error * pm.Normal("errors", shape=len(readings))
        mu, xi = pm.Normal("mu", 30, 10), shape_prior()
        sigma = GEV.supported_scale("sigma", pm.LogNormal.dist(0, 1.5), mu=mu, xi=xi, observed=true)
        pm.Potential("heat", GEV.logpdf(true, mu, sigma, xi).sum())
    return model


def without_error(draws: Draws) -> Parameters:
    return draws["mu"], draws["sigma"], draws["xi"]


def hierarchy(heat: np.ndarray) -> pm.Model:
    """`heat` has a column for each station. Their locations are alike, and they share the shape."""
    stations = heat.shape[1]
    with pm.Model() as model:
        mu = pm.Normal("mu", pm.Normal("mean", 30, 10), pm.HalfNormal("spread", 3), shape=stations)
        xi = shape_prior()
        sigma = GEV.supported_scale("sigma", pm.LogNormal.dist(0, 1.5, shape=stations), mu=mu, xi=xi, observed=heat)
        GEV("heat", mu=mu, sigma=sigma, xi=xi, observed=heat)
    return model


def first_station(draws: Draws) -> Parameters:
    return draws["mu"][:, 0], draws["sigma"][:, 0], draws["xi"]


def predictive_level(parameters: Parameters, period: float) -> float:
    """The level whose chance of being passed in a year, averaged over the draws, is one in `period`."""
    levels = GEV.isf(1 / period, *parameters)
    return optimize.brentq(lambda x: GEV.sf(x, *parameters).mean() - 1 / period, levels.min(), levels.max())


noise = stats.genextreme.rvs(0.2, 0, 1.5, size=(YEARS, 5), random_state=rng)
wandering = 30 + rng.normal(0, 0.1, YEARS).cumsum()
stations = np.array([30, 27, 29, 32, 33])
studies = {
    "random walk": (random_walk(wandering + noise[:, 0]), next_year, wandering[-1]),
    "measurement error": (measurement_error(30 + noise[:, 1] + rng.normal(0, 0.3, YEARS)), without_error, 30),
    "hierarchy": (hierarchy(stations + noise), first_station, stations[0]),
}
results = {}
for name, (model, parameters_of, true_location) in studies.items():
    idata = pm.sample(
        500,
        tune=500,
        chains=2,
        cores=1,
        model=model,
        random_seed=1,
        progressbar=False,
        target_accept=0.95,
        nuts_sampler="nutpie",
    )
    draws = {key: np.concatenate(x.to_numpy()) for key, x in idata.posterior.data_vars.items()}
    level, truth = predictive_level(parameters_of(draws), 100), GEV.isf(0.01, true_location, 1.5, -0.2)
    divergences = int(idata.sample_stats["diverging"].sum())
    results[name] = (level, truth, divergences)
    print(f"{name}: predictive 100-year level {level:.1f} (true {truth:.1f}), {divergences} divergences")
