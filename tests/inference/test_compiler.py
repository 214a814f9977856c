import dataclasses

import numpy as np
import pytest
from cases import CASES, normal, trend_table
from numpy.testing import assert_allclose

import bayesevt as be
from bayesevt.inference.compiler.kernel import kernel_for

ROUNDED = be.Maxima(trend_table().round(-1), "level")
PROBLEMS = CASES | {
    "ties": (be.GEV(mu="region", sigma="region", xi="year"), ROUNDED),
    "mixed": (be.GEV(mu="year + region", priors={"mu_coef": {"year": normal(0, 1, lower=0)}}), ROUNDED),
}


@pytest.mark.parametrize("name", PROBLEMS)
def test_compiled_density_and_gradient_match_pymc_and_finite_differences(name):
    model, record = PROBLEMS[name]
    program = model._bind(record).program()
    kernel, logp = kernel_for(program), program.build().compile_logp()
    for seed in range(3):
        position = 2 * program.start(seed)
        point = {f"{k}_free__": position[part].reshape(program.shapes[k]) for k, part in program.slices.items()}
        value, gradient = kernel.evaluate(program, position)
        assert_allclose(value, logp(point), rtol=1e-9)
        steps = 1e-5 * np.eye(program.size)
        moved = [[kernel.evaluate(program, position + way * step)[0] for step in steps] for way in (1, -1)]
        assert_allclose(gradient, np.subtract(*moved) / 2e-5, atol=1e-5 * np.abs(gradient).max())


def test_other_data_priors_and_terms_reuse_the_compiled_code():
    first = CASES["trend"][0]._bind(CASES["trend"][1]).program()
    record = be.Maxima(trend_table(size=30), "level", tail="lower")
    second = be.GEV(mu="bs(year, df=4)", priors={"xi": normal(0.1, 0.1)})._bind(record).program()
    assert kernel_for(first) is kernel_for(second)


def test_inputs_of_unequal_length_are_refused():
    program = CASES["trend"][0]._bind(CASES["trend"][1]).program()
    kernel = kernel_for(program)
    short = dataclasses.replace(program, inputs=program.inputs | {"observed_values": np.ones(3)})
    with pytest.raises(RuntimeError, match="do not agree"):
        kernel.evaluate(short, np.zeros(short.size))
