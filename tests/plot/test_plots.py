import io

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from cases import FEATHER, fit, trend_table
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.testing import assert_allclose
from warned import ignored

import bayesevt as be


def line(ax, label):
    return next(found for found in ax.lines if found.get_label().startswith(label)).get_xydata()


@pytest.mark.parametrize("name", ["diagnostics", "pp", "ppc", "prior_posterior", "qq", "return_levels", "trend"])
@pytest.mark.slow
def test_each_plot_draws_where_it_is_told_and_changes_no_setting(name):
    before, figures, figure = dict(mpl.rcParams), pyplot.get_fignums(), Figure()
    getattr(be.plot, name)(fit("trend"), ax=figure.add_subplot())
    assert all(ax.has_data() and ax.get_xlabel() for ax in figure.axes)
    assert any("level" in ax.get_xlabel() + ax.get_ylabel() for ax in figure.axes)
    assert (dict(mpl.rcParams), pyplot.get_fignums()) == (before, figures)


def test_return_level_plot_shows_the_quantities_and_plotting_positions():
    ax = be.plot.return_levels(fit("gev"), ax=Figure().add_subplot())
    assert_allclose(line(ax, "observed").T, [60 / np.arange(1, 60), np.sort(FEATHER.values)[::-1]])
    period, level = line(ax, "predictive")[-1]
    assert_allclose(level, be.predictive_return_level(fit("gev"), period))
    assert_allclose(
        line(be.plot.return_levels(fit("gpd"), ax=Figure().add_subplot()), "observed")[0], [18 / 1.7, 105.86]
    )


def test_trend_plot_follows_the_covariate():
    year, level = line(be.plot.trend(fit("trend"), period=50, ax=Figure().add_subplot()), "predictive")[0]
    assert_allclose(level, be.predictive_return_level(fit("trend"), 50, at={"year": year}))


@pytest.mark.slow
def test_diagnostics_need_no_time_where_the_only_covariate_is_a_season():
    season = np.resize(["summer", "winter"], 120)
    table = pd.DataFrame(
        {"season": season, "level": np.random.default_rng(1).gumbel(50 + 10 * (season == "winter"), 5)}
    )
    idata = be.GEV(mu="season").fit(be.Maxima(table, "level", blocks_per_year=2), seed=1)
    with be.accept("year-assumed"):
        assert len(be.plot.diagnostics(idata).axes) == 6


@pytest.mark.slow
@ignored("record-trend")
def test_names_with_dollar_signs_are_not_mathematics():
    table = trend_table().rename(columns={"level": r"$\loss$"}).replace({"N": r"$\north$"})
    figure = be.plot.diagnostics(be.GEV(mu="region").fit(be.Maxima(table, r"$\loss$"), seed=1))
    figure.savefig(io.BytesIO(), dpi=20)
    assert figure.axes[0].get_ylabel() == r"$\loss$"
    pyplot.close(figure)
