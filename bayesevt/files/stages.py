"""USGS peaks that have a stage but no discharge: on which side of a perception threshold they lie."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from ..frames.columns import as_numbers
from ..frames.source import QUANTITY

STAGE, STAGE_CODE = "gage_ht", "gage_ht_cd"  # as the older formats call them
# The codes of a stage that says little of the flow, and their qualifiers in the API.
_MISLEADING = {"BACKWATER": "1", "DIFFDATUM": "3"}
_SCATTER = 0.05  # of the range of a site's stages: by so much may equal flows differ in stage


class Sides(NamedTuple):
    above: np.ndarray
    below: np.ndarray


def with_stages_beside(table: pd.DataFrame) -> pd.DataFrame:
    """The API gives a peak's stage a row of its own. Here every peak has one row, even if it has only a stage."""
    if QUANTITY not in table or not {"flow", "stage"} <= set(table[QUANTITY]):
        return table
    peak = pd.MultiIndex.from_frame(table[["site", "water_year"]])
    is_flow = (table[QUANTITY] == "flow").to_numpy()
    is_stage = (table[QUANTITY] == "stage").to_numpy() & ~table.duplicated(["site", "water_year", QUANTITY]).to_numpy()
    qualifiers = table.get("qualifier", pd.Series("", table.index)).astype(object).fillna("").str.upper()
    codes = qualifiers.map(lambda cell: ",".join(code for word, code in _MISLEADING.items() if word in cell))
    stages = table[["stage"]].assign(code=codes, peak_code=table["code"]).set_axis(peak)[is_stage].reindex(peak)
    stands_alone = is_stage & ~peak.isin(peak[is_flow]) & table["site"].isin(table["site"][is_flow]).to_numpy()
    is_bare = table["flow"].isna().to_numpy() & table["code"].isna().to_numpy()
    beside = {STAGE: stages["stage"].to_numpy(), STAGE_CODE: stages["code"].to_numpy(), QUANTITY: "flow"}
    return table.assign(**beside, code=table["code"].mask(is_bare, stages["peak_code"].to_numpy()))[
        is_flow | stands_alone
    ]


def sides_of(peaks: pd.DataFrame, thresholds: np.ndarray, coded: dict[str, np.ndarray]) -> Sides:
    """Of the peaks that have a threshold and no discharge. One that nothing places is on neither side.

    A historic flood was recorded because it was large, so it lies above unless its stage plainly says otherwise.
    """
    flows, stages = as_numbers(peaks, "flow"), _telling_stages(peaks)
    above, below = np.zeros((2, len(peaks)), bool)
    is_open = np.isnan(flows) & ~np.isnan(thresholds) & ~(coded["3"] | coded["O"] | coded["4"])
    is_measured = ~np.isnan(flows + stages) & ~(coded["1"] | coded["4"] | coded["8"])
    first_gauged = peaks["year"].where(~np.isnan(flows) & ~coded["7"]).groupby(peaks["site"].to_numpy())
    has_stage = peaks[STAGE].notna() if STAGE in peaks else False
    is_historic = coded["7"] | (has_stage & (peaks["year"] < first_gauged.transform("min"))).to_numpy()
    rows_of = peaks.groupby("site").indices
    for row in np.flatnonzero(is_open):
        own = rows_of[peaks["site"].iloc[row]]
        measured = own[is_measured[own]]
        is_large = flows[measured] >= thresholds[row]
        reaches_a_large_one = bool(np.any(stages[measured][is_large] <= stages[row]))
        scatter = _SCATTER * np.ptp(stages[measured]) if measured.size else 0.0
        below[row] = not reaches_a_large_one and np.any(stages[measured][~is_large] > stages[row] + scatter)
        above[row] = not below[row] and (is_historic[row] or reaches_a_large_one)
    return Sides(above, below)


def _telling_stages(peaks: pd.DataFrame) -> np.ndarray:
    """NaN for one under backwater, or from another site or datum."""
    if STAGE not in peaks:
        return np.full(len(peaks), np.nan)
    codes = peaks.get(STAGE_CODE, pd.Series("", peaks.index)).astype(object).fillna("").astype(str)
    misleads = codes.str.contains("|".join(_MISLEADING.values())).to_numpy(bool)
    return np.where(misleads, np.nan, pd.to_numeric(peaks[STAGE], errors="coerce").to_numpy(float))
