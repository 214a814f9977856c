import itertools
import warnings

import numpy as np
import pytest
from combinations.covering import MEANINGLESS, REFUSED, complete
from combinations.history import simulate_history
from combinations.user import User

import bayesevt as be


def refused_cases(rule):
    """The plainest case for each way to break this rule and no other."""
    others = MEANINGLESS + [other for other in REFUSED if other is not rule]
    return [case for values in itertools.product(*rule.sides) if (case := complete(values, others))]


def test_every_refusal_has_a_case():
    assert not [rule.sides for rule in REFUSED if not refused_cases(rule)]


@pytest.mark.usefixtures("no_sampling")
@pytest.mark.parametrize(
    ("case", "message"),
    [
        pytest.param(case, rule.why, id=str(case), marks=pytest.mark.whole if index else ())
        for rule in REFUSED
        for index, case in enumerate(refused_cases(rule))
    ],
)
def test_it_is_refused_for_the_right_reason(case, message):
    user = User(simulate_history(case, np.random.default_rng(0), large=False), belief=(150, 10))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", be.BayesEVTWarning)
        with pytest.raises(be.BayesEVTError, match=message):
            user.fit(draws=10)
