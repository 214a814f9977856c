"""How the claims divide among maxima or policy limits."""

import numpy as np
import pandas as pd

SHARE = "share of the claims"
_LARGEST_KEPT, _STEPS = 16, 48


def mix_of(ceilings: pd.DataFrame, counts: np.ndarray) -> pd.DataFrame:
    """A row for each distinct row of `ceilings`, with its share of the `counts`."""
    ceilings, counts = ceilings[counts > 0], counts[counts > 0]
    columns = {name: _coarsened(column.to_numpy(float), counts) for name, column in ceilings.items()}
    table = pd.DataFrame(columns | {SHARE: counts / counts.sum()})
    return table.groupby(list(columns), as_index=False).sum()


def _coarsened(ceilings: np.ndarray, counts: np.ndarray) -> np.ndarray:
    """Each band costs every answer time, so close ones are merged. The largest decide the high layers, and stay."""
    distinct = np.unique(ceilings)
    if len(distinct) <= _LARGEST_KEPT + _STEPS:
        return ceilings
    is_small, merged = ceilings < distinct[-_LARGEST_KEPT], ceilings.copy()
    small, weights = ceilings[is_small], counts[is_small]
    _, bands = np.unique(np.digitize(small, np.geomspace(small.min(), small.max(), _STEPS)), return_inverse=True)
    merged[is_small] = (np.bincount(bands, weights * small) / np.bincount(bands, weights))[bands]
    return merged
