"""The multiple Grubbs-Beck test for low floods (Cohn and others 2013; Bulletin 17C, appendix 6)."""

import functools

import numpy as np

from ..distributions.arrays import quietly

FEWEST = 10
_OUTWARD, _INWARD = 0.005, 0.1  # the levels of the sweep from the median outward, and from the smallest peak inward
_ZERO = 1e-12  # of the largest peak. A zero has no log, so it stands in the test as a tiny flow
_SAMPLES, _AT_ONCE = 100_000, 1_000_000


def low_flood_threshold(peaks: np.ndarray) -> float | None:
    """The smallest peak that is kept, or None if all are. A zero is always low."""
    ordered = np.sort(peaks)
    zeros = int(np.sum(ordered <= 0))
    if zeros == len(ordered):
        return None
    logs = np.log(np.maximum(ordered, _ZERO * ordered[-1]))
    far_out, out = _statistics(logs) < _critical_values(len(ordered))
    outward = np.flatnonzero(far_out).max(initial=-1) + 1
    inward = np.argmin(np.append(out, False))
    count = max(outward, inward, zeros)
    return float(ordered[count]) if 0 < count < len(ordered) and ordered[count] > ordered[0] else None


@quietly
def _statistics(ordered: np.ndarray) -> np.ndarray:
    """For the lower half of each row: how many standard deviations of the larger values it lies from their mean."""
    centred, half = ordered - ordered[..., -1:], ordered.shape[-1] // 2
    larger = ordered.shape[-1] - 1 - np.arange(half)
    sums, squares = (np.cumsum(x[..., :0:-1], axis=-1)[..., : -half - 1 : -1] for x in (centred, centred**2))
    return np.asarray((centred[..., :half] - sums / larger) / np.sqrt((squares - sums**2 / larger) / (larger - 1)))


@functools.cache
def _critical_values(size: int) -> np.ndarray:
    """By simulation with a fixed seed, so that a record always gets the same answer."""
    rng, samples = np.random.default_rng(0), min(_SAMPLES, max(10_000, 10 * _AT_ONCE // size))
    step = max(1, _AT_ONCE // size)
    parts = [
        _statistics(np.sort(rng.standard_normal((step, size), np.float32), axis=1)) for _ in range(-(-samples // step))
    ]
    return np.asarray(np.quantile(np.concatenate(parts), [_OUTWARD, _INWARD], axis=0))
