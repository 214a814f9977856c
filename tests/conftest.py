import atexit
import os
import shutil
import tempfile

import pytest
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# PyTensor's graphs are only checked here, and Python evaluates them sooner than a compiler would.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,mode=FAST_COMPILE")
if "PYTEST_XDIST_WORKER" not in os.environ:  # the workers share one cache, which starts empty
    os.environ["BAYESEVT_CACHE"] = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, os.environ["BAYESEVT_CACHE"], ignore_errors=True)
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


@pytest.fixture
def no_sampling(monkeypatch):
    """Fails the test if anything reaches the compiler or the sampler."""

    def refuse(*args, **kwargs):
        raise AssertionError("bad input reached the sampler")

    monkeypatch.setattr("bayesevt.inference.nutpie_sampler.sample", refuse)
