"""What all models share: they are immutable descriptions, which `build` and `fit` apply to a record."""

from collections.abc import Mapping
from types import MappingProxyType
from typing import TYPE_CHECKING, Any, ClassVar

from ..errors import BayesEVTError, ConvergenceWarning, require_choice, unknown, warn
from ..inference.convergence import THIN
from ..inference.sampling import resolve_seed, sample
from ..inference.stacks import InferenceData
from .formula_syntax import check_formula
from .parameters import DISPERSION, level_period
from .priors import Entry, Prior, Priors, as_belief, from_json, to_json

if TYPE_CHECKING:
    import pymc as pm

    from .problem import Problem


class Model:
    _kinds: ClassVar[dict[str, type["Model"]]] = {}
    _problem: ClassVar[type["Problem"]]
    _formulas: dict[str, str]
    _options: dict[str, Any]
    _priors: dict[str, Entry]

    def __init_subclass__(cls) -> None:
        if "_problem" in vars(cls):
            Model._kinds.setdefault(cls.__name__, cls)

    def __init__(self, formulas: Mapping[str, str], priors: Mapping[str, Entry] | None, **options: Any) -> None:
        checked = {name: text.strip() if check_formula(text).columns else "1" for name, text in formulas.items()}
        self.__dict__.update(_formulas=checked, _options=options)
        if not isinstance(priors, Mapping | None):
            raise BayesEVTError(f"`priors` is a dict from names to priors, such as {{'xi': 0}}, not {priors!r}.")
        self.__dict__["_priors"] = {name: self._admit(name, entry) for name, entry in (priors or {}).items()}

    def _admit(self, name: str, entry: Any) -> Entry:
        parameters = {parameter.name: parameter for parameter in self._problem.parameters_of(self)}
        coefficients = [f"{name}_coef" for name, formula in self._formulas.items() if formula != "1"]
        if name in parameters:
            return parameters[name].admit(as_belief(entry, name))
        if not self._problem.pools and (
            level_period(name) > 0 or (name == DISPERSION and {"mu", "xi"} <= set(parameters))
        ):
            if not isinstance(entry, Prior) or level_period(name) <= 1:
                raise BayesEVTError(
                    f"{name!r} takes a be.Prior and cannot be fixed, and a level's period must be above 1."
                )
            return entry
        if name not in coefficients:
            if str(name).removesuffix("_coef") in self._formulas:
                raise BayesEVTError(
                    f"There is a prior for {name!r}, but {name[:-5]} has no covariates. Give it a formula."
                )
            raise unknown(
                f"{type(self).__name__} parameter",
                name,
                [*parameters, *coefficients, *["level_100"] * (not self._problem.pools)],
            )
        if isinstance(entry, Mapping):
            return {term: as_belief(belief, f"{name}[{term}]") for term, belief in entry.items()}
        return as_belief(entry, name)

    @property
    def formulas(self) -> Mapping[str, str]:
        """The formula of each parameter that can have covariates."""
        return MappingProxyType(self._formulas)

    @property
    def priors(self) -> Mapping[str, Entry]:
        """The priors that were given. `priors_for` adds the defaults."""
        return MappingProxyType({k: MappingProxyType(v) if isinstance(v, dict) else v for k, v in self._priors.items()})

    def priors_for(self, record: Any) -> Mapping[str, Entry]:
        """Every prior that a fit of this record would use, in the record's units."""
        return self._bind(record).priors

    def build(self, record: Any) -> "pm.Model":
        """A generative PyMC model, to inspect, extend or sample by other means."""
        return self._bind(record).build()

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
            "nutpie", or "pymc" for PyMC's own slower NUTS. "exact" draws a restricted Pareto's conjugate posterior.
        """
        from .fitted import Fit, assemble_fit, draw_exactly

        problem = self._bind(record)
        run: dict[str, Any] = {"draws": draws, "chains": chains, "seed": resolve_seed(seed)}
        for thin in (1, THIN):
            if sampler == "exact":
                trace, account = draw_exactly(problem, **run)
            else:
                trace, account = sample(
                    problem.program(), **run, tune=tune, progress=progress, sampler=sampler, thin=thin
                )
            idata = assemble_fit(problem, trace, account)
            convergence = Fit(idata, problem).convergence
            if not convergence.merely_slow:
                break
        if not convergence.ok:
            warn(str(convergence), ConvergenceWarning)
        return idata

    def _bind(self, record: Any) -> "Problem":
        return self._problem(self, self._problem.accept(self, record))

    def _to_json(self) -> dict[str, Any]:
        priors = {name: to_json(entry) for name, entry in self._priors.items()}
        return {"model": type(self).__name__, **self._formulas, **self._options, "priors": priors}

    @staticmethod
    def _from_json(description: Mapping[str, Any]) -> "Model":
        arguments = dict(description)
        kind = arguments.pop("model")
        require_choice("model", kind, Model._kinds)
        arguments["priors"] = {name: from_json(entry) for name, entry in arguments.get("priors", {}).items()}
        return Model._kinds[kind](**arguments)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("A model cannot be changed. Make a new one.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._to_json() == other._to_json()

    def __hash__(self) -> int:
        return hash((type(self), *self._formulas.values(), frozenset(Priors(self._priors).flat().items())))

    def _name(self) -> str:
        """The call that makes this model, without its priors."""
        return self._call({})

    def _call(self, extra: Mapping[str, Any]) -> str:
        given = {name: formula for name, formula in self._formulas.items() if formula != "1"} | self._options
        return f"{type(self).__name__}({', '.join(f'{name}={value!r}' for name, value in {**given, **extra}.items())})"

    def __repr__(self) -> str:
        return self._call({"priors": self._priors} if self._priors else {})
