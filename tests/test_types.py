"""What a user's type checker sees. `make lint` runs mypy itself, on user_script.py."""

import inspect
import re

import pytest

import bayesevt as be


def _public_functions(module):
    members = {name: getattr(module, name) for name in module.__all__}
    return {name: member for name, member in members.items() if inspect.isfunction(member)}


@pytest.mark.parametrize("module", [be, be.classical, be.datasets, be.plot], ids=lambda module: module.__name__)
def test_no_public_function_returns_any(module):
    # From the source, because the type of a fit is Any at run time.
    sources = {name: inspect.getsource(function) for name, function in _public_functions(module).items()}
    returns = {name: re.search(r"\) -> (.+):\n", source)[1] for name, source in sources.items()}
    assert returns
    assert [name for name, annotation in returns.items() if annotation == "Any"] == []
