"""Few cases in which every feasible pair of values occurs."""

import itertools
import random
from collections import Counter

import pytest
from combinations.features import DEAR, FEATURES, MEANINGLESS, REFUSED, Case

TRIES = 4
RULES = MEANINGLESS + REFUSED
VALUES = [value for values in FEATURES.values() for value in values]
# The features with most values come first, as their pairs need most cases.
PAIRS = [
    frozenset(pair)
    for first, second in itertools.combinations(sorted(FEATURES.values(), key=len, reverse=True), 2)
    for pair in itertools.product(first, second)
]


def pairs_of(case):
    return {frozenset(pair) for pair in itertools.combinations(case, 2)}


def barred(chosen, rules=RULES):
    return any(all(not chosen.isdisjoint(side) for side in rule.sides) for rule in rules)


def complete(chosen, rules=RULES, rank=lambda value, chosen: 0):
    """A case with the chosen values that breaks no rule, or None if there is none. Lower ranks are tried first."""
    chosen, ruled_out = set(chosen), set()
    for rule in rules:
        unmet = [side for side in rule.sides if chosen.isdisjoint(side)]
        if not unmet:
            return None
        if len(unmet) == 1:
            ruled_out.update(unmet[0])
    open_features = [values for values in FEATURES.values() if chosen.isdisjoint(values)]
    if not open_features:
        return Case(*(value for value in VALUES if value in chosen))
    choices = [[value for value in values if value not in ruled_out] for values in open_features]
    # A feature with one choice or none goes first, which finds a dead end at once.
    values = min(choices, key=lambda values: min(len(values), 2))
    for value in sorted(values, key=lambda value: rank(value, chosen)):
        if case := complete(chosen | {value}, rules, rank):
            return case
    return None


def cover():
    """Greedily: start from a pair that is missing, and add the values that bring most of the other missing ones."""
    rng, cases, missing = random.Random(0), [], set(PAIRS)

    def rank(value, chosen):
        return -sum(frozenset((value, other)) in missing for other in chosen), rng.random()

    for pair in PAIRS:
        if pair in missing and complete(pair):
            tries = [complete(pair, rank=rank) for _ in range(TRIES)]
            cases.append(max(tries, key=lambda case: len(missing & pairs_of(case))))
            missing -= pairs_of(cases[-1])
    counts = Counter(pair for case in cases for pair in pairs_of(case))
    for case in list(cases):
        if all(counts[pair] > 1 for pair in pairs_of(case)):
            cases.remove(case)
            counts.subtract(pairs_of(case))
    return cases


def showing(values, cases):
    """A few of the cases, cheap ones where possible, among which each of the values occurs."""
    missing, found = set(values), []

    def worth(case):
        return len(missing.intersection(case)) / 20 ** sum(barred(set(case), [rule]) for rule in DEAR)

    while missing:
        found.append(max(cases, key=worth))
        assert missing.intersection(found[-1]), f"No case has {missing}."
        missing -= set(found[-1])
    return found


def parameters(cases, quick, slow=()):
    """The cases for `parametrize`. All but the quick ones are left to the whole run."""
    marks = dict.fromkeys(quick, ()) | dict.fromkeys(slow, pytest.mark.slow)
    return [pytest.param(case, id=str(case), marks=marks.get(case, pytest.mark.whole)) for case in cases]


CASES = cover()
EVERY_VALUE = showing(VALUES, CASES)
# Chosen among those, so that the quick tests share their compiled models.
QUICK = showing(["GEV", "PointProcess", "PortfolioPareto", "lower", "winter", "exposure", "level_prior"], EVERY_VALUE)
