"""The cells' rows as a Dataset."""

import json
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from ..errors import warn
from ..quantities.levels import SUMMARY
from .layout import Layout
from .task import OK, TEXTS, Rows, Task


def gather(task: Task, layout: Layout, parts: Iterable[Rows]) -> xr.Dataset:
    numbers, *texts = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    shape = layout.frame.shape
    return as_dataset(task, layout, numbers.reshape(*shape, -1), [text.reshape(shape) for text in texts])


def as_dataset(task: Task, layout: Layout, numbers: Any, texts: Sequence[Any]) -> xr.Dataset:
    """The arrays are NumPy's or Dask's, in the shape of the frame."""
    frame, variables = layout.frame, {}
    placing = {name: text for name, text in layout.attrs.items() if name != "units"}
    for name, sizes in task.variables.items():
        values = numbers[..., task.slices[name]].reshape((*frame.shape, *sizes.values()))
        is_level = name in SUMMARY or name.startswith("change_")
        variables[name] = xr.Variable((*frame.dims, *sizes), values, dict(layout.attrs if is_level else placing))
    variables |= {name: xr.Variable(frame.dims, text) for name, text in zip(TEXTS, texts, strict=True)}
    attrs = {
        "model": json.dumps(task.model.specification.to_json()),
        "value": layout.value,
        "seed": task.seed,
        "ci_prob": task.ci_prob,
    }
    maker = task.make_record
    stated = {"at": task.at, "against": task.against, "blocks": maker.blocks, "months": maker.months, "run": maker.run}
    attrs |= {name: json.dumps(given, default=str) for name, given in stated.items() if given}
    return xr.Dataset(variables, {**frame.coords, **layout.beside, **task.coords}, attrs)


def warn_of_cells(result: xr.Dataset) -> None:
    status, notes = (pd.Series(result[name].to_numpy().ravel()) for name in ("status", "notes"))
    if len(failed := status[status != OK]):
        warn(f"{len(failed):,} of {len(status):,} cells have no levels; `status` says why. The first: {failed.iloc[0]}")
    if len(noted := notes[(notes != "") & (status == OK)]):
        warn(f"{len(noted):,} of {len(status):,} cells have `notes`. The most common: {noted.mode().iloc[0]}")
