"""A bulk with a generalised Pareto tail, whose threshold is summed out of the likelihood and drawn afterwards."""

import zlib
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.arrays import Array, largest, namespace, quietly
from ..distributions.gpd import gpd
from ..distributions.spliced import BULKS, SplicedFamily
from ..errors import BayesEVTError, require_choice
from ..frames.tables import as_table
from ..graph.endpoints import TOP, Edge, choose_guard
from ..graph.recipe import Inputs
from ..priors.entries import Entry, Priors, PriorTerm
from ..priors.parameters import RATE, SCATTER, SIGMA, TYPICAL, XI, Guess, Parameter
from ..priors.prior import Prior
from ..problems.draws import Draws, Rows, batches, count_draws, flattened
from ..problems.effects import scalar
from ..problems.forms import BlueprintView, ProblemView, ThresholdForm
from ..records.exceedances import Exceedances
from ..records.record import Record
from ..records.values import drop_missing, measurements, with_values
from .model import Model

if TYPE_CHECKING:
    from ..graph.builder import Graph

_MOST_CANDIDATES, _FEWEST_IN_TAIL, _FEWEST_VALUES = 128, 5, 40
_SIZES = ("bulk_shape", "bulk_scale", "sigma", "xi")


class Candidates(NamedTuple):
    """The possible splice points, as excesses over the reporting level, and the values on each side of the lowest.

    `tail_excesses` has a row for each candidate. `room` is how much further a bounded tail must reach from it than
    from the highest one, in squares.
    """

    candidates: Array
    bulk_values: Array
    upper_values: Array
    tail_excesses: Array
    room: Array


def _excesses(problem: ProblemView) -> np.ndarray:
    return np.asarray(problem.observed.upward - problem.arrivals.thresholds)


def _candidates(excesses: np.ndarray) -> Candidates:
    ordered = np.sort(excesses)
    points = np.unique(ordered[len(ordered) - len(ordered) // 4 - 1 :])
    points = points[points < ordered[-_FEWEST_IN_TAIL]]
    if not points.size:
        raise BayesEVTError("The upper quarter has too few distinct values to place a threshold. Use be.PoissonGPD.")
    # A bounded number of them keeps the time linear in the data.
    points = points[np.unique(np.linspace(0, len(points) - 1, _MOST_CANDIDATES).astype(int))]
    upper = ordered[ordered > points[0]]
    room = (upper[-1] - points) ** 2 - (upper[-1] - points[-1]) ** 2
    return Candidates(points, ordered[ordered <= points[0]], upper, upper - points[:, None], room)


def candidate_levels(problem: ProblemView, shown: Any = slice(None)) -> np.ndarray:
    """As the very values that were observed, so that rounding cannot move one into the tail."""
    excesses = _excesses(problem)
    order, points = np.argsort(excesses), _candidates(excesses[shown]).candidates
    return np.asarray(problem.record.values[order[np.searchsorted(excesses[order], points)]])


# Each candidate has its own upper endpoint, and so its own wall. Our sampler therefore moves the scale of the highest
# candidate, and each other one takes a scale that leaves it as much room. The prior stays as stated. A person's model
# does without this, so that `sigma` means the same to whoever samples it.


def _stretches(blueprint: BlueprintView) -> bool:
    return not blueprint.readable and blueprint.problem.priors.range_of("sigma") == (0, np.inf)


def _stretched(sigma: Array, xi: Array, room: Array, log_prior: Callable[[Array], Array] | None) -> tuple[Array, Array]:
    """Each candidate's scale, and the log of its prior density and Jacobian over those of `sigma`."""
    xp = namespace(sigma, xi, room)
    if log_prior is None:
        return sigma + xp.zeros_like(room), 0.0
    scales = xp.sqrt(sigma**2 + xp.minimum(xi, 0.0) ** 2 * room)
    return scales, log_prior(scales) - log_prior(sigma) + xp.log(sigma / scales)


class SplicedForm(ThresholdForm):
    family: SplicedFamily
    own_parameters = (
        RATE,
        Parameter("bulk_shape", "shape of the bulk", 0, shows=SCATTER),
        Parameter("bulk_scale", "scale of the bulk", 0, shows=TYPICAL),
        SIGMA,
        XI,
    )
    latents = ("threshold",)
    takes_maxima = False
    explanation = (
        "Values arrive at random. Their sizes follow a bulk distribution up to a threshold, and a generalised Pareto "
        "distribution beyond it. The threshold is estimated too, so the intervals include its uncertainty."
    )

    def __init__(self, bulk: str) -> None:
        super().__init__()
        self.family = SplicedFamily(BULKS[bulk])

    def as_record(self, data: Any) -> Any:
        return data if isinstance(data, Record | pd.DataFrame) else _of_bare_values(data)

    def accept(self, record: Exceedances, given: Mapping[str, Any]) -> Exceedances:
        has_levels = isinstance(record.threshold, str) or record.lists_by_period or record.development is not None
        is_plain = not (has_levels or np.any(np.less(*record.bounds)))
        if not is_plain or set(given) - {"rate", *_SIZES}:
            raise BayesEVTError(
                "Spliced takes exact values above one reporting level, and priors on its own parameters alone. "
                "Use be.PoissonGPD for caps, bands, a `resolution`, changing levels, a development listing or a prior "
                "on a return level."
            )
        if len(record) < _FEWEST_VALUES:
            raise BayesEVTError(
                f"{len(record)} values are too few to place a threshold; {_FEWEST_VALUES} are needed. "
                "Use be.PoissonGPD."
            )
        return record

    def settled(self, priors: Priors, problem: ProblemView) -> Priors:
        return Priors(priors | {"rate": 1.0}) if problem.record.settings.untimed else priors

    def arguments(self, local: Rows) -> list[Any]:
        splice = local["sign"] * local["latent threshold"] - local["threshold"]
        return [*(local[name] for name in _SIZES), splice, local["threshold"]]

    @quietly
    def _by_candidate(self, shape: Array, scale: Array, sigma: Array, xi: Array, table: Candidates) -> Array:
        """The log-likelihood of the upper values under each candidate. In NumPy the parameters are (draws, 1, 1)."""
        bulk, excesses = self.family.bulk, table.tail_excesses
        in_tail = gpd.logpdf(excesses, sigma, xi, 0.0) + bulk.logsf(table.candidates[:, None], shape, scale, 0.0)
        in_bulk = bulk.logpdf(table.upper_values, shape, scale, 0.0)
        return namespace(shape, excesses).where(excesses > 0, in_tail, in_bulk).sum(axis=-1)

    def guess(self, problem: ProblemView) -> dict[str, Guess]:
        excesses, root = _excesses(problem), problem.arrivals.root_count
        table, (shape, scale) = _candidates(excesses), self._rough_bulk(excesses)
        # The posterior can have several peaks, so the chains start at the most promising threshold.
        scales = np.nanmedian(np.where(table.tail_excesses > 0, table.tail_excesses, np.nan), axis=1) / 0.75
        best = self._by_candidate(shape, scale, scales[:, None], 0.2, table).argmax()
        tail_root = np.sqrt(np.sum(table.tail_excesses[best] > 0))
        return {
            "bulk_shape": Guess(shape, 1 / root, Prior("LogNormal", mu=np.log(shape), sigma=1.5)),
            "bulk_scale": Guess(scale, 1 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "sigma": Guess(scales[best], 1.4 / tail_root, Prior("LogNormal", mu=np.log(np.median(scales)), sigma=1.5)),
            "xi": Guess(0.2, 1.1 / tail_root, Prior("Normal", mu=0, sigma=0.5)),
        }

    @quietly
    def _rough_bulk(self, excesses: np.ndarray) -> tuple[float, float]:
        """The shape and scale that match three quantiles."""
        low, middle, high = np.quantile(excesses, [0.1, 0.4, 0.7])
        shapes = np.geomspace(0.02, 500, 200)
        quantiles = self.family.bulk.ppf(np.array([[0.1], [0.4], [0.7]]), shapes, 1.0, 0.0)
        best = np.nanargmin(np.abs(np.log(quantiles[2] / quantiles[0] * low / high)))
        return shapes[best], middle / quantiles[1, best]

    # The graph

    def guard(self, problem: ProblemView) -> str | None:
        return choose_guard(problem.priors, problem.guesses)

    def edges(self, data: Inputs) -> list[Edge]:
        return [Edge("", data["tail_excesses"][-1, -1:], TOP)]

    def structure(self, blueprint: BlueprintView) -> tuple[Any, ...]:
        return self.family.bulk.name, _stretches(blueprint)

    def inputs(self, blueprint: BlueprintView) -> dict[str, Any]:
        table = _candidates(_excesses(blueprint.problem)[blueprint.shown])
        return table._asdict() | {"candidate_count": float(len(table.candidates))}

    def observe(self, blueprint: BlueprintView, graph: "Graph") -> None:
        prior_inputs, prior_logp = graph.prior_density("sigma") if _stretches(blueprint) else ([], None)

        def logp(shape: Array, scale: Array, sigma: Array, xi: Array, *tables: Array) -> Array:
            table, (count, *prior) = Candidates(*tables[:5]), tables[5:]
            log_prior = None if prior_logp is None else lambda x: prior_logp(x, *prior)
            scales, weights = _stretched(sigma, xi, table.room, log_prior)
            scores = weights + self._by_candidate(shape, scale, scales[:, None], xi, table)
            best, xp = largest(scores), namespace(scores)
            lower_values = self.family.bulk.logpdf(table.bulk_values, shape, scale, 0.0).sum()
            return lower_values + best + xp.log(xp.exp(scores - best).sum() / count)

        tables = [*(graph[name] for name in (*Candidates._fields, "candidate_count")), *prior_inputs]
        graph.observed.mixture(blueprint.observed_name, self.family, list(map(graph.parameter, _SIZES)), tables, logp)

    # The threshold, afterwards

    def with_latents(self, blueprint: BlueprintView, draws: Draws) -> Draws:
        problem, size = blueprint.problem, next(iter(draws.values())).shape
        table, values = _candidates(_excesses(problem)[blueprint.shown]), flattened(draws)
        # Seeded by the draws, so that the fit's seed settles this too.
        rng = np.random.default_rng(zlib.crc32(next(iter(values.values())).tobytes()))

        def log_prior(x: np.ndarray) -> np.ndarray:
            term = PriorTerm("sigma", blueprint.blocks["sigma"].priors[0], x, True)
            return blueprint.prior_power * term.log_density - np.log(x)

        chosen, sigmas = [], []
        for part in batches(values, 4 * table.tail_excesses.size):
            shape, scale, sigma, xi = (scalar(part, problem.priors, name)[:, :, None] for name in _SIZES)
            scales, weights = _stretched(
                sigma[:, 0], xi[:, 0], table.room, log_prior if _stretches(blueprint) else None
            )
            chances = special.softmax(weights + self._by_candidate(shape, scale, scales[..., None], xi, table), axis=1)
            chosen.append((chances.cumsum(axis=1)[:, :-1] < rng.random((count_draws(part), 1))).sum(axis=1))
            sigmas.append(np.broadcast_to(scales, chances.shape)[np.arange(len(chances)), chosen[-1]])
        found = {"threshold": candidate_levels(problem, blueprint.shown)[np.concatenate(chosen)].reshape(size)}
        if _stretches(blueprint):
            found["sigma"] = np.concatenate(sigmas).reshape(size)
        return {**draws, **found}

    def latent_priors(self, problem: ProblemView, count: int, rng: np.random.Generator) -> Draws:
        return {"threshold": rng.choice(candidate_levels(problem), count)}


def _of_bare_values(data: Any) -> Exceedances:
    table = as_table(data)
    table, name = with_values(table, None)
    values = measurements(table, name)
    if np.any(values <= 0):
        raise BayesEVTError(
            "A bulk distribution starts at 0, but some values are not above it. Pass be.Exceedances with "
            "a reporting level."
        )
    table = drop_missing(table, np.isnan(values), repr(name))[[name]].reset_index(drop=True)
    record = Exceedances(table, name, threshold=0, years=max(len(table), 1))
    return record.changed(untimed=True)


class Spliced(Model):
    """A bulk distribution with a GPD tail, whose `threshold` is a parameter.

    It fits an `Exceedances` record, whose own threshold is the reporting level where the bulk starts; or a bare
    array of positive values, for which a "year" is one value.

    Parameters
    ----------
    bulk
        "weibull", "gamma" or "lognormal".
    priors
        For `bulk_shape`, `bulk_scale`, `sigma`, `xi` and `rate`.

    Examples
    --------
    >>> losses = np.random.default_rng(1).lognormal(size=100)  # simulated
    >>> idata = be.Spliced(bulk="lognormal").fit(losses, draws=500, seed=1)
    >>> sorted(idata.posterior.data_vars)
    ['bulk_scale', 'bulk_shape', 'sigma', 'threshold', 'xi']
    """

    short_name = "spliced"

    def __init__(self, bulk: str = "weibull", priors: Mapping[str, Entry] | None = None) -> None:
        require_choice("bulk", bulk, BULKS)
        super().__init__(SplicedForm(bulk), {}, priors, bulk=bulk)
