import numpy as np
import pandas as pd
import pytest
from cases import bound, trend_table
from numpy.testing import assert_allclose
from warned import warns

import bayesevt as be
from bayesevt.formulas.design import Design

TABLE = trend_table().assign(**{"twice": lambda t: 2 * t.year, "one": 1, "drainage area": np.linspace(1, 9, 60)})


@pytest.mark.parametrize(
    "formula",
    [
        "__import__('os').system('true')",
        "log(open('x'))",
        "I(year.real)",
        "np.log(year)",
        "I(year.__class__)",
        "{[x for x in year]}",
        "I((lambda: 1)())",
        "I(year[0])",
        "I(year + 9**9**9)",
        "bs(year, df=10**9)",
        "bs(year, df=4, _state=year)",
        "log(year, year)",
        "I(`a'` + exit() + `'b`)",
        "level ~ year",
        "year - 1",
        "year**2",
        "year +",
        "",
        3,
    ],
)
def test_unlisted_or_misleading_syntax_is_refused(formula):
    with pytest.raises(be.BayesEVTError):
        be.GEV(mu=formula)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("yaer", "Did you mean 'year'"),
        ("year + soi + twice", "'year', 'twice'.*collinear"),
        ("one", "constant"),
        ("log(soi)", "not a finite number in rows"),
        ("level", "cannot be a covariate"),
    ],
)
def test_unusable_covariates_are_named(formula, message, no_sampling):
    with pytest.raises(be.BayesEVTError, match=message):
        be.GEV(mu=formula).fit(be.Maxima(TABLE, "level"))


@pytest.mark.parametrize(
    "formula", ["bs(year, df=4)", "poly(year, 2)", "scale(soi) * C(region)", "log(`drainage area`) + I(year > 1990)"]
)
def test_new_rows_are_transformed_as_the_record_was(formula):
    design = Design(formula, TABLE)
    assert_allclose(design.matrix(TABLE.iloc[[7]]), design.fitted[[7]], atol=1e-12)
    assert_allclose(design.fitted.mean(axis=0), 0, atol=1e-12)


def test_a_date_counts_in_years():
    design = Design("date", pd.DataFrame({"date": pd.to_datetime(["2000-01-01", "2001-01-01", "2005-01-01"])}))
    assert_allclose(design.matrix(pd.DataFrame({"date": ["2010-07-02 12:00"]})), [[8.5]])
    assert_allclose(design.matrix(pd.DataFrame({"date": [2010]})), [[8]])


def test_a_typing_error_does_not_turn_numbers_into_categories():
    with pytest.raises(be.BayesEVTError, match="'1.o' in row 2"):
        Design("soi", pd.DataFrame({"soi": [0.5, 0.1, "1.o", 0.7]}))


def test_rows_with_a_missing_covariate_are_counted():
    record = be.Maxima(TABLE.assign(soi=TABLE.soi.mask(TABLE.year < 1964)), "level")
    with warns("missing-values", naming="Dropped 3 missing values of 'soi'"):
        assert len(bound(be.GEV(mu="soi"), record).record) == 57


def test_a_location_for_each_value_is_refused(no_sampling):
    with pytest.raises(be.BayesEVTError, match="a location of its own"):
        be.GEV(mu="C(year)").fit(be.Maxima(trend_table(), "level"))


@pytest.mark.parametrize(
    ("formula", "value", "reach"),
    [("x", 199, [1]), ("log(x)", 0.01, [1]), ("poly(x, 2)", 199, [1, 1]), ("I(x > 50)", 1e4, [0]), ("x:z", -98, [1])],
)
def test_a_value_is_measured_on_the_scale_of_each_term(formula, value, reach):
    table = pd.DataFrame({"x": np.linspace(1, 100, 30), "z": np.resize([0.0, 2.0, 5.0], 30)})
    assert_allclose(Design(formula, table).reach("x", value), reach)
