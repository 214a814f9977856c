"""Every public name has an example in its docstring, and the examples run."""

import doctest
import inspect
import re
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pymc as pm
import pytest

import bayesevt as be

MODULES = (be, be.plot, be.classical, be.distributions, be.datasets)
NAMES = {
    f"{module.__name__}.{name}": member
    for module in MODULES
    for name in module.__all__
    if callable(member := getattr(module, name))
}
METHODS = {f"model.{name}": getattr(be.GEV, name) for name in ("fit", "build", "attach", "priors_for")} | {
    f"{family}.supported_scale": getattr(be.distributions, family).supported_scale for family in ("GEV", "GPD")
}
PUBLIC = NAMES | METHODS
DOCUMENTED = PUBLIC | {module.__name__: module for module in MODULES if ">>>" in module.__doc__}


def examples_of(name):
    # Not inspect.getdoc, which would let a class inherit its parent's example.
    text = inspect.cleandoc(DOCUMENTED[name].__doc__ or "")
    return doctest.DocTestParser().get_doctest(text, {"be": be, "np": np, "pd": pd, "pm": pm}, name, None, None)


@pytest.mark.parametrize("name", PUBLIC)
def test_a_public_name_has_an_example_that_uses_it(name):
    assert any(f".{name.rpartition('.')[2]}" in example.source for example in examples_of(name).examples)


@pytest.mark.parametrize("name", DOCUMENTED)
@pytest.mark.mostly_slow
def test_the_example_gives_what_it_shows(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.NORMALIZE_WHITESPACE)
    try:
        result = runner.run(examples_of(name), out=report.append)
    finally:
        plt.close("all")
    assert not result.failed, "".join(report)


def test_the_reference_lists_every_public_name():
    pages = (Path(__file__).parents[1] / "docs" / "reference").glob("*.md")
    listed = {name for page in pages for name in re.findall(r"^::: (\S+)", page.read_text("utf-8"), re.MULTILINE)}
    assert not NAMES.keys() - listed
