"""Nutpie's own compiler takes over from ours. It takes a minute to run, so all tests but one stand in for it."""

import dataclasses
import json
from types import SimpleNamespace

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from cases import FEATHER, assert_follows, program_of
from numpy.testing import assert_array_equal
from scipy import stats
from warned import warns

import bayesevt as be
from bayesevt.inference import numba_sampler, nutpie_sampler, sampling, stacks
from bayesevt.inference.nutpie_run import STATS
from bayesevt.inference.program import Program, Trace

RUN = {"draws": 1000, "tune": None, "chains": 2, "seed": 1, "progress": False, "sampler": "nutpie"}


@pytest.fixture(autouse=True)
def _new_process(monkeypatch):
    monkeypatch.setattr(sampling, "_taken_over", set())
    monkeypatch.setattr(numba_sampler, "_compiled", {})


@pytest.fixture
def numba_runs(monkeypatch):
    """The runs that reached the stand-in for Numba."""
    runs = []

    def sample(program, run):
        runs.append(run)
        rng, steps = np.random.default_rng(run.seed), (run.chains, run.draws)
        draws = {name: rng.uniform(0.1, 0.2, (*steps, *shape)) for name, shape in program.shapes.items()}
        return Trace(draws, {name: np.zeros(steps) for name in STATS.values()})

    monkeypatch.setattr(numba_sampler, "sample", sample)
    return runs


def angles(values, structure="angles"):
    """Its posterior is normal about the mean of the values' sines, and our compiler has no rule for a sine."""
    values = np.array(values, float)

    def build():
        with pm.Model() as model:
            mean, data = pm.Flat("mean"), pm.Data("values", values)
            pm.Potential("fit", -0.5 * ((pt.sin(data) - mean) ** 2).sum())
        return model

    return Program(structure, {"values": values, "unread": np.zeros(1)}, {"mean": ()}, build)


def sampler_of(idata):
    return json.loads(idata.attrs["bayesevt"])["sampling"]["sampler"]


@pytest.mark.slow
def test_numba_really_takes_over_and_reuses_its_code_for_other_data():
    with warns("slow-sampler", naming="no rule for the scalar operation Sin"):
        first, account = sampling.sample(angles([1, 2]), **RUN)
    assert account["sampler"] == "numba"
    assert set(first.stats) == set(STATS.values())
    assert_follows(first.draws["mean"], stats.norm(np.sin([1, 2]).mean(), 2**-0.5).cdf, worth=400)

    other = dataclasses.replace(angles([5] * 9), build=lambda: pytest.fail("compiled again"))
    assert_follows(sampling.sample(other, **RUN)[0].draws["mean"], stats.norm(np.sin(5), 1 / 3).cdf, worth=400)

    repeated, same_account = sampling.sample(angles([1, 2]), **RUN | {"sampler": "numba"})
    assert_array_equal(repeated.draws["mean"], first.draws["mean"])
    assert same_account == account


def test_the_notice_comes_once_for_each_structure(numba_runs):
    with warns("slow-sampler", naming='sampler="numba"') as notices:
        accounts = [sampling.sample(x, **RUN)[1] for x in (angles([1]), angles([2, 3]), angles([1], "another"))]
    assert len([notice for notice in notices if notice.category is be.BayesEVTWarning]) == 2
    assert [account["sampler"] for account in accounts] == ["numba"] * 3
    assert [run.tune for run in numba_runs] == [account["tune"] for account in accounts]


def test_an_ordinary_model_stays_with_our_compiler(numba_runs):
    assert sampler_of(be.GEV().fit(FEATHER, seed=1)) == "nutpie"
    assert not numba_runs


def _rename_a_field(monkeypatch):
    kind = dataclasses.make_dataclass("CompiledPyMCModel", ["density_function"])
    monkeypatch.setattr(stacks.import_quietly("nutpie.compile_pymc"), "CompiledPyMCModel", kind)


def _remove_the_class(monkeypatch):
    monkeypatch.delattr(stacks.import_quietly("nutpie.compile_pymc"), "CompiledPyMCModel")


def _change_the_c_arguments(monkeypatch):
    changed = nutpie_sampler._declarations().replace("voidptr,)", "voidptr,uint64,)")
    monkeypatch.setattr(nutpie_sampler, "_declarations", lambda: changed)


def _hide_the_arrow_trace(monkeypatch):
    monkeypatch.setattr(nutpie_sampler, "run_nutpie", lambda *args, **kwargs: SimpleNamespace())


def _rename_a_statistic(monkeypatch):
    monkeypatch.setattr(nutpie_sampler, "STATS", {"former_name": "lp"})


def _shorten_the_trace(monkeypatch):
    real = nutpie_sampler._column
    monkeypatch.setattr(nutpie_sampler, "_column", lambda batches, name: real([x.slice(1) for x in batches], name))


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        (_rename_a_field, "private fields"),
        (_remove_the_class, "private fields"),
        (_change_the_c_arguments, "other signatures"),
        (_hide_the_arrow_trace, "raw trace"),
        (_rename_a_statistic, "raw trace"),
        (_shorten_the_trace, "raw trace"),
    ],
)
def test_a_changed_nutpie_leads_to_its_public_route(change, cause, monkeypatch, numba_runs):
    change(monkeypatch)
    with warns("slow-sampler", naming=cause):
        _, account = sampling.sample(program_of(be.GEV(), FEATHER), **RUN)
    assert account["sampler"] == "numba"
    assert len(numba_runs) == 1


def test_code_that_reads_a_coordinates_length_serves_only_that_length(monkeypatch):
    compiled = []

    def compile_(program):
        compiled.append(len(program.inputs["values"]))
        return numba_sampler._Compilation(None, None, [], has_fixed_lengths=True)

    monkeypatch.setattr(numba_sampler, "_compile", compile_)
    for values in ([1, 2], [3, 4], [1, 2, 3], [5, 6]):
        numba_sampler._compilation_for(angles(values), progress=False)
    assert compiled == [2, 3]
