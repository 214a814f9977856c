"""A user who slips in one input: a unit changed by 1,000 in a question or a prior, or by 10 in half of the record."""

import warnings
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from combinations.features import MAXIMA, VOLUMES
from combinations.history import simulate_history
from combinations.questions import Questions
from combinations.user import User
from warned import codes_of

import bayesevt as be

FACTORS = {"times 1,000": 1e3, "over 1,000": 1e-3}
GUARDS = {"far-from-record", "prior-conflict", "default-prior-conflict", "no-heavy-tail", "record-jump", "record-trend"}
GUARDS |= {"values-apart", "site-apart"}
REFUSED = "refused"
DRAWS = 100


@dataclass(frozen=True)
class Believer(User):
    priors: dict | None = None

    def model(self):
        plain = super().model()
        arguments = {**plain.formulas, **plain.specification.options, "priors": {**plain.priors, **self.priors}}
        return type(plain)(**arguments)


def said(call):
    """The codes of a call's warnings. That a short run did not converge tells nobody of a slip."""
    with warnings.catch_warnings(record=True) as heard:
        warnings.simplefilter("always")
        try:
            call()
        except be.BayesEVTError:
            return {REFUSED}
    return set(codes_of(heard)) - {"not-converged"}


def slips_of(case):
    """By its name, what each slip was told beyond what the right input is; and what the right inputs were told."""
    rng = np.random.default_rng(2)
    history = simulate_history(case, rng, large=False)
    questions = Questions(history, rng, 1000)
    user, fits = User(history, questions.belief()), []
    of_right_fit = said(lambda: fits.append(user.fit(DRAWS)))
    told, of_right_inputs = {}, set(of_right_fit)
    for name, ask in _questions(case, questions, user, fits[0]).items():
        of_right_inputs |= (right := said(partial(ask, 1.0)))
        told |= {f"{name} {words}": said(partial(ask, factor)) - right for words, factor in FACTORS.items()}
    for name, slipped in {**_with_slipped_priors(user, fits[0]), **_with_slipped_records(user)}.items():
        told[name] = said(partial(slipped.fit, DRAWS)) - of_right_fit
    return told, of_right_inputs


def _questions(case, questions, user, fit):
    """Each takes the factor by which one of its inputs is wrong."""
    at, level = questions.at(user, questions.future) or {}, questions.simulate(questions.future).level(5)

    def level_at(name, factor, at=at):
        return be.return_level_table(fit, 100, at=at | {name: at[name] * factor})

    asked = {"a level": lambda factor: be.return_period(fit, level * factor, at=at or None)}
    if not case.has(MAXIMA) and "lower" not in case:
        asked["a layer"] = lambda factor: be.net_premium(fit, level * factor, 20 * factor, at=at or None)
    if case.has(VOLUMES):
        asked["a volume"] = partial(level_at, case.volume)
    if "trend" in case:
        asked["a year"] = partial(level_at, user.trend)
    if "covariate" in case and "groups" in case:
        asked["an area"] = partial(level_at, "area", at=user.at(**questions.future))
    elif "covariate" in case:
        asked["a covariate"] = partial(level_at, "soi")
    return asked


def _with_slipped_priors(user, fit):
    """Each is of the default's own distribution, and knows its parameter to about 30%."""
    case, users = user.case, {}
    for words, factor in FACTORS.items():
        if "level_prior" in case:
            users[f"a prior on the level {words}"] = replace(user, belief=tuple(factor * np.array(user.belief)))
        for name in {"mu", "sigma", "rate", "index"} & set(fit.posterior.data_vars):
            value = float(fit.posterior[name].median())
            if case.has(("LogNormal", "LogPearson3")):  # whose sigma has no unit
                prior = be.Prior("Normal", mu=value + np.log10(factor), sigma=0.13) if name == "mu" else None
            elif name == "mu":
                prior = be.Prior("Normal", mu=value * factor, sigma=0.3 * abs(value) * factor)
            elif name == "rate" and "groups" not in case:
                prior = be.Prior("Gamma", mean=value * factor, cv=0.3)
            else:
                prior = be.Prior("LogNormal", mu=np.log(value * factor), sigma=0.3)
            if prior is not None:
                users[f"a prior on {name} {words}"] = Believer(user.history, user.belief, priors={name: prior})
    return dict(sorted(users.items()))


def _with_slipped_records(user):
    events, users = user.history.events, {}
    is_late = events["year"] > user.history.calendar["year"].median()
    for words, half in {"first": ~is_late, "second": is_late}.items():
        changed = {name: events[name].mask(half, 10 * events[name]) for name in ("value", "second") if name in events}
        history = replace(user.history, events=events.assign(**changed))
        users[f"the record's {words} half times 10"] = replace(user, history=history)
    return users
