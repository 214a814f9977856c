"""Two variables whose extremes come together."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NoReturn

from ..distributions.bivariate import DEPENDENCES, INDEPENDENT
from ..errors import BayesEVTError, require_choice, unknown
from ..priors.defaults import admitted
from ..priors.entries import Entry
from ..problems.forms import Specification
from ..problems.joint.blueprint import JointBlueprint
from ..problems.joint.problem import CHI, JointProblem, JointSpecification
from .model import AnyModel, Model

if TYPE_CHECKING:
    import pymc as pm


class Joint(AnyModel):
    """The model of a `Pairs` record: one of our models for each variable, and their dependence.

    The posterior has the margins' variables as `first_mu`, `second_mu` and so on, and `chi`: the chance that one
    variable is extreme when the other is, from 0 for independence to 1. `fit` samples the margins and their
    dependence together.

    Parameters
    ----------
    first, second
        The margins, in the order of the record's columns, with their own formulas and priors.
    dependence
        "logistic", "huesler-reiss", or "independent" to compare those with.
    priors
        That of `chi`. By default it is uniform.

    Examples
    --------
    >>> storm, own = np.random.default_rng(1).gumbel(size=(2, 2, 60))  # simulated
    >>> record = be.Pairs(pd.DataFrame(np.maximum(storm[0], own).T, columns=["surge", "wave"]), ("surge", "wave"))
    >>> model = be.Joint(be.GEV(), be.GEV())
    >>> list(model.priors_for(record))
    ['first_mu', 'first_sigma', 'first_xi', 'second_mu', 'second_sigma', 'second_xi', 'chi']
    """

    joined: JointSpecification

    def __init__(
        self, first: Model, second: Model, dependence: str = "logistic", priors: Mapping[str, Entry] | None = None
    ) -> None:
        require_choice("dependence", dependence, DEPENDENCES)
        for name in priors if isinstance(priors, Mapping) else ():
            if name != CHI.name:
                raise BayesEVTError(f"{unknown('Joint parameter', name, [CHI.name])} Give a margin its own priors.")
            if dependence == INDEPENDENT:
                raise BayesEVTError("Independent variables have a chi of 0. Leave out its prior.")
        given = admitted(priors, "Joint", [CHI], {}, pools=True)
        self.__dict__["joined"] = JointSpecification((_as_margin(first), _as_margin(second)), dependence, given)

    def _problem(self, record: Any) -> JointProblem:
        return JointProblem.of(self.joined, record)

    def build(self, record: Any) -> "pm.Model":
        """A PyMC model to inspect or to sample by other means. Its likelihood is in potentials."""
        return JointBlueprint(self._problem(record), readable=True).build()

    def attach(self, record: Any, draws: Any) -> NoReturn:
        """Not offered for two variables."""
        raise BayesEVTError("A joint model cannot take your own draws. Use `fit`, which takes sampler='pymc' too.")

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Joint) and self.joined.to_json() == other.joined.to_json()

    def __hash__(self) -> int:
        return hash((self.joined.dependence, *(margin.kind for margin in self.joined.margins)))

    def __repr__(self) -> str:
        return repr(self.joined)


def _as_margin(model: Any) -> Specification:
    if not isinstance(model, Model):
        raise BayesEVTError(f"A margin is a model of one variable, such as be.GEV(); not {model!r}.")
    margin = model.specification
    if margin.pools or margin.kind == "Spliced" or "counts" in margin.options:
        raise BayesEVTError(
            f"{margin.name} cannot be a margin, which has one site, one threshold and Poisson counts. Use a model "
            "such as be.GEV() or be.PoissonGPD()."
        )
    return margin
