"""A user's table of the coming year's maxima or policy limits."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ..errors import BayesEVTError, listing, warn
from ..problems.mixes import mix_of
from ..records.amounts import as_shares, number_or_name
from ..records.claims import CAP
from ..records.columns import as_numbers, as_table, spelt_like

COMING_CAP = "coming cap"
_LIKE_A_CEILING = re.compile(r"limit|\bcaps?\b|max|\b[pe]ml\b", re.I)
_PROFILE = (
    "A profile has a row for each band: its top in a column {name!r}, and either its `share` of the claims over the "
    "threshold, or its premium or number of risks in two columns, `past` and `coming`."
)


def paired_profile(maximum: Any, cap: Any) -> pd.DataFrame | None:
    """The profile that has a column for each ceiling, if one is given."""
    for given, other in ((maximum, cap), (cap, maximum)):
        table = as_profile(given, CAP) if isinstance(given, Mapping | pd.DataFrame) else pd.DataFrame()
        if spelt_like(table, "maximum") and spelt_like(table, CAP):
            if other is not None and other is not given and other is not True:
                raise BayesEVTError("The profile has both `maximum` and `cap`, so give neither beside it.")
            return table
    return None


def read_pairs(profile: pd.DataFrame, column: str) -> pd.DataFrame:
    """Each row is a kind of risk, with its maximum, its cap and its share."""
    if (share := spelt_like(profile, "share")) is None:
        raise BayesEVTError("A profile with both `maximum` and `cap` needs each row's `share` of the claims.")
    words = {column: "maximum", COMING_CAP: CAP}
    pairs = pd.DataFrame({name: _tops(profile, str(spelt_like(profile, word))) for name, word in words.items()})
    shares = as_shares(profile, share)
    if pairs.isna().any(axis=None) or not np.all(shares >= 0):
        raise BayesEVTError("Each row needs a maximum, a cap and a share of 0 or more. Check the profile.")
    _require_whole(shares, "maximum")
    return mix_of(pairs, shares)


def _tops(profile: pd.DataFrame, column: str) -> np.ndarray:
    amounts = [number_or_name(x) if isinstance(x, str) else x for x in profile[column]]
    return as_numbers(profile.assign(**{column: amounts}), column, infinite=True)


def _require_whole(shares: np.ndarray, word: str) -> None:
    if not any(np.isclose(shares.sum(), whole, rtol=0.02) for whole in (1, 100)):
        raise BayesEVTError(
            f"The profile's shares add up to {shares.sum():g}, and not to 1 or 100. {_PROFILE.format(name=word)}"
        )


def read_profile(profile: pd.DataFrame, name: str, word: str) -> np.ndarray:
    """Rows, in rising order of the bands: their tops; and their shares, or their past and their coming volumes."""
    top, share, past, coming = (spelt_like(profile, x) for x in (word, "share", "past", "coming"))
    top = top or spelt_like(profile, name)
    if top is None or not len(profile) or (share is None) == (past is None or coming is None):
        raise BayesEVTError(f"{_PROFILE.format(name=word)} This one has: {listing(profile.columns)}.")
    if unread := [x for x in profile.columns.drop(top) if _LIKE_A_CEILING.search(str(x))]:
        warn(f"The profile's {listing(map(repr, unread))} is not read. Ceilings go in the columns `maximum` and `cap`.")
    tops = _tops(profile, top)
    amounts = np.array([as_shares(profile, x) for x in ([share] if share else [str(past), str(coming)])])
    if np.isnan(tops).any() or len(set(tops)) < len(tops) or not np.all(amounts >= 0) or not amounts[-1].any():
        raise BayesEVTError(f"Each band needs a {word} of its own, and amounts of 0 or more. Check the profile.")
    if share is not None:
        _require_whole(amounts[0], word)
    return np.vstack([tops, amounts])[:, np.argsort(tops)]


def as_profile(given: Any, word: str) -> pd.DataFrame:
    if isinstance(given, Mapping) and all(np.ndim(share) == 0 for share in given.values()):
        given = pd.Series(given)
    return (
        pd.DataFrame({word: given.index, "share": given.to_numpy()})
        if isinstance(given, pd.Series)
        else as_table(given)
    )
