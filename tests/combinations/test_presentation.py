"""How a record is written down changes no answer. The records are short, so that the default priors count."""

import arviz as az
import numpy as np
import pytest
from combinations.covering import EVERY_VALUE, QUICK, parameters
from combinations.history import simulate_history
from combinations.presentations import recased, renamed, shuffled_in_other_units
from combinations.questions import Questions, spread
from combinations.user import User

import bayesevt as be

ASKED = ("frequency of a common level", "frequency at the last volume", "5-year quantile", "premium", "a new site")


@pytest.mark.parametrize("case", parameters(EVERY_VALUE, QUICK[:1]))
def test_presentation_changes_no_answer(case, tmp_path):
    rng = np.random.default_rng(1)
    history = simulate_history(case, rng, large=False)
    questions = Questions(history, rng, 4000)
    user = User(history, questions.belief())
    asked = [question for question in questions.all() if question.name in ASKED]

    def answers(user, fit):
        return {question.name: question.ask(user, fit) for question in asked}

    # Names do not reach the sampler, so even the shortest run must give the very same draws.
    short = {"draws": 10, "tune": 20}
    fit = user.fit(**short)
    expected = answers(user, fit)
    be.save(fit, tmp_path / "fit.nc")
    for change, found in {
        "saved": answers(user, be.load(tmp_path / "fit.nc")),
        "renamed": answers(renamed(user), renamed(user).fit(**short)),
        "recased": answers(recased(user), recased(user).fit(**short)),
    }.items():
        for name, draws in found.items():
            np.testing.assert_allclose(draws, expected[name], rtol=1e-9, err_msg=f"{change}: {name}")

    # Order and units change the rounding of sums, and with it the chains.
    other = shuffled_in_other_units(user)
    expected, found = answers(user, user.fit(draws=400)), answers(other, other.fit(draws=400))
    for name in expected:
        first, second = expected[name], found[name]
        tolerance = 6 * np.hypot(median_error(first), median_error(second))
        assert abs(np.median(first) - np.median(second)) < tolerance, name


def median_error(draws):
    """The Monte Carlo error of the median, which is 1.25 times that of a normal mean."""
    values = draws.transpose("chain", "draw", ...).to_numpy().reshape(draws.sizes["chain"], -1)
    return 1.25 * spread(values) / np.sqrt(min(az.ess(values, method="bulk"), values.size))
