"""Each day's value at risk and expected shortfall, from the days before it."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import signal

from ..distributions.arrays import quantiles
from ..errors import BayesEVTError, collected_warnings, counted, listing, warn
from ..frames.columns import as_count, as_number
from ..inference.sampling import DIRECT, resolve_seed
from ..models.poisson_gpd import PoissonGPD
from ..priors.prior import Prior
from ..quantities.answers import interval, probability
from ..quantities.risk import expected_shortfall, net_premium, predictive_value_at_risk, value_at_risk
from ..records.exceedances import Exceedances
from .losses import LAST_LOSS, as_losses, with_next_day

MEASURES = ("var", "var_lower", "var_upper", "es", "es_lower", "es_upper")
_SHORTEST_WINDOW, _WELL_INSIDE = 250, 0.55
_CORRECT_IT = "If that value is an error or a split of the shares, correct it."
_WILD = 25  # times the size that a tenth of the days pass. The crash of 1987 was under 20
# The filter gives the residuals a variance, so their shape is under 1/2.
_TAIL = PoissonGPD(priors={"xi": Prior("Normal", mu=0, sigma=0.5, lower=-1, upper=0.5)})
_OUTLYING = 10  # standard deviations of the window


def conditional_risk(
    losses: Any, q: float, *, window: int = 1000, refit: int = 250, seed: Any = None, ci_prob: float = 0.9
) -> pd.DataFrame:
    """A row for each day after the first `window`, from the earlier days alone. The last row is tomorrow.

    Every `refit` days, an AR-GARCH filter is fitted to the last `window` losses, and a Bayesian GPD to the top tenth
    of its residuals. `var` and `es` are the predictive value at risk and expected shortfall at the probability `q`.
    Their intervals cover the uncertainty of the tail, and leave out that of the filter. `mean` and `volatility` are
    the filter's, and `last_loss` is the day before's. A gain is a negative loss. This needs the package `arch`.

    Examples
    --------
    >>> losses = np.random.default_rng(1).standard_t(5, 1100)  # simulated
    >>> risk = be.conditional_risk(losses, 0.99, seed=1)
    >>> len(risk), round(float(risk["var"].iloc[-1]))
    (101, 3)
    """
    series, q = as_losses(losses), float(probability(as_number(q, "q"), "q"))
    window, refit = as_count(window, "window", least=_SHORTEST_WINDOW), as_count(refit, "refit")
    values, beyond, seed = series.to_numpy(), min(max(window // 10, 100), window // 4), resolve_seed(seed)
    if len(values) < window:
        raise BayesEVTError(f"There are {len(values):,} losses, fewer than the `window` of {window:,}. Shorten that.")
    if q < (least := 1 - _WELL_INSIDE * beyond / window):
        raise BayesEVTError(
            f"The tail is fitted to the largest losses, so `q` must be {least:.3g} or more here, not {q:g}."
        )
    days, parts, troubled = with_next_day(series.index), [], {}
    upset: list[str] = []
    wild: set[int] = set()
    for first in range(window, len(values) + 1, refit):
        if np.mean(np.diff(values[first - window : first]) == 0) > 0.5:
            raise BayesEVTError(f"Most of the losses before {days[first]} repeat. Leave out the days without trading.")
        own = _filtered(values[first - window : first], values[first : first + refit - 1])
        with collected_warnings() as heard:
            tail = _of_residuals(own.residuals, beyond, q, interval(ci_prob)[1:], np.random.default_rng([seed, first]))
        if heard or not own.converged:
            troubled[_label(days[first])] = heard[0].text if heard else "The filter did not converge."
        wild.update(first - window + _wild_values(values[first - window : first + refit - 1], window))
        upset += map(_label, days[first + np.flatnonzero(own.upset)])
        parts.append(np.column_stack([own.mean[:, None] + own.volatility[:, None] * tail, own.mean, own.volatility]))
    _warn_of_doubts(troubled, series.iloc[sorted(wild)], upset)
    table = pd.DataFrame(np.vstack(parts), days[window:], [*MEASURES, "mean", "volatility"])
    return table.assign(**{LAST_LOSS: values[window - 1 :]}, q=q)


def _warn_of_doubts(troubled: dict[str, str], wild: pd.Series, upset: list[str]) -> None:
    """Of the fits that may be poor, by their first days; of the wild losses; and of the days that echo one."""
    if troubled:
        first_reason = next(iter(troubled.values()))
        warn(
            "forecast-poor",
            f"{counted(len(troubled), 'fit')} may be poor, for the days from {listing(troubled)}. {first_reason}",
        )
    if len(wild):
        told = listing(f"{loss:.3g} on {_label(day)}" for day, loss in wild.items())
        warn(
            "wild-loss", f"A value far beyond all the others can spoil the forecasts for months: {told}. {_CORRECT_IT}"
        )
    if upset:
        warn(
            "forecast-echo",
            f"Do not rely on the forecast for {listing(upset)}. The value of the day before is so far out that the "
            f"filter mostly echoes it. {_CORRECT_IT}",
        )


def _wild_values(values: np.ndarray, window: int) -> np.ndarray:
    """Which of a window's values, and of the days that its filter goes on through, no market could have made."""
    distances = np.abs(values - np.median(values[:window]))
    return np.flatnonzero(distances > _WILD * np.quantile(distances[:window], 0.9))


def _label(day: Any) -> str:
    return str(day).removesuffix(" 00:00:00")


def _of_residuals(residuals: np.ndarray, beyond: int, q: float, ends: list[float], rng: Any) -> np.ndarray:
    """The `MEASURES` of one residual."""
    record = Exceedances(residuals, threshold=np.sort(residuals)[-beyond - 1], years=1)
    idata = _TAIL.fit(record, seed=rng, sampler=DIRECT, progress=False)
    level = float(predictive_value_at_risk(idata, q))
    shortfall = level + float(net_premium(idata, level).mean()) / ((1 - q) * len(residuals))
    var_ends, es_ends = (quantiles(np.ravel(ask(idata, q)), ends) for ask in (value_at_risk, expected_shortfall))
    return np.array([level, *var_ends, shortfall, *es_ends])


# The AR(1)-GARCH(1, 1) filter, fitted by the `arch` package


class _Filtered(NamedTuple):
    """The window's standardised residuals, and each later day's mean and volatility as known the day before."""

    residuals: np.ndarray
    mean: np.ndarray
    volatility: np.ndarray
    converged: bool
    upset: np.ndarray  # the days whose forecast is mostly the echo of an outlier the day before


def _filtered(window: np.ndarray, later: np.ndarray) -> _Filtered:
    """There is a forecast for each of the `later` days, and for one more."""
    try:
        from arch.univariate import ARX, GARCH
    except ImportError:
        raise BayesEVTError("This needs the package arch, which is an extra. Run `pip install arch`.") from None
    # Otherwise a mean that is not 0 would pass for autocorrelation. And the optimiser wants values near 1.
    centre, scale = window.mean(), window.std()
    model = ARX((window - centre) / scale, lags=1, constant=False, volatility=GARCH(), rescale=False)
    found = model.fit(disp="off", show_warning=False)
    phi, omega, alpha, beta = np.asarray(found.params)
    losses = (np.append(window[-2:], later) - centre) / scale
    shocks, variance = losses[1:] - phi * losses[:-1], np.asarray(found.conditional_volatility)[-1] ** 2
    variances, _ = signal.lfilter([1], [1, -beta], omega + alpha * shocks**2, zi=[beta * variance])
    echoes, volatility = phi * losses[1:], np.sqrt(variances)
    return _Filtered(
        residuals=np.asarray(found.std_resid)[1:],
        mean=centre + scale * echoes,
        volatility=scale * volatility,
        converged=found.convergence_flag == 0,
        upset=(np.abs(losses[1:]) > _OUTLYING) & (np.abs(echoes) > volatility),
    )
