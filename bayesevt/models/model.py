"""What all models share: they are immutable descriptions, which `build` and `fit` apply to a record."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import require_choice
from ..fits.assembly import fit_problem
from ..fits.attachment import attach
from ..fits.running import AnyProblem
from ..formulas.syntax import check_formula
from ..inference.stacks import InferenceData
from ..priors.defaults import admitted
from ..priors.entries import Entry, Priors
from ..problems.blueprint import Blueprint
from ..problems.forms import Form, Specification
from ..problems.problem import Problem

if TYPE_CHECKING:
    import pymc as pm


class AnyModel(ABC):
    """What models of one variable and of two have in common."""

    @abstractmethod
    def _problem(self, record: Any) -> AnyProblem: ...

    def priors_for(self, record: Any) -> Mapping[str, Entry]:
        """Every prior that a fit of this record would use, in the record's units.

        Examples
        --------
        >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
        >>> sorted(be.GEV().priors_for(record))
        ['mu', 'sigma', 'xi']
        """
        return self._problem(record).priors

    def fit(
        self,
        record: Any,
        *,
        draws: int = 1000,
        tune: int | None = None,
        chains: int = 4,
        seed: int | None = None,
        progress: bool | None = None,
        sampler: str = "nutpie",
    ) -> InferenceData:
        """Sample the posterior with NUTS, and warn if the run cannot be trusted.

        Parameters
        ----------
        draws, tune, chains
            Draws kept from each chain, warm-up draws before them, and the number of chains.
        seed
            The same seed gives the same draws. Without one, a seed is drawn and recorded in the result.
        progress
            By default, shown on a terminal or in a notebook.
        sampler
            "nutpie" is the fastest NUTS. "numba" is nutpie with its own compiler, and "pymc" PyMC's own NUTS.
            "direct" does without NUTS, and is several times faster still; when in doubt it hands over to "nutpie".
            "exact" draws a restricted Pareto's conjugate posterior.

        Examples
        --------
        >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
        >>> idata = be.GEV().fit(record, draws=500, seed=1)
        >>> idata.posterior["xi"].shape
        (4, 500)
        """
        problem = self._problem(record)
        return fit_problem(
            problem, draws=draws, tune=tune, chains=chains, seed=seed, progress=progress, sampler=sampler
        )

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed. Make a new one.")


class Model(AnyModel):
    """What every model can do."""

    short_name: ClassVar[str]  # on the command line and in model files
    specification: Specification

    def __init__(
        self, form: Form, formulas: Mapping[str, str], priors: Mapping[str, Entry] | None, **options: Any
    ) -> None:
        kind = type(self).__name__
        formulas = {name: text.strip() if check_formula(text).columns else "1" for name, text in formulas.items()}
        given = admitted(priors, kind, form.parameters, formulas, pools=form.pooling is not None)
        self.__dict__["specification"] = Specification(kind, form, formulas, options, given)

    @property
    def formulas(self) -> Mapping[str, str]:
        """The formula of each parameter that can have covariates."""
        return MappingProxyType(self.specification.formulas)

    @property
    def priors(self) -> Mapping[str, Entry]:
        """The priors that were given. `priors_for` adds the defaults."""
        given = self.specification.priors
        return MappingProxyType({k: MappingProxyType(v) if isinstance(v, dict) else v for k, v in given.items()})

    def _problem(self, record: Any) -> Problem:
        return Problem.of(self.specification, record)

    def build(self, record: Any) -> "pm.Model":
        """A generative PyMC model, to inspect, extend or sample by other means. `attach` takes the draws back.

        Examples
        --------
        >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
        >>> with be.GEV().build(record) as model:
        ...     heavy = pm.Deterministic("heavy", model["xi"] > 0)
        >>> sorted(variable.name for variable in model.free_RVs)
        ['mu', 'sigma', 'xi']
        """
        return Blueprint(self._problem(record), readable=True).build()

    def attach(self, record: Any, draws: Any) -> InferenceData:
        """An ordinary fit, from draws of the model that `build` gave for this record, which you may have extended.

        `draws` is the result of `pm.sample`, or its posterior. Variables that you added are kept. Answers come from
        this model's own parameters, so an extension must leave their meaning as it is.

        Examples
        --------
        >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
        >>> draws = be.GEV().fit(record, seed=1)  # stands in for pm.sample(model=be.GEV().build(record))
        >>> idata = be.GEV().attach(record, draws)
        >>> be.return_level(idata, 100).dims
        ('chain', 'draw')
        """
        return attach(Blueprint(self._problem(record), readable=True), draws)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self.specification.to_json() == other.specification.to_json()

    def __hash__(self) -> int:
        return hash((type(self), *self.formulas.values(), frozenset(Priors(self.priors).flat().items())))

    def __repr__(self) -> str:
        return repr(self.specification)


class RateModel(Model):
    """A threshold model in which only the rate has a formula."""

    form: ClassVar[Any]

    def __init__(self, rate: str = "1", priors: Mapping[str, Entry] | None = None, *, counts: str = "poisson") -> None:
        options = counts_option(counts)
        super().__init__(self.form(overdispersed=bool(options)), {"rate": rate}, priors, **options)


def counts_option(counts: str) -> dict[str, str]:
    counts = counts.replace("_", "-") if isinstance(counts, str) else counts
    require_choice("kind of counts", counts, ("poisson", "negative-binomial"))
    return {} if counts == "poisson" else {"counts": counts}
