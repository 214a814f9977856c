"""Any family of claims with a ceiling. The ceiling is its first parameter, and may be infinite."""

import numpy as np

from .arrays import Array, namespace, quietly
from .family import ExcessFamily


class _Limited(ExcessFamily):
    ceiling: str

    def __init__(self, inner: ExcessFamily) -> None:
        self.inner, self.parameters = inner, (self.ceiling, *inner.parameters)
        self.name = type(self).__name__ + inner.name

    def valid(self, *parameters: Array) -> Array:
        return self.inner.valid(*parameters[1:])

    def _area_under(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The inner family's area as far as the ceiling, and the width that it covers."""
        ceiling, *inner = parameters
        high = np.maximum(np.minimum(high, ceiling), low)
        is_open = np.isinf(high)
        area = self.inner.area(low, np.where(is_open, low, high), *inner)
        if is_open.any():
            area = np.where(is_open, self.inner.area(low, np.asarray(np.inf), *inner), area)
        return np.where(high > low, area, 0.0), high - low


class Truncated(_Limited):
    """Sizes that cannot pass their maximum: the inner family, given that they do not."""

    ceiling = "maximum"

    @quietly
    def logpdf(self, x: Array, *parameters: Array) -> Array:
        maximum, *inner = parameters
        density = self.inner.logpdf(x, *inner) - self.inner.logcdf(maximum, *inner)
        return namespace(x, *parameters).where(x <= maximum, density, -np.inf)

    @quietly
    def logsf(self, x: Array, *parameters: Array) -> Array:
        maximum, *inner = parameters
        return self.inner.log_between(x, maximum, *inner) - self.inner.logcdf(maximum, *inner)

    @quietly
    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        (maximum, *inner), xp = parameters, namespace(logsf, *parameters)
        beyond = xp.logaddexp(self.inner.logsf(maximum, *inner), logsf + self.inner.logcdf(maximum, *inner))
        return xp.minimum(self.inner.from_logsf(xp.minimum(beyond, 0.0), *inner), maximum)

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        (maximum, *inner), (area, width) = parameters, self._area_under(low, high, *parameters)
        cut_off = np.where(np.isinf(maximum), 0.0, self.inner.sf(maximum, *inner) * width)
        return np.asarray(np.maximum(area - cut_off, 0) / self.inner.cdf(maximum, *inner))


class Capped(_Limited):
    """Sizes that are paid up to a cap, and so heap there."""

    ceiling = "cap"

    def logpdf(self, x: Array, *parameters: Array) -> Array:
        """Without the heap."""
        return np.where(x < parameters[0], self.inner.logpdf(x, *parameters[1:]), -np.inf)

    def logsf(self, x: Array, *parameters: Array) -> Array:
        return np.where(x < parameters[0], self.inner.logsf(x, *parameters[1:]), -np.inf)

    def from_logsf(self, logsf: Array, *parameters: Array) -> Array:
        return np.minimum(self.inner.from_logsf(logsf, *parameters[1:]), parameters[0])

    @quietly
    def area(self, low: np.ndarray, high: np.ndarray, *parameters: np.ndarray) -> np.ndarray:
        return self._area_under(low, high, *parameters)[0]
