import ctypes
import dataclasses
import subprocess
import sys

import llvmlite.binding as llvm
import numpy as np
import pytensor.tensor as pt
import pytest
from cases import AS_BUILT, CASES, normal, program_of, trend_table
from llvmlite import ir
from numpy.testing import assert_allclose

import bayesevt as be
from bayesevt.inference.compiler import cache, scalars
from bayesevt.inference.compiler.kernel import _machine, kernel_for
from bayesevt.inference.compiler.scalars import DOUBLE, Scalars

with be.accept("not-annual-maxima"):  # the years are rounded too, so that rows tie
    ROUNDED = be.Maxima(trend_table().round(-1), "level")
PROBLEMS = CASES | {
    "equally dependent": (be.RegionalGEV(dependence=True), CASES["dependent"][1]),
    "ties": (be.GEV(mu="region", sigma="region", xi="year"), ROUNDED),
    "mixed": (be.GEV(mu="year + region", priors={"mu_coef": {"year": normal(0, 1, lower=0)}}), ROUNDED),
}


@pytest.mark.parametrize("name", PROBLEMS)
@pytest.mark.slow
def test_compiled_density_and_gradient_match_pytensors_and_finite_differences(name):
    model, record = PROBLEMS[name]
    program = program_of(model, record)
    kernel, built = kernel_for(program), program.build()
    free = [built.rvs_to_values[built[variable]] for variable in program.shapes]
    logp = built.logp()
    # A censored row's infinite end gives 0 times inf in the gradient, which only rewriting makes 0.
    mode = None if "censored_observed" in program.inputs else AS_BUILT
    pytensors = built.compile_fn([logp, *pt.grad(logp, free)], inputs=free, point_fn=False, mode=mode)
    for seed in range(3):
        position = 2 * program.start(seed)
        point = [position[part].reshape(program.shapes[k]) for k, part in program.slices.items()]
        expected, *slopes = pytensors(*point)
        value, gradient = kernel.log_density(program)(position)
        assert_allclose(value, expected, rtol=1e-9)
        assert_allclose(gradient, np.concatenate(slopes, axis=None), atol=1e-7 * np.abs(gradient).max())
        steps = 1e-5 * np.eye(program.size)
        moved = [[kernel.log_density(program)(position + way * step)[0] for step in steps] for way in (1, -1)]
        assert_allclose(gradient, np.subtract(*moved) / 2e-5, atol=1e-5 * np.abs(gradient).max())


def test_other_data_priors_and_terms_reuse_the_compiled_code():
    first = program_of(CASES["trend"][0], CASES["trend"][1])
    record = be.Maxima(trend_table(size=30), "level", tail="lower")
    second = program_of(be.GEV(mu="bs(year, df=4)", priors={"xi": normal(0.1, 0.1)}), record)
    assert kernel_for(first) is kernel_for(second)


def test_inputs_of_unequal_length_are_refused():
    program = program_of(CASES["trend"][0], CASES["trend"][1])
    kernel = kernel_for(program)
    short = dataclasses.replace(program, inputs=program.inputs | {"observed_values": np.ones(3)})
    with pytest.raises(RuntimeError, match="do not agree"):
        kernel.log_density(short)(np.zeros(short.size))


@pytest.mark.parametrize("name", scalars._VECTORISED)
def test_inlined_functions_match_numpy_to_rounding(name):
    module = ir.Module()
    function = ir.Function(module, ir.FunctionType(DOUBLE, [DOUBLE]), "f")
    builder = ir.IRBuilder(function.append_basic_block())
    builder.ret(scalars._VECTORISED[name](Scalars(builder), function.args[0]))
    machine = _machine()
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(str(module)), machine)
    engine.finalize_object()
    compiled = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double)(engine.get_function_address("f"))
    sizes = np.concatenate([np.geomspace(1e-310, 700, 3000), np.linspace(0, 3, 3001), [1e5, 1e300, np.inf, np.nan]])
    with np.errstate(all="ignore"):
        assert_allclose(
            [compiled(x) for x in (*sizes, *-sizes)], getattr(np, name.lower())([*sizes, *-sizes]), rtol=1e-15
        )


def test_code_on_disk_is_reused_only_if_whole_current_and_private(tmp_path, monkeypatch):
    monkeypatch.setenv("BAYESEVT_CACHE", str(tmp_path))
    cache.keep("key", b"code")
    (path,) = tmp_path.iterdir()
    assert (cache.fetch("key"), cache.fetch("other")) == (b"code", None)
    path.chmod(0o666)
    assert cache.fetch("key") is None
    path.chmod(0o600)
    path.write_bytes(path.read_bytes()[:-1])
    assert cache.fetch("key") is None
    cache.keep("key", b"code")
    monkeypatch.setattr(cache, "_software", lambda: b"an upgrade")
    assert cache.fetch("key") is None
    monkeypatch.setenv("BAYESEVT_CACHE", str(path / "under a file"))
    cache.keep("key", b"code")
    assert cache.fetch("key") is None


@pytest.mark.slow
def test_a_new_process_fits_from_the_disk_without_pymc():
    values = [3.0, 1, 4, 1.5, 9, 2.6, 5]
    here = be.GEV().fit(values, seed=1).posterior["xi"].mean().item()
    code = f"import sys, bayesevt as be; idata = be.GEV().fit({values}, seed=1);"
    code += "print(idata.posterior['xi'].mean().item(), 'pymc' in sys.modules)"
    assert (
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout
        == f"{here} False\n"
    )
