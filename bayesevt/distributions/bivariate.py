"""How two extremes depend on each other.

With a = -log F(x) and b = -log F(y), the pair stays under (x, y) with the chance exp(-l(a, b)). Every model has the
one parameter chi = 2 - l(1, 1), which runs from independence at 0 to complete dependence at 1.
"""

from abc import ABC, abstractmethod

import numpy as np

from .arrays import Array, namespace, quietly, special

_LOG_ROOT_TWO_PI, _FAR_DOWN = 0.5 * np.log(2 * np.pi), -30.0


class Dependence(ABC):
    """All are symmetric in `a` and `b`."""

    explanation: str

    @abstractmethod
    def exponent(self, a: Array, b: Array, chi: Array) -> Array:
        """l(a, b), for positive and finite arguments."""

    @abstractmethod
    def log_slope(self, a: Array, b: Array, chi: Array) -> Array:
        """The log of dl/da."""

    @abstractmethod
    def log_bend(self, a: Array, b: Array, chi: Array) -> Array:
        """The log of -d2l/da db."""

    @abstractmethod
    def draw(self, chi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """An `a` and a `b` for each entry of `chi`, along a new first axis. Each is standard exponential."""

    @quietly
    def log_factor(self, a: Array, b: Array, chi: Array, exact: tuple[bool, bool]) -> Array:
        """A pair's log-likelihood less that under independence. A value that is not `exact` lies under its own."""
        factor = a + b - self.exponent(a, b, chi)
        slopes = [
            self.log_slope(*order, chi) for order, is_exact in zip(((a, b), (b, a)), exact, strict=True) if is_exact
        ]
        if len(slopes) < 2:
            return factor + sum(slopes)
        return factor + _log_sum(sum(slopes), self.log_bend(a, b, chi))

    @quietly
    def chances(self, first: np.ndarray, second: np.ndarray, chi: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """That either of two levels is passed, and that both are, from the chance of each."""
        a, b = (np.clip(-np.log1p(-np.minimum(chance, 1)), 1e-300, 700) for chance in (first, second))
        shared = np.where(chi > 0, np.clip(a + b - self.exponent(a, b, chi), 0, np.minimum(a, b)), 0)
        # As a sum of positive terms, which keeps its digits when both levels are rare.
        both = first * second + np.exp(shared - a - b) * -np.expm1(-shared)
        both = np.minimum(both, np.minimum(first, second))
        return first + second - both, both


class Logistic(Dependence):
    explanation = "The two variables are joined by the logistic model of extreme value dependence."

    @staticmethod
    def _power(chi: Array) -> Array:
        return namespace(chi).log(2 - chi) / np.log(2)

    def _log_exponent(self, a: Array, b: Array, chi: Array) -> Array:
        xp, power = namespace(a, b, chi), self._power(chi)
        return power * _log_sum(xp.log(a) / power, xp.log(b) / power)

    def exponent(self, a: Array, b: Array, chi: Array) -> Array:
        return namespace(a, b, chi).exp(self._log_exponent(a, b, chi))

    def log_slope(self, a: Array, b: Array, chi: Array) -> Array:
        return (1 / self._power(chi) - 1) * (namespace(a).log(a) - self._log_exponent(a, b, chi))

    def log_bend(self, a: Array, b: Array, chi: Array) -> Array:
        xp = namespace(a, b, chi)
        slopes, shortfall = self.log_slope(a, b, chi) + self.log_slope(b, a, chi), -xp.log1p(-chi / 2) / np.log(2)
        return xp.log(shortfall / self._power(chi)) + slopes - self._log_exponent(a, b, chi)

    def draw(self, chi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        power, share = self._power(chi), rng.random(chi.shape)
        size = rng.standard_gamma(1.0 + (rng.random(chi.shape) < power))
        return np.asarray(size * np.stack([share, 1 - share]) ** power)


class HueslerReiss(Dependence):
    explanation = "The two variables are joined by the Huesler-Reiss model of extreme value dependence."

    @staticmethod
    def _distance(chi: Array) -> Array:
        return np.sqrt(2) * special("erfcinv", chi)

    def _score(self, a: Array, b: Array, chi: Array) -> Array:
        xp, distance = namespace(a, b, chi), self._distance(chi)
        return distance + (xp.log(a) - xp.log(b)) / (2 * distance)

    def exponent(self, a: Array, b: Array, chi: Array) -> Array:
        return a * _normal_cdf(self._score(a, b, chi)) + b * _normal_cdf(self._score(b, a, chi))

    def log_slope(self, a: Array, b: Array, chi: Array) -> Array:
        xp, score = namespace(a, b, chi), self._score(a, b, chi)
        near, far = xp.maximum(score, _FAR_DOWN), xp.minimum(score, _FAR_DOWN)
        in_the_tail = _normal_logpdf(far) - xp.log(-far - 1 / far)
        return xp.where(score > _FAR_DOWN, xp.log(_normal_cdf(near)), in_the_tail)

    def log_bend(self, a: Array, b: Array, chi: Array) -> Array:
        return _normal_logpdf(self._score(a, b, chi)) - namespace(b, chi).log(2 * b * self._distance(chi))

    def draw(self, chi: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """By the storm that makes the first maximum, and then any that makes the second alone (Dombry et al. 2016)."""
        spread = 2 * self._distance(np.maximum(chi.ravel(), 1e-30))

        def ratios(rows: np.ndarray) -> np.ndarray:
            return np.asarray(rng.lognormal(spread[rows] ** 2 / 2, spread[rows]))

        rows, (a, arrival) = np.arange(chi.size), rng.standard_exponential((2, chi.size))
        b = a * ratios(rows)
        while (rows := rows[arrival[rows] < b[rows]]).size:
            is_new = arrival[rows] * ratios(rows) > a[rows]
            b[rows[is_new]] = arrival[rows[is_new]]
            arrival[rows] += rng.standard_exponential(rows.size)
        return np.stack([a, b]).reshape(2, *chi.shape)


def _log_sum(first: Array, second: Array) -> Array:
    xp = namespace(first, second)
    return np.logaddexp(first, second) if xp is np else first + xp.softplus(second - first)


def _normal_cdf(z: Array) -> Array:
    return special("erfc", -z / np.sqrt(2)) / 2


def _normal_logpdf(z: Array) -> Array:
    return -z * z / 2 - _LOG_ROOT_TWO_PI


INDEPENDENT = "independent"  # the logistic model, with chi fixed at 0
DEPENDENCES: dict[str, Dependence] = {"logistic": Logistic(), "huesler-reiss": HueslerReiss(), INDEPENDENT: Logistic()}
