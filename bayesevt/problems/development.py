"""What is not known of a development pattern, as parameters of the model."""

import numpy as np
import pandas as pd

from ..graph.recipe import Block
from ..priors.prior import Prior
from ..records.claims.development import AGE, steps_to_come

DEVELOPMENT = "development"


class PatternErrors:
    """For each step from one age to the next, the error in the log of the share that is known before it.

    Given each year's number of claims, the ages at which they became large say nothing of the rate. So what the
    triangle shows of each step can stand as its prior, and the yearly counts are not used twice.
    """

    name, dim = f"{DEVELOPMENT}_coef", f"{DEVELOPMENT}_term"

    def __init__(self, pattern: pd.DataFrame) -> None:
        self._steps = pattern[pattern["error"] > 0]
        self._errors = self._steps["error"].to_numpy()
        self.labels = [f"age {age} to {age + 1}" for age in self._steps["age"]]

    @property
    def block(self) -> Block:
        priors = tuple(Prior("Normal", mu=0, sigma=error) for error in self._errors)
        return Block(self.name, priors, False, np.zeros(len(priors)), np.diag(self._errors), is_from_data=True)

    def design(self, periods: pd.DataFrame) -> np.ndarray:
        return steps_to_come(periods[AGE].to_numpy(), self._steps)

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        return rng.normal(0, self._errors, (count, len(self._errors)))
