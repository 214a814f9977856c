import itertools

import pytest
from combinations.covering import CASES, PAIRS, RULES, VALUES, barred, complete, pairs_of
from combinations.features import DEAR, FEATURES, Rule
from combinations.truth import LAWS

import bayesevt as be


def test_every_model_is_crossed_and_has_a_truth():
    models = {name for name in be.__all__ if isinstance(getattr(be, name), type) and hasattr(getattr(be, name), "fit")}
    # Joint takes two of the others as its margins, and tests/joint crosses it with them.
    assert models - {"Joint"} == set(FEATURES["model"]) == set(LAWS)


def test_values_are_spelt_once_and_rules_spell_them_right():
    assert len(set(VALUES)) == len(VALUES)
    assert {value for rule in RULES + DEAR for side in rule.sides for value in side} <= set(VALUES)


def test_no_case_breaks_a_rule():
    assert not [str(case) for case in CASES if barred(set(case))]


def test_every_pair_occurs_unless_the_rules_leave_no_case_for_it():
    occurring = set().union(*map(pairs_of, CASES))
    assert not [sorted(pair) for pair in PAIRS if pair not in occurring and complete(pair)]


@pytest.mark.parametrize("pair", [("GEV", "lower"), ("GEV", "upper"), ("Burr", "trend"), ("Burr", "lower")])
def test_the_search_misses_no_case(pair):
    """The claim above rests on it. These rules have dead ends that show only after a choice."""
    rules = [Rule("", "lower", "steady"), Rule("", "GEV", "lower", "trend"), Rule("", "covariate", FEATURES["seasons"])]
    rules += [Rule("", "Burr", "trend", FEATURES["months"])]
    every = itertools.product(*list(FEATURES.values())[:5])
    exists = any(set(pair) <= set(case) and not barred(set(case), rules) for case in every)
    assert (complete(pair, rules) is not None) == exists
