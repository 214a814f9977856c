"""How the parameters vary from row to row: by their formulas."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np
import pandas as pd

from ..distributions.arrays import linear
from ..formulas.design import Design
from ..priors.entries import Priors
from ..priors.parameters import Parameter
from .draws import Local, Values

Designs = Mapping[str, np.ndarray]  # what the parameters depend on, at some rows


class Effects(Protocol):
    def at(self, values: Values, designs: Designs) -> Local:
        """The parameters at rows that are known by their designs."""

    def at_table(self, values: Values, table: pd.DataFrame) -> Local: ...


def scalar(values: Values, priors: Priors, name: str) -> np.ndarray:
    """A parameter's draws as a column, or its fixed value."""
    return values[name][:, None] if name in values else np.full((1, 1), priors[name])


class Regression:
    """Each parameter is its value at the mean covariates, moved by its formula. `latents` are passed on as they are."""

    def __init__(
        self, parameters: Mapping[str, Parameter], designs: Mapping[str, Design], priors: Priors, latents: Sequence[str]
    ) -> None:
        self._parameters, self._designs = parameters, designs
        self._priors, self._latents = priors, latents

    def at(self, values: Values, designs: Designs) -> Local:
        local: dict[str, Any] = {f"latent {name}": values[name][:, None] for name in self._latents}
        for name, parameter in self._parameters.items():
            shift = linear(designs[name], values[f"{name}_coef"]) if name in designs else None
            local[name] = parameter.shifted(scalar(values, self._priors, name), shift)
        return local

    def at_table(self, values: Values, table: pd.DataFrame) -> Local:
        return self.at(values, {name: design.matrix(table) for name, design in self._designs.items()})
