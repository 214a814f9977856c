"""A short verdict on the sampler's run."""

import html
import textwrap
from dataclasses import dataclass

import numpy as np

from ..fits.fit import AnyFit, fit_of
from ..inference.stacks import InferenceData

_LEAST_ENERGY_SHARE = 0.3


@dataclass(frozen=True, repr=False)
class Diagnosis:
    """True if the run can be trusted. `problems` says what is wrong and what to do; `notes` need no action."""

    ok: bool
    verdict: str
    problems: tuple[str, ...]
    notes: tuple[str, ...]
    divergences: int
    max_rhat: float
    min_ess: float

    def __bool__(self) -> bool:
        return self.ok

    def __repr__(self) -> str:
        items = (textwrap.fill(text, 100, initial_indent="- ", subsequent_indent="  ") for text in self.problems)
        return "\n".join([self.verdict, *items, *self.notes])

    def _repr_html_(self) -> str:
        items = "".join(f"<li>{html.escape(text)}</li>" for text in (*self.problems, *self.notes))
        colour = "#2e7d32" if self.ok else "#c62828"
        return (
            f'<div style="border-left:4px solid {colour};padding-left:1em"><b>{self.verdict}</b><ul>{items}</ul></div>'
        )


def diagnose(idata: InferenceData) -> Diagnosis:
    """Whether the sampler converged, and what to do if not. Whether the model suits the data is for `ppc`.

    Examples
    --------
    >>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
    >>> idata = be.GEV().fit(record, seed=1)
    >>> be.diagnose(idata).ok
    True
    """
    return diagnose_fit(fit_of(idata))


def diagnose_fit(fit: AnyFit) -> Diagnosis:
    found, run, stats = fit.convergence, fit.description["sampling"], fit.groups["sample_stats"]
    notes = [f"{fit.draws:,} draws, seed {run['seed']}."]
    if fit.is_attached and "margin_of" not in run:
        notes = [f"{fit.draws:,} draws, which were attached."]
        if "diverging" not in stats:
            notes.append("They came without a sampler's statistics, so divergences could not be counted.")
    if len(run["attempts"]) > 1:
        notes.append("The run was repeated with smaller steps after divergences or a stuck chain.")
    if "handed_over" in run:
        notes.append(f"The direct sampler handed over to NUTS, as {run['handed_over']}.")
    if "thin" in run:
        notes.append(f"The chains moved slowly, so they were run {run['thin']} times as long and thinned.")
    if "reached_max_treedepth" in stats and stats["reached_max_treedepth"].mean() > 0.01:
        notes.append("The sampler often hit its step limit. That costs time; covariates that overlap can cause it.")
    if "energy" in stats and stats.sizes.get("draw", 0) > 100:
        energy = stats["energy"]
        if np.min((energy.diff("draw") ** 2).mean("draw") / energy.var("draw")) < _LEAST_ENERGY_SHARE:
            notes.append(
                "The sampler moved slowly between the posterior's centre and tails. Confirm with more `draws`."
            )
    problems = tuple(map(" ".join, found.problems))
    return Diagnosis(
        found.ok,
        found.verdict,
        problems,
        tuple(notes),
        found.divergences,
        max(found.rhat.values()),
        min(found.ess.values()),
    )
