"""What a graph is made from. Unlike the graph itself, this does without PyMC."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from ..priors.parameters import Parameter
from .blocks import Block

SITE = "site"  # the key of the row-to-site index among a set of rows' designs
CHECKSUM = "model_checksum"  # data that PyMC stores beside the draws, so that `attach` knows what made them


def is_changeable(name: str, parameters: Iterable[str]) -> bool:
    """Whether an input is data in a readable model. The others are constants of its graph."""
    designs = (f"{parameter}_{rows}design" for parameter in parameters for rows in ("", "period_"))
    return name in ("observed_values", "count_observed", "period_years", *designs)


class Recipe(NamedTuple):
    """`inputs` are all the numbers, by name. A `readable` model is for a person, and the other kind for our sampler."""

    inputs: Mapping[str, np.ndarray]
    parameters: Mapping[str, Parameter]
    blocks: Mapping[str, Block]
    coords: Mapping[str, Any]
    readable: bool
    checksum: int | None  # of a readable model
    prefix: str = ""  # of its names, where it is one part of a model
