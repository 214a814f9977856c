"""Each answer from a long record agrees with years that are simulated from the record's own truth."""

from dataclasses import replace

import numpy as np
import pytest
from combinations.covering import CASES, QUICK, parameters
from combinations.features import MAXIMA, Case
from combinations.history import simulate_history
from combinations.presentations import PRESENTATIONS
from combinations.questions import Questions, spread
from combinations.user import User

import bayesevt as be

# An evenly spread record keeps a fit within about one posterior spread. Simulated years are independent, and their
# error is itself estimated from 20 batches, so it needs the wider margin.
SPREADS, ERRORS = 3, 6
YEARS = 20_000


def fitted(case, present=replace):
    rng = np.random.default_rng(0)
    history = simulate_history(case, rng, large=True)
    questions = Questions(history, rng, YEARS)
    user = present(User(history, questions.belief()))
    return questions, user, user.fit(draws=250)


def wrong_answers(question, user, fit):
    draws, (true, error) = question.ask(user, fit), question.truth()
    tolerance = np.hypot(SPREADS * spread(draws), ERRORS * error)
    answers = {"draws": np.median(draws)} | question.twins(user, fit)
    return [
        f"{question.name} ({source}) is {found:.4g}, not {true:.4g} +- {tolerance:.2g}"
        for source, found in answers.items()
        if not abs(found - true) <= tolerance < np.inf
    ]


@pytest.mark.parametrize("case", parameters(CASES, QUICK, slow=QUICK[1:]))
def test_answers_agree_with_simulated_years(case, tmp_path):
    # The cases take turns, which tries every presentation widely at no cost in fits.
    turn = CASES.index(case)
    questions, user, fit = fitted(case, PRESENTATIONS[turn % len(PRESENTATIONS)])
    if turn % (len(PRESENTATIONS) + 1) == 0:
        be.save(fit, tmp_path / "fit.nc")
        fit = be.load(tmp_path / "fit.nc")
    asked = list(questions.all())
    assert not [line for question in asked for line in wrong_answers(question, user, fit)]

    # A vague posterior would agree with anything. The left side is mostly a fifth of the median, and up to a
    # half for annual maxima, which are few but have no year or volume to get wrong.
    frequency = asked[0].ask(user, fit)
    widest = 0.8 if case.has(MAXIMA) and "yearly" in case else 0.5
    assert SPREADS * spread(frequency) < widest * np.median(frequency)
    if "level_prior" in case:
        believed = next(question for question in asked if question.name == "believed level")
        assert spread(believed.ask(user, fit)) < 1.5 * user.belief[1]


def test_a_volume_that_is_wrong_by_half_is_caught():
    questions, user, fit = fitted(Case("Pareto", volume="exposure", fixed="fixed"))
    question = next(questions.all())
    assert not wrong_answers(question, user, fit)
    assert wrong_answers(question, replace(user, volume_unit=1.5), fit)


def test_a_winter_taken_for_a_whole_year_is_caught():
    case = Case("GEV", months="winter", periods="monthly")
    questions, user, fit = fitted(case)
    twelve = be.GEV().fit(be.Maxima(user.record().values, blocks_per_year=12), seed=1, progress=False)
    for question in list(questions.all())[:3:2]:
        assert not wrong_answers(question, user, fit)
        assert wrong_answers(question, user, twelve)
