"""The AR(1)-GARCH(1, 1) filter, fitted by the `arch` package."""

from typing import NamedTuple

import numpy as np
from scipy import signal

from ..errors import BayesEVTError

_OUTLYING = 10  # standard deviations of the window


class Filtered(NamedTuple):
    """The window's standardised residuals, and each later day's mean and volatility as known the day before."""

    residuals: np.ndarray
    mean: np.ndarray
    volatility: np.ndarray
    converged: bool
    upset: np.ndarray  # the days whose forecast is mostly the echo of an outlier the day before


def filtered(window: np.ndarray, later: np.ndarray) -> Filtered:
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
    return Filtered(
        residuals=np.asarray(found.std_resid)[1:],
        mean=centre + scale * echoes,
        volatility=scale * volatility,
        converged=found.convergence_flag == 0,
        upset=(np.abs(losses[1:]) > _OUTLYING) & (np.abs(echoes) > volatility),
    )
