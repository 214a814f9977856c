"""What a layer pays after its yearly terms, for each draw and without simulation.

The year's total loss is a compound sum. Its distribution is found on a lattice by the fast Fourier transform, and
the lattice is refined until the answers stop moving.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, special
from scipy.interpolate import RBFInterpolator

from ..errors import warn
from ..quantities.hazard import Hazard
from ..quantities.risk import expected_count, layer_premium
from .layer import Layer, Payout

_FEWEST_CELLS, _MOST_CELLS = 16, 2**16
_TOLERANCE, _ROUGH = 1e-3, 1e-2  # the relative change from halving the step that is enough, and that gets a warning
_ROUNDING = 1e-11  # what the transform cannot tell from 0, as a share of its largest term
_DAMPING = 1e-7  # of the totals that pass the end of the transform and wrap round to its start
_PILOT_DRAWS, _SCOUTS, _FEWEST_DRAWS = 12, 128, 256
_LEAST_SHARE = 1e-5  # of the gross loss; draws that cede less need not be told apart
_BUDGET, _BATCH = 550_000, 250_000  # in cells: for one layer, and at a time
_GAUSS_NODES = 0.5 + np.array([-0.5, 0.5]) / np.sqrt(3)


class AfterTerms(NamedTuple):
    """The expected loss for each draw, the standard error of their mean, and two posterior mean chances."""

    losses: np.ndarray
    error: float
    p_attach: float
    p_exhaust: float


def after_terms(layer: Layer, hazard: Hazard, gross: np.ndarray) -> AfterTerms:
    """`gross` is each draw's expected loss before the yearly terms."""
    reached = np.flatnonzero(gross > 0)
    if not reached.size:
        return AfterTerms(np.zeros(hazard.draws), 0.0, 0.0, 0.0)
    ranked = reached[np.argsort(gross[reached])]
    pilot = ranked[np.linspace(0, len(ranked) - 1, _PILOT_DRAWS).astype(int)]
    cells = _enough_cells(layer, hazard.subset(pilot), gross[pilot])

    # Ordinarily each draw is a group of its own. Where that would be slow, a group's middle draw stands for it.
    affordable = max(_BUDGET // (cells * _parts_of_year(hazard)), _FEWEST_DRAWS)
    rough = gross if len(ranked) <= affordable else _rough_losses(layer, hazard, gross, ranked, cells)
    ranked = reached[np.argsort(rough[reached])]
    starts, sizes = _groups(rough[ranked], affordable)
    chosen = ranked[starts + sizes // 2]
    ceded, attached, exhausted = _figures(layer, hazard.subset(chosen), gross[chosen], cells)
    shares = np.divide(ceded, rough[chosen], out=np.ones(len(chosen)), where=np.isfinite(ceded))

    losses = np.zeros(hazard.draws)
    losses[ranked] = np.minimum(_finite(rough[ranked]) * np.repeat(shares, sizes), gross[ranked])
    losses[np.isinf(gross)] = np.inf
    group_totals = np.add.reduceat(_finite(rough[ranked]), starts)
    error = _error_of_grouping(shares, group_totals, sizes) / hazard.draws
    return AfterTerms(losses, error, sizes @ attached / hazard.draws, sizes @ exhausted / hazard.draws)


def _rough_losses(layer: Layer, hazard: Hazard, gross: np.ndarray, ranked: np.ndarray, cells: int) -> np.ndarray:
    """Each draw's loss after the terms, interpolated between a few draws for which it is computed.

    The gross loss alone is a poor guide: many small claims pass a deductible far less often than a few large ones.
    """
    finite, rough = ranked[np.isfinite(gross[ranked])], gross.copy()
    if len(finite) < _SCOUTS:
        return rough
    traits = _traits(layer, hazard.subset(finite), gross[finite])
    if not traits.size:
        return rough
    places = np.linspace(0, len(finite) - 1, _SCOUTS).astype(int)
    scouts = finite[places]
    shares = _figures(layer, hazard.subset(scouts), gross[scouts], cells)[0] / gross[scouts]
    try:
        # A sampler may repeat a draw, and without any smoothing that makes the system singular.
        curve = RBFInterpolator(traits[places], np.log(shares + _LEAST_SHARE), kernel="cubic", smoothing=1e-6)
    except np.linalg.LinAlgError:
        return rough
    rough[finite] *= np.exp(np.clip(curve(traits), np.log(_LEAST_SHARE), 0))
    return np.where(rough > 0, rough, gross)


def _traits(layer: Layer, hazard: Hazard, gross: np.ndarray) -> np.ndarray:
    """A row a draw, in uncorrelated columns: how many claims it has, how large, how heavy-tailed and how clustered."""
    count = expected_count(hazard, layer.retention)
    low = layer_premium(hazard, layer.retention, min(layer.limit, layer.aggregate_deductible or np.inf) / 2)
    clustering = np.ravel(hazard.local.get("overdispersion", 0.0)) * count
    with np.errstate(all="ignore"):
        traits = np.log(np.column_stack([count, low, np.maximum(gross / low - 1, 0) + 1e-3, 1 + clustering]))
    traits = np.where(np.isfinite(traits), traits, np.log(np.finfo(float).tiny))
    axes, spreads, _ = np.linalg.svd(traits - traits.mean(axis=0), full_matrices=False)
    return np.asarray(axes[:, spreads > 1e-6 * np.sqrt(len(traits))] * np.sqrt(len(traits)))


def _finite(losses: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(losses), losses, 0.0)


def _parts_of_year(hazard: Hazard) -> int:
    return max(values[0].size for values in hazard.local.values())


def _groups(ordered: np.ndarray, most: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and sizes of runs of draws. None holds many of the draws, or much of their loss."""
    if len(ordered) <= most:
        return np.arange(len(ordered)), np.ones(len(ordered), int)
    finite = _finite(ordered)
    bulk = np.cumsum(1 + finite / (finite.mean() or 1))
    _, starts, sizes = np.unique(np.ceil(most * bulk / bulk[-1]), return_index=True, return_counts=True)
    return starts, sizes


def _error_of_grouping(shares: np.ndarray, totals: np.ndarray, sizes: np.ndarray) -> float:
    """Shares differ within a group about as much as they do from one group to the next."""
    variances = np.diff(shares, prepend=shares[0]) ** 2 / 2
    return float(np.sqrt(np.sum(totals**2 * variances * (1 - 1 / sizes))))


def _enough_cells(layer: Layer, hazard: Hazard, gross: np.ndarray) -> int:
    any_claim = np.minimum(expected_count(hazard, layer.retention), 1)
    negligible = 1e-6 * np.array([_finite(gross), any_claim, any_claim]) + np.finfo(float).tiny
    cells = _FEWEST_CELLS
    fine = _finite(_figures(layer, hazard, gross, cells))
    change = np.inf
    while change > _TOLERANCE and cells < _MOST_CELLS:
        cells *= 2
        coarse, fine = fine, _finite(_figures(layer, hazard, gross, cells))
        # A draw that adds next to nothing to the mean need not be known to its own last digits.
        scale = fine + 0.01 * fine.mean(axis=1, keepdims=True) + negligible
        change = np.max(np.abs(fine - coarse) / scale)
    if change > _ROUGH:
        warn(
            "yearly-terms-rough",
            f"The yearly terms of {layer} are so large beside a single claim that its expected loss and its chances "
            f"may be off by {change:.0%}. Raise the retention, so that fewer claims count.",
        )
    return cells


def _figures(layer: Layer, hazard: Hazard, gross: np.ndarray, cells: int) -> np.ndarray:
    """Three rows, with a column a draw: the expected ceded loss, and the chances of attachment and exhaustion."""
    batches = np.array_split(np.arange(hazard.draws), min(1 + hazard.draws * cells // _BATCH, hazard.draws))
    return np.hstack([_batch_figures(layer, hazard.subset(draws), gross[draws], cells) for draws in batches])


def _batch_figures(layer: Layer, hazard: Hazard, gross: np.ndarray, cells: int) -> np.ndarray:
    deductible, is_limited = layer.aggregate_deductible, Payout(layer).yearly_limit < np.inf
    top = deductible + (Payout(layer).yearly_limit if is_limited else layer.limit)

    covered, exhausted = gross, np.zeros(hazard.draws)
    if top < np.inf:
        total = _YearlyTotal(layer, hazard, top, cells)
        exhausted = total.chance_of_reaching(top)
        if is_limited:
            covered = total.mean_up_to(top)

    deducted, attached = np.zeros(hazard.draws), -np.expm1(-hazard.intensity(layer.retention)[:, 0])
    if deductible > 0:
        if top > 4 * deductible:  # the lattice for the top is too coarse down here
            total = _YearlyTotal(layer, hazard, deductible, cells)
        deducted, attached = total.mean_up_to(deductible), total.chance_of_passing(deductible)

    ceded = np.where(covered - deducted > _ROUNDING * deducted, covered - deducted, 0.0)
    # The two chances can be equal, as for a very thin layer, and rounding must not then reverse them.
    return np.array([np.minimum(ceded, gross), attached, np.minimum(exhausted, attached)])


class _YearlyTotal:
    """The year's loss to a layer before its yearly terms, from 0 to `top`, in at least `cells` cells.

    `survival` has a row for each draw: the chance that the total passes a level, averaged over each cell.
    """

    def __init__(self, layer: Layer, hazard: Hazard, top: float, cells: int) -> None:
        # Claims that fill the layer make the survival jump at multiples of the limit. Those must be edges of cells.
        unit = layer.limit if layer.limit < np.inf else top
        self.cells_per_limit = 2.0 ** np.ceil(np.log2(cells * unit / top))
        self.step = unit / self.cells_per_limit
        size = int(np.ceil(top / self.step)) + 2
        counts = _claims_by_cell(layer, hazard, self.step, size)
        self.survival = _compound(counts, size, hazard.local.get("overdispersion"))

    def mean_up_to(self, level: float) -> np.ndarray:
        """The mean of the lesser of the total and `level`, which is the integral of the survival."""
        cell, part = divmod(level / self.step, 1)
        whole_cells = self.survival[:, : int(cell)].sum(axis=1)
        return np.asarray(self.step * (whole_cells + part * self._survival_within(int(cell), part / 2)))

    def chance_of_passing(self, level: float) -> np.ndarray:
        return self._survival_at(level * (1 + 1e-12))

    def chance_of_reaching(self, level: float) -> np.ndarray:
        return self._survival_at(level * (1 - 1e-12))

    def _survival_at(self, level: float) -> np.ndarray:
        cell, part = divmod(level / self.step, 1)
        return np.clip(self._survival_within(int(cell), part), 0, 1)

    def _survival_within(self, cell: int, part: float) -> np.ndarray:
        """At a `part` of the way through a cell, along a slope that is never taken across a jump."""
        if self.cells_per_limit < 2:
            return self.survival[:, cell]
        first = cell - cell % 2
        slope = self.survival[:, first + 1] - self.survival[:, first]
        return np.asarray(self.survival[:, cell] + (part - 0.5) * slope)


def _claims_by_cell(layer: Layer, hazard: Hazard, step: float, size: int) -> np.ndarray:
    """The yearly number of claims whose loss to the layer passes a level, averaged over each cell that one can reach.

    Such averages split each claim between the two nearest points of the lattice, and keep its mean.
    """
    width = min(layer.limit, size * step)
    later_cells = np.arange(1, round(width / step))
    levels = layer.retention + step * (later_cells[:, None] + _GAUSS_NODES)
    later = _counts_above(hazard, levels.ravel()).reshape(hazard.draws, *levels.shape).mean(axis=2)
    # Most claims may lie deep inside the first cell, where quadrature misses them. It gets what the exact mean leaves.
    first = layer_premium(hazard, layer.retention, width) / step - later.sum(axis=1)
    least, most = expected_count(hazard, layer.retention + step), expected_count(hazard, layer.retention)
    return np.column_stack([np.clip(first, least * (step <= width), most), later])


def _counts_above(hazard: Hazard, levels: np.ndarray) -> np.ndarray:
    """The expected count for each draw at each level, in one flat array."""
    draws, levels = np.repeat(np.arange(hazard.draws), len(levels)), np.tile(levels, hazard.draws)
    counts, length = np.empty(len(draws)), max(_BATCH // _parts_of_year(hazard), 1)
    for start in range(0, len(draws), length):
        batch = slice(start, start + length)
        counts[batch] = expected_count(hazard.subset(draws[batch]), levels[batch])
    return counts


def _compound(counts: np.ndarray, size: int, overdispersion: np.ndarray | None) -> np.ndarray:
    """The survival of the year's total in `size` cells, from the counts of single claims.

    If C(z) generates the counts, a Poisson total has the generating function G = exp(-(1 - z) C), and its survival
    has (1 - G) / (1 - z). Working with the survival keeps the digits of a layer that is seldom reached.
    """
    length = fft.next_fast_len(2 * size, real=True)
    radius = _DAMPING ** (1 / length)
    damping = radius ** np.arange(size)
    one_less_z = 1 - radius * np.exp(-2j * np.pi * fft.rfftfreq(length))
    exponent = one_less_z * fft.rfft(counts * damping[: counts.shape[1]], length)
    if overdispersion is not None:
        variance = overdispersion.reshape(-1, 1)
        exponent = special.log1p(variance * exponent) / variance  # NumPy's log1p loses small complex numbers
    survival = fft.irfft(-special.expm1(-exponent) / one_less_z, length)[:, :size] / damping
    return np.where(survival > _ROUNDING * survival[:, :1], survival, 0.0)
