"""A bulk with a generalised Pareto tail, whose threshold is summed out of the likelihood and drawn afterwards."""

import zlib
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy import special

from ..distributions.arrays import Array, largest, namespace, quietly
from ..distributions.gpd import gpd
from ..distributions.spliced import BULKS, SplicedFamily
from ..errors import BayesEVTError, require_choice
from ..inference.program import Program
from ..records.columns import as_table, drop_missing, measurements, value_column
from ..records.exceedances import Exceedances
from ..records.record import Record
from .beliefs import PriorTerm
from .endpoints import Edges, choose_guard, declare_guarded
from .likelihood import Local, Values, count_draws
from .model import Model
from .parameters import RATE, SIGMA, XI, Guess, Parameter
from .priors import Entry, Prior, Priors
from .problem import Problem
from .threshold_problem import ThresholdProblem

if TYPE_CHECKING:
    from .graph import Graph

_MOST_CANDIDATES, _FEWEST_IN_TAIL, _FEWEST_VALUES = 128, 5, 40
_SIZES = ("bulk_shape", "bulk_scale", "sigma", "xi")


class SplicedProblem(ThresholdProblem):
    parameters = (
        RATE,
        Parameter("bulk_shape", "shape of the bulk", 0),
        Parameter("bulk_scale", "scale of the bulk", 0),
        SIGMA,
        XI,
    )
    for_sampling = True
    explanation = (
        "Values arrive at random. Their sizes follow a bulk distribution up to a threshold, and a generalised Pareto "
        "distribution beyond it. The threshold is estimated too, so the intervals include its uncertainty."
    )

    @cached_property
    def family(self) -> SplicedFamily:  # type: ignore[override]
        return SplicedFamily(BULKS[self.model._options["bulk"]])

    @classmethod
    def accept(cls, model: Model, record: Any) -> Exceedances:
        if not isinstance(record, Record | pd.DataFrame):
            record = _of_bare_values(record)
        record = super().accept(model, record)
        if (
            isinstance(record.threshold, str)
            or np.any(np.less(*record._bounds))
            or set(model.priors) - {"rate", *_SIZES}
        ):
            raise BayesEVTError(
                "Spliced takes exact values above one reporting level, and priors on its own parameters alone."
            )
        if len(record) < _FEWEST_VALUES:
            raise BayesEVTError(
                f"{len(record)} values are too few to place a threshold; {_FEWEST_VALUES} are needed. Use "
                "be.PoissonGPD."
            )
        return record

    def _resolve_priors(self) -> Priors:
        priors = super()._resolve_priors()
        return Priors(priors | {"rate": 1.0}) if self.record._settings.get("untimed") else priors

    # The candidates

    def _candidates(self, excesses: np.ndarray) -> dict[str, np.ndarray]:
        """The possible splice points, the values that some of them put in the tail, and how far into it."""
        ordered = np.sort(excesses)
        points = np.unique(ordered[len(ordered) - len(ordered) // 4 - 1 :])
        points = points[points < ordered[-_FEWEST_IN_TAIL]]
        if not points.size:
            raise BayesEVTError(
                "The upper quarter has too few distinct values to place a threshold. Use be.PoissonGPD."
            )
        # A bounded number of them keeps the time linear in the data.
        points = points[np.unique(np.linspace(0, len(points) - 1, _MOST_CANDIDATES).astype(int))]
        upper = ordered[ordered > points[0]]
        return {
            "candidates": points,
            "bulk_values": ordered[ordered <= points[0]],
            "upper_values": upper,
            "tail_excesses": upper - points[:, None],
            "room": (upper[-1] - points) ** 2 - (upper[-1] - points[-1]) ** 2,
        }

    @cached_property
    def excesses(self) -> np.ndarray:
        return np.asarray(self.upward - self.thresholds)

    @quietly
    def _by_candidate(
        self, shape: Array, scale: Array, sigma: Array, xi: Array, points: Array, upper: Array, excesses: Array
    ) -> Array:
        """The log-likelihood of the upper values under each candidate. In NumPy the parameters are (draws, 1, 1)."""
        bulk, xp, in_tail = self.family.bulk, namespace(shape, excesses), excesses > 0
        cells = xp.where(
            in_tail,
            gpd.logpdf(excesses, sigma, xi, 0.0) + bulk.logsf(points[:, None], shape, scale, 0.0),
            bulk.logpdf(upper, shape, scale, 0.0),
        )
        return cells.sum(axis=-1)

    def guess(self) -> dict[str, Guess]:
        bulk, table, root = self.family.bulk, self._candidates(self.excesses), self.root_count
        low, middle, high = np.quantile(self.excesses, [0.1, 0.4, 0.7])
        shapes = np.geomspace(0.02, 500, 200)
        quantiles = bulk.ppf(np.array([[0.1], [0.4], [0.7]]), shapes, 1.0, 0.0)
        with np.errstate(all="ignore"):
            best = np.nanargmin(np.abs(np.log(quantiles[2] / quantiles[0] * low / high)))
        shape, scale = shapes[best], middle / quantiles[1, best]
        # The posterior can have several peaks, so the chains start at the most promising threshold.
        scales = np.nanmedian(np.where(table["tail_excesses"] > 0, table["tail_excesses"], np.nan), axis=1) / 0.75
        scores = self._by_candidate(
            shape, scale, scales[:, None], 0.2, table["candidates"], table["upper_values"], table["tail_excesses"]
        )
        sigma, tail_root = scales[scores.argmax()], np.sqrt(np.sum(table["tail_excesses"][scores.argmax()] > 0))
        return {
            "bulk_shape": Guess(shape, 1 / root, Prior("LogNormal", mu=np.log(shape), sigma=1.5)),
            "bulk_scale": Guess(scale, 1 / root, Prior("LogNormal", mu=np.log(scale), sigma=1.5)),
            "sigma": Guess(sigma, 1.4 / tail_root, Prior("LogNormal", mu=np.log(np.median(scales)), sigma=1.5)),
            "xi": Guess(0.2, 1.1 / tail_root, Prior("Normal", mu=0, sigma=0.5)),
        } | self.guess_counts()

    # The graph

    # Each candidate has its own upper endpoint, and so its own wall. The sampler therefore moves the scale of the
    # highest candidate, and each other one takes a scale that leaves it as much room. The prior stays as stated.

    @property
    def stretches(self) -> bool:
        prior = self.priors["sigma"]
        return self.for_sampling and isinstance(prior, Prior) and prior._support == (0, np.inf)

    def _stretched(
        self, sigma: Array, xi: Array, room: Array, log_prior: Callable[[Array], Array]
    ) -> tuple[Array, Array]:
        """Each candidate's scale, and the log of its prior density and Jacobian over those of `sigma`."""
        xp = namespace(sigma, xi, room)
        if not self.stretches:
            return sigma + xp.zeros_like(room), 0.0
        scales = xp.sqrt(sigma**2 + xp.minimum(xi, 0.0) ** 2 * room)
        return scales, log_prior(scales) - log_prior(sigma) + xp.log(sigma / scales)

    def build(self) -> Any:
        plain = self.variant(omit=self.omit)
        plain.for_sampling = False  # so that `sigma` means the same to whoever samples the model
        return Problem.build(plain)

    def program(self) -> Program:
        return replace(super().program(), build=partial(Problem.build, self))

    def structure(self) -> tuple[Any, ...]:
        return self.family.bulk.name, choose_guard(self), self.stretches

    def data(self) -> dict[str, Any]:
        table = self._candidates(self.excesses[self.shown])
        edges = Edges(table["tail_excesses"][-1, -1:], np.array([np.nan]), {})
        return super().data() | table | edges.inputs() | {"candidate_count": float(len(table["candidates"]))}

    def declare(self, graph: "Graph") -> None:
        declare_guarded(graph, choose_guard(self))
        graph.count("count", graph.rows("period_")["rate"] * graph["period_years"], None)
        prior_inputs, _, prior_logp = graph.prior(self.blocks["sigma"]) if self.stretches else ([], None, None)

        def logp(shape: Array, scale: Array, sigma: Array, xi: Array, *tables: Array) -> Array:
            (points, body, upper, excesses, room, count, *prior), xp = tables, namespace(shape)
            scales, weights = self._stretched(sigma, xi, room, lambda x: prior_logp(x, *prior))  # type: ignore[misc]
            scores = weights + self._by_candidate(shape, scale, scales[:, None], xi, points, upper, excesses)
            best = largest(scores)
            return (
                self.family.bulk.logpdf(body, shape, scale, 0.0).sum()
                + best
                + xp.log(xp.exp(scores - best).sum() / count)
            )

        names = ("candidates", "bulk_values", "upper_values", "tail_excesses", "room", "candidate_count")
        graph.observe_mixture(
            [graph.parameter(name) for name in _SIZES], [*(graph[name] for name in names), *prior_inputs], logp
        )

    # The threshold, afterwards

    @property
    def posterior_names(self) -> list[str]:
        return [*super().posterior_names, "threshold"]

    def posterior(self, draws: Mapping[str, np.ndarray]) -> dict[str, tuple[tuple[str, ...], np.ndarray]]:
        table, size = self._candidates(self.excesses[self.shown]), next(iter(draws.values())).shape
        flat = {name: values.ravel() for name, values in draws.items()}
        # Seeded by the draws, so that the fit's seed settles this too.
        rng, chosen, sigmas = np.random.default_rng(zlib.crc32(next(iter(flat.values())).tobytes())), [], []

        def log_prior(x: np.ndarray) -> np.ndarray:
            return self.prior_power * PriorTerm("sigma", self.blocks["sigma"].priors[0], x, True).log_density - np.log(
                x
            )

        for part in self.batches(flat, 4 * table["tail_excesses"].size):
            shape, scale, sigma, xi = (self.scalar(part, name)[:, :, None] for name in _SIZES)
            scales, weights = self._stretched(sigma[:, 0], xi[:, 0], table["room"], log_prior)
            tables = table["candidates"], table["upper_values"], table["tail_excesses"]
            chances = special.softmax(
                weights + self._by_candidate(shape, scale, scales[..., None], xi, *tables), axis=1
            )
            chosen.append((chances.cumsum(axis=1)[:, :-1] < rng.random((count_draws(part), 1))).sum(axis=1))
            sigmas.append(np.broadcast_to(scales, chances.shape)[np.arange(len(chances)), chosen[-1]])
        if self.stretches:
            draws = {**draws, "sigma": np.concatenate(sigmas).reshape(size)}
        thresholds = self._level_of(table["candidates"])[np.concatenate(chosen)].reshape(size)
        return super().posterior(draws) | {"threshold": (("chain", "draw"), thresholds)}

    def _level_of(self, candidates: np.ndarray) -> np.ndarray:
        """As the very values that were observed, so that rounding cannot move one into the tail."""
        order = np.argsort(self.excesses)
        return np.asarray(self.record.values[order[np.searchsorted(self.excesses[order], candidates)]])

    def draw_prior(self, count: int, rng: np.random.Generator) -> dict[str, np.ndarray]:
        return super().draw_prior(count, rng) | {
            "threshold": rng.choice(self._level_of(self._candidates(self.excesses)["candidates"]), count)
        }

    def shifted(self, values: Values, designs: Mapping[str, np.ndarray]) -> Local:
        return super().shifted(values, designs) | {
            "splice": self.sign * values["threshold"][:, None] - self.thresholds[0]
        }

    def arguments(self, local: Mapping[str, Any]) -> list[Any]:
        return [local[name] for name in self.family.parameters]


def _of_bare_values(data: Any) -> Exceedances:
    table = as_table(data)
    name = value_column(table, None)
    values = measurements(table, name)
    if np.any(values <= 0):
        raise BayesEVTError(
            "A bulk distribution starts at 0, but some values are not above it. Pass be.Exceedances with "
            "a reporting level."
        )
    table = drop_missing(table, np.isnan(values), repr(name))[[name]].reset_index(drop=True)
    record = Exceedances(table, name, threshold=0, years=max(len(table), 1))
    return record._from_parts(record._settings | {"untimed": True}, record._tables)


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
    """

    _problem = SplicedProblem

    def __init__(self, bulk: str = "weibull", priors: Mapping[str, Entry] | None = None) -> None:
        require_choice("bulk", bulk, BULKS)
        super().__init__({}, priors, bulk=bulk)
