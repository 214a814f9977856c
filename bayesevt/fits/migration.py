"""Descriptions of fits in earlier formats, brought up to today's."""

import copy
from typing import Any

import numpy as np
import xarray as xr

from ..records.exposure import VOLUME
from ..records.record import PERIOD


def migrated(description: dict[str, Any], constant: xr.Dataset) -> dict[str, Any]:
    return _from_version_1(description, constant) if description["format_version"] == 1 else description


def _from_version_1(description: dict[str, Any], constant: xr.Dataset) -> dict[str, Any]:
    """Version 1 left to convention what a record now states. Its draws keep their meaning once that is written down."""
    description = copy.deepcopy(description)
    settings, periods = description["record"]["settings"], description["record"]["tables"].get(PERIOD, [])
    settings["first_format"] = True
    for column in (column for column in periods if column["name"] == VOLUME):
        settings |= {"volume": VOLUME, "volume_is_share": bool(np.max(constant[column["variable"]].to_numpy()) == 1)}
    return description
