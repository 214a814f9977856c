"""Records with values at the very ends of their range. All are simulated."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest

import bayesevt as be

QUICK = {"sampler": "direct", "seed": 1, "progress": False}


def claims(total_losses, limits=(5e6, 10e6, 20e6, 50e6)):
    """Pareto sizes at evenly spread chances, so that the model fits but for the total losses."""
    rng = np.random.default_rng(4)
    insured, chances = np.resize(limits, 92), rng.permutation(np.arange(0.5, 92) / 92)
    sizes = np.round(1e6 * (1 - chances * (1 - (insured / 1e6) ** -1.5)) ** (-1 / 1.5), -3)
    largest = np.argsort(-chances)[:total_losses]
    sizes[largest] = insured[largest]
    return pd.DataFrame({"loss": sizes, "si": insured, "year": np.resize(range(2011, 2021), 92)})


def fitted(table, **options):
    return be.Pareto().fit(be.Exceedances(table, "loss", threshold=1e6, years=10, time="year", **options), **QUICK)


@pytest.mark.mostly_slow
@pytest.mark.parametrize(
    ("table", "options"),
    [
        (claims(1), {"maximum": "si"}),
        (claims(2, [8e6]), {"maximum": 8e6}),
        (claims(1).assign(limit=lambda x: x["loss"].where(x.index == 7, np.inf)), {"maximum": "si", "cap": "limit"}),
        (claims(1), {"maximum": "si", "cap": "si"}),
        (claims(1), {"cap": "si"}),
        (claims(1), {"maximum": "si", "resolution": 1000}),
    ],
)
def test_a_total_loss_leaves_every_check_a_number(table, options):
    with be.accept("threshold-moved"):
        idata = fitted(table, **options)
    checks = be.ppc(idata, seed=1)
    assert np.isfinite(checks.drop(columns="verdict")).all(axis=None)
    assert (checks.loc[["largest", "tail distance"], "verdict"] == "ok").all()
    for draw in (be.plot.qq, be.plot.pp):
        assert all(np.isfinite(line.get_xydata()).all() for line in draw(idata).lines)
    plt.close("all")


def test_a_heap_of_total_losses_raises_an_alarm():
    with be.accept(*be.codes.CODES):
        checks = be.ppc(fitted(claims(25), maximum="si"), seed=1)
    assert checks.loc["tail distance", "verdict"] == "alarm"


def test_a_scan_of_block_maxima_says_what_it_takes():
    with pytest.raises(be.BayesEVTError, match="cannot take Maxima. Pass the series"):
        be.threshold_scan(be.Maxima(claims(0)["loss"]))
