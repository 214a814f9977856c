"""Whether a run of NUTS can be trusted, in plain words."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import xarray as xr

from .mixing import mixing

RHAT_LIMIT = 1.01
ESS_LIMIT = 400
THIN = 3
_AT_ONCE = 32
_SHAPE_REMEDY = "Check the data for errors, then simplify the model or give firmer priors, above all on the shape."


@dataclass(frozen=True)
class Convergence:
    """R-hat and the effective sample size of each scalar parameter, and the count of divergences."""

    rhat: dict[str, float]
    ess: dict[str, float]
    divergences: int
    draws: int
    divergence_remedy: str = _SHAPE_REMEDY

    @classmethod
    def of_scalars(cls, scalars: Mapping[str, np.ndarray], divergences: int) -> "Convergence":
        """From (chain, draw) arrays. A parameter that never moved, or has too few draws to judge, fails."""
        arrays = list(scalars.values())
        rhat, ess = np.full((2, len(arrays)), np.nan)
        for first in range(0, len(arrays) if arrays[0].shape[1] >= 8 else 0, _AT_ONCE):
            with np.errstate(all="ignore"):
                rhat[first : first + _AT_ONCE], ess[first : first + _AT_ONCE] = mixing(
                    np.array(arrays[first : first + _AT_ONCE])
                )
        found = np.where(np.isfinite(rhat), rhat, np.inf), np.where(np.isfinite(ess + rhat), ess, 0.0)
        rhats, sizes = (dict(zip(scalars, x.tolist(), strict=True)) for x in found)
        return cls(rhats, sizes, divergences, arrays[0].size)

    @property
    def problems(self) -> list[tuple[str, str]]:
        """What is wrong, and what to do about it."""
        found = []
        if self.divergences:
            found.append((
                f"The sampler lost its way in {self.divergences:,} of {self.draws:,} draws (divergences), "
                "so part of the posterior may be missing.",
                self.divergence_remedy,
            ))  # fmt: skip
        worst = max(self.rhat, key=self.rhat.__getitem__)
        if self.rhat[worst] > RHAT_LIMIT:
            found.append((
                f"The chains disagree about {worst} (R-hat {self.rhat[worst]:.3f}, where {RHAT_LIMIT} is the limit).",
                "Run longer, with more `tune` and `draws`. If that does not help, give firmer priors.",
            ))  # fmt: skip
        least = min(self.ess, key=self.ess.__getitem__)
        if self.ess[least] < ESS_LIMIT:
            found.append((
                f"The draws of {least} are worth only {self.ess[least]:.0f} independent ones "
                f"(ESS, where {ESS_LIMIT} are needed), so intervals are imprecise.",
                "Ask for more `draws`.",
            ))  # fmt: skip
        return found

    @property
    def ok(self) -> bool:
        return not self.problems

    @property
    def merely_slow(self) -> bool:
        """Whether the run fell short, but one that is `THIN` times as long, and thinned, should pass."""
        within_reach = min(self.ess.values()) * THIN > ESS_LIMIT and self.draws >= 5 * ESS_LIMIT
        return within_reach and not self.divergences and not self.ok

    @property
    def verdict(self) -> str:
        if not self.ok:
            return "The fit did not converge; do not rely on its numbers."
        return (
            f"Converged: no divergences, R-hat at most {max(self.rhat.values()):.3f}, "
            f"effective sample size at least {min(self.ess.values()):,.0f}."
        )

    def __str__(self) -> str:
        return " ".join([self.verdict, *map(" ".join, self.problems)])


def scalar_draws(posterior: xr.Dataset) -> Iterator[tuple[str, np.ndarray]]:
    """Each scalar of a posterior as a (chain, draw) array, with a label such as `mu_coef[year]`."""
    for name, variable in posterior.variables.items():
        if not {"chain", "draw"} <= set(variable.dims):
            continue
        variable = variable.transpose("chain", "draw", ...)
        values, axes = variable.to_numpy(), [posterior[dim].to_numpy() for dim in variable.dims[2:]]
        for index in np.ndindex(values.shape[2:]):
            labels = ", ".join(str(axis[position]) for axis, position in zip(axes, index, strict=True))
            yield f"{name}[{labels}]" if index else str(name), values[(..., *index)]
