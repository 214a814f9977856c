"""The point that a study asks about, checked against its problem before any time is spent."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from ..detect.names import CAP, VOLUME
from ..errors import BayesEVTError, listing, require_choice, unknown, warn
from ..fits.running import AnyProblem
from ..formulas.design import describe_point
from ..frames.columns import is_spelt_like, number_or_name, spelt_like
from ..problems.joint.problem import JointProblem
from ..problems.problem import Problem
from ..quantities.levels import DEFAULT_PERIODS, checked_periods
from .runs import Run
from .study import Numbers, Point
from .tables import SideTables

PERIODS = tuple(sorted({*DEFAULT_PERIODS, 25}))


def point_of(run: Run, problem: AnyProblem) -> dict[str, Any] | None:
    """None is every site of a pooled fit. What is assumed goes into the study."""
    question, ceilings = run.study.question, _ceilings(run)
    if isinstance(problem, JointProblem):
        point = _joint_point(problem, question.at, question.periods)
    else:
        point = asked_point(problem, question.at, question.periods)
        stated = [*ceilings, *(problem.qualifiers if run.study.layers.profile else ())]
        if twice := [name for name in point if name in stated]:
            raise BayesEVTError(f"`at` gives {listing(twice)}, and so does `profile` or `keep_caps`. Keep one of them.")
    assumed = {name: str(x) for name, x in point.items() if not is_spelt_like(name, *question.at)}
    if question.at:
        run.study = run.study.stating(at={**question.at, **assumed})
    run.choose(at=assumed)
    point |= ceilings
    return None if isinstance(problem, Problem) and problem.pools and not point else point


def _ceilings(run: Run) -> dict[str, Any]:
    layers = run.study.layers
    ceilings: dict[str, Any] = {} if layers.keep_caps is None else {CAP: layers.keep_caps}
    if layers.profile is not None:
        profile = SideTables(run).read(layers.profile, "profile")
        name = CAP if spelt_like(profile, CAP) else "maximum"
        if ceilings.pop(name, True) is False:
            raise BayesEVTError("`profile` gives the coming caps. Leave out `keep_caps=false`.")
        ceilings[name] = profile
    return ceilings


def asked_point(
    problem: Problem, at: Point, periods: Numbers = (), latest: Mapping[str, Any] | None = None
) -> dict[str, Any]:
    """The covariates that were not asked for are as in the last observation, unless `latest` has them."""
    checked_periods(periods or PERIODS, "mean", problem.blocks_per_year)
    example, names = (problem.record.sites if problem.pools else problem.record.rows)[:1], _askable(problem)
    if at and not names:
        raise BayesEVTError("`at` has no meaning here, as the model has no covariates. Add `mu`, or omit `at`.")
    point = {}
    for name, text in at.items():
        name = name if name in names else next((x for x in names if is_spelt_like(x, name)), name)
        require_choice("covariate", name, names)
        point[name] = _like(text, example[name].iloc[0] if name in example and len(example) else 0)
    assumed = {} if problem.pools else _assumed(problem, point)
    assumed = {name: (latest or {}).get(name, value) for name, value in assumed.items()}
    volumes = problem.arrivals.volumes.names_in(list(assumed)) if problem.by_threshold else []
    if covariates := {name: x for name, x in assumed.items() if name not in volumes}:
        where = describe_point(covariates)
        warn("point-assumed", f"The answers hold at {where}, as in the last observation. Choose others with `at`.")
    for name in volumes if volumes and not problem.arrivals.volumes.coming_is_stated else ():
        volume = describe_point({name: assumed[name]})
        warn(
            "volume-assumed", f"The answers hold at {volume}, the last volume recorded. Give the coming one with `at`."
        )
    for design in problem.designs.values():
        if all(name in point or name in example for name in design.columns) and len(example):
            design.matrix(example.assign(**point))
    if problem.pools and problem.sites.coordinates and not set(point).isdisjoint(problem.qualifiers):
        problem.sites.coordinates.points(pd.DataFrame(point, [0]))
    return assumed | point


def _joint_point(problem: JointProblem, at: Point, periods: Numbers) -> dict[str, Any]:
    covariates = sorted({name for margin in problem.margins for name in margin.covariates})
    for name in (name for name in at if not is_spelt_like(name, *covariates)):
        raise unknown("covariate", name, covariates)
    point: dict[str, Any] = {}
    for margin in problem.margins:
        own = {name: text for name, text in at.items() if is_spelt_like(name, *margin.covariates)}
        point |= asked_point(margin, own, periods, problem.latest())
    return point


def _askable(problem: Problem) -> list[str]:
    """The names that `at` can give."""
    record, year = problem.record, problem.year
    names = [*problem.covariates, *problem.qualifiers, *filter(None, [record.group])]
    if problem.covariates and not problem.pools:
        names += [name for name in record.rows.columns if name in year.clocks or year.calendar.is_seasonal(name)]
    if problem.by_threshold:
        names += [CAP, *["maximum"] * (record.settings.maximum is not None)]
        names += [VOLUME, *filter(None, [problem.arrivals.volumes.column])]
    return list(dict.fromkeys(names))


def _assumed(problem: Problem, point: dict[str, Any]) -> dict[str, Any]:
    """The part of the record's last point that the one asked for neither gives nor settles."""
    settled = set(point)
    if problem.by_threshold and problem.arrivals.volumes.names_in(list(point)):
        settled |= set(problem.arrivals.volumes.names_in([VOLUME, str(problem.arrivals.volumes.column)]))
    if not settled.isdisjoint(problem.year.clocks):
        settled |= {name for name in problem.covariates if name in problem.year.calendar.seasons.naming_the_year}
    return {name: value for name, value in problem.latest().items() if name not in settled}


def _like(text: str, example: Any) -> Any:
    """A study's text as a number, unless the covariate holds text."""
    return text if isinstance(example, str) else number_or_name({"true": "1", "false": "0"}.get(text.lower(), text))
