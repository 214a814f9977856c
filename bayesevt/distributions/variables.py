"""The families as PyMC distributions."""

from collections.abc import Callable
from typing import Any, ClassVar

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions.continuous import bounded_cont_transform
from pymc.distributions.dist_math import check_parameters
from pymc.distributions.distribution import SymbolicRandomVariable
from pymc.distributions.shape_utils import implicit_size_from_params, rv_size_is_none
from pymc.distributions.transforms import _default_transform
from pymc.pytensorf import normalize_rng_param
from pytensor.tensor.random.utils import normalize_size_param

from ..errors import BayesEVTError
from .arrays import Array, double, namespace
from .burr import burr
from .family import Family
from .gev import gev
from .gpd import gpd
from .log_pareto import log_pareto
from .pareto import pareto
from .steering import supported_scale


def _random_variable(family: Family) -> Any:
    class RandomVariable(SymbolicRandomVariable):
        name = family.name.lower()
        extended_signature = "[rng],[size]," + ",".join("()" for _ in family.parameters) + "->[rng],()"
        _print_name = (family.name, f"\\operatorname{{{family.name}}}")

        @classmethod
        def rv_op(cls, *parameters: Array, size: Any = None, rng: Any = None) -> Array:
            tensors = [pt.as_tensor(parameter) for parameter in parameters]
            rng, size = normalize_rng_param(rng), normalize_size_param(size)
            if rv_size_is_none(size):
                size = implicit_size_from_params(*tensors, ndims_params=cls.ndims_params)
            next_rng, exponential = pm.Exponential.dist(1.0, size=size, rng=rng).owner.outputs
            draws = family.from_logsf(-exponential, *tensors)
            return cls(inputs=[rng, size, *tensors], outputs=[next_rng, draws])(rng, size, *tensors)

    RandomVariable.__name__ = f"{family.name}RV"
    return RandomVariable


def _checked(family: Family, function: Callable[..., Array], defaults: dict[str, float]) -> Callable[..., Array]:
    """A family's function that takes its parameters by position or name, and rejects invalid ones."""

    def checked(value: Array, *given: Array, **named: Array) -> Array:
        named = defaults | dict(zip(family.parameters, given, strict=False)) | named
        if set(named) != set(family.parameters) or len(given) > len(family.parameters):
            raise TypeError(f"{family.name} takes the parameters {', '.join(family.parameters)}")
        arguments = [value, *(named[name] for name in family.parameters)]
        message = f"Invalid {family.name} parameters: a scale or an index is not positive."
        if namespace(*arguments) is np:
            value, *parameters = (np.asarray(argument, float) for argument in arguments)
            if not np.all(family.valid(*parameters)):
                raise BayesEVTError(message)
            return function(value, *parameters)[()]
        value, *parameters = (double(argument) for argument in arguments)
        return check_parameters(function(value, *parameters), family.valid(*parameters), msg=message)

    return checked


def _distribution(family: Family, **defaults: float) -> Any:
    """A base class that registers the family with PyMC, whose metaclass reads these names from the class body."""
    variable = _random_variable(family)

    def support_point(rv: Array, size: Any, *parameters: Array) -> Array:
        median = family.isf(0.5, *parameters)
        return median if rv_size_is_none(size) else pt.full(size, median)

    names = {"logp": "logpdf", "logccdf": "logsf", "icdf": "ppf"}
    names |= {name: name for name in ("logpdf", "pdf", "logcdf", "cdf", "logsf", "sf", "isf", "ppf")}
    body: dict[str, Any] = {name: _checked(family, getattr(family, own), defaults) for name, own in names.items()}
    body |= {"rv_type": variable, "rv_op": variable.rv_op, "support_point": support_point}

    def support(op: Any, rv: Array) -> Any:
        # As a prior, the variable is sampled above its threshold. An upper endpoint has no fixed transform.
        return bounded_cont_transform(op, rv, (1 + len(family.parameters), None))

    if "threshold" in family.parameters:
        _default_transform.register(variable)(support)
    return type(pm.Continuous)(f"{family.name}Base", (pm.Continuous,), body)


class _Parameters:
    """Keeps the operator of the generated base class, which PyMC's metaclass resets in each subclass."""

    rv_op: ClassVar[Any]
    rv_type: ClassVar[Any]

    def __init_subclass__(cls) -> None:
        base: Any = cls.__bases__[-1]
        cls.rv_op, cls.rv_type = base.rv_op, base.rv_type

    @classmethod
    def _dist(cls, *parameters: Array, **kwargs: Any) -> Array:
        return pm.Distribution.dist.__func__(cls, [double(parameter) for parameter in parameters], **kwargs)


_GEV: Any = _distribution(gev, mu=0.0, sigma=1.0, xi=0.0)
_GPD: Any = _distribution(gpd, sigma=1.0, xi=0.0, threshold=0.0)
_Pareto: Any = _distribution(pareto, eta=1.0, threshold=1.0)
_Burr: Any = _distribution(burr, sigma=1.0, threshold=0.0)
_LogPareto: Any = _distribution(log_pareto, sigma=1.0, threshold=0.0)


class GEV(_Parameters, _GEV):
    """Generalised extreme value: F(x) = exp(-(1 + xi (x - mu) / sigma)^(-1/xi)). SciPy's `c` is `-xi`.

    Examples
    --------
    >>> round(float(be.distributions.GEV.isf(0.01, mu=100, sigma=30, xi=0.1)))
    275
    >>> with pm.Model():
    ...     flow = be.distributions.GEV("flow", mu=100, sigma=30, xi=0.1)
    """

    @classmethod
    def dist(cls, mu: Array = 0.0, sigma: Array = 1.0, xi: Array = 0.0, **kwargs: Any) -> Array:
        return cls._dist(mu, sigma, xi, **kwargs)

    @staticmethod
    def supported_scale(
        name: str, prior: Array, *, mu: Array, xi: Array, observed: Array, index: Any = None, dims: Any = None
    ) -> Array:
        """Add the scale to your model, so that NUTS never meets the edge of the support. Its prior stays as stated.

        Parameters
        ----------
        prior
            An unnamed distribution above 0, such as `pm.LogNormal.dist(0, 1)`. It may be a vector.
        mu, xi, observed
            As the likelihood will have them: numbers, arrays, `pm.Data` or other variables of the model.
        index
            For a vector of scales that the likelihood reads as `sigma[index]`. Otherwise they broadcast.

        Examples
        --------
        >>> flows = be.datasets.load("feather")["flow"].to_numpy() / 1000
        >>> with pm.Model() as model:
        ...     xi = pm.Normal("xi", 0, 0.3)
        ...     mu = pm.Normal("mu", 50, 50)
        ...     prior = pm.LogNormal.dist(3.5, 1)
        ...     sigma = be.distributions.GEV.supported_scale("sigma", prior, observed=flows, mu=mu, xi=xi)
        ...     flow = be.distributions.GEV("flow", mu=mu, sigma=sigma, xi=xi, observed=flows)
        >>> sorted(variable.name for variable in model.free_RVs)
        ['mu', 'sigma', 'xi']
        """
        return supported_scale(name, prior, double(observed) - double(mu), xi, index, dims)


class GPD(_Parameters, _GPD):
    """Generalised Pareto: S(x) = (1 + xi (x - threshold) / sigma)^(-1/xi).

    Examples
    --------
    >>> round(float(be.distributions.GPD.sf(20, sigma=2, xi=0.1, threshold=10)), 4)
    0.0173
    """

    @classmethod
    def dist(cls, sigma: Array = 1.0, xi: Array = 0.0, threshold: Array = 0.0, **kwargs: Any) -> Array:
        return cls._dist(sigma, xi, threshold, **kwargs)

    @staticmethod
    def supported_scale(
        name: str,
        prior: Array,
        *,
        xi: Array,
        observed: Array,
        threshold: Array = 0.0,
        index: Any = None,
        dims: Any = None,
    ) -> Array:
        """As `GEV.supported_scale`, for values above a `threshold`.

        Examples
        --------
        >>> claims = be.datasets.load("fire_claims")["claim"].to_numpy()
        >>> with pm.Model() as model:
        ...     xi = pm.Normal("xi", 0, 0.3)
        ...     prior = pm.LogNormal.dist(2, 1)
        ...     sigma = be.distributions.GPD.supported_scale("sigma", prior, observed=claims, xi=xi, threshold=22)
        ...     claim = be.distributions.GPD("claim", sigma=sigma, xi=xi, threshold=22, observed=claims)
        >>> sorted(variable.name for variable in model.free_RVs)
        ['sigma', 'xi']
        """
        # A heavy tail has no upper end, and the lower one is the threshold whatever the scale.
        return supported_scale(
            name, prior, double(observed) - double(threshold), pt.minimum(double(xi), 0), index, dims
        )


class Pareto(_Parameters, _Pareto):
    """Full Pareto: S(x) = (1 + (x - threshold) / (eta threshold))^-alpha. `eta=1` is the classical Pareto.

    Examples
    --------
    >>> round(float(be.distributions.Pareto.sf(20, alpha=2, eta=1, threshold=10)), 4)
    0.25
    """

    @classmethod
    def dist(cls, alpha: Array, eta: Array = 1.0, threshold: Array = 1.0, **kwargs: Any) -> Array:
        return cls._dist(alpha, eta, threshold, **kwargs)


class LogPareto(_Parameters, _LogPareto):
    """Log-Pareto: S(x) = (1 + log(1 + beta (x - threshold) / sigma) / beta)^-alpha, a Pareto at `beta=0`.

    Examples
    --------
    >>> round(float(be.distributions.LogPareto.sf(20, alpha=2, beta=0.5, sigma=5, threshold=10)), 4)
    0.1756
    """

    @classmethod
    def dist(cls, alpha: Array, beta: Array, sigma: Array = 1.0, threshold: Array = 0.0, **kwargs: Any) -> Array:
        return cls._dist(alpha, beta, sigma, threshold, **kwargs)


class Burr(_Parameters, _Burr):
    """Burr: S(x) = (1 + ((x - threshold) / sigma)^beta)^-alpha.

    Examples
    --------
    >>> round(float(be.distributions.Burr.sf(20, alpha=2, beta=2, sigma=5, threshold=10)), 4)
    0.04
    """

    @classmethod
    def dist(cls, alpha: Array, beta: Array, sigma: Array = 1.0, threshold: Array = 0.0, **kwargs: Any) -> Array:
        return cls._dist(alpha, beta, sigma, threshold, **kwargs)
