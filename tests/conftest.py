import atexit
import gc
import os
import shutil
import tempfile

import pytest
import seed_shift
from hypothesis import settings

os.environ["MPLBACKEND"] = "Agg"
# PyTensor's graphs are only checked here, and Python evaluates them sooner than a compiler would.
os.environ.setdefault("PYTENSOR_FLAGS", "cxx=,mode=FAST_COMPILE,traceback__limit=0,allow_gc=False")
# Numba's code runs for a moment here, so optimising it costs more than it saves.
os.environ.setdefault("NUMBA_OPT", "0")
# Each core has a worker already, and idle threads of BLAS spin.
os.environ.setdefault("OMP_NUM_THREADS", "1")
# Graphs are millions of small objects, which the collector would otherwise walk through again and again.
gc.set_threshold(100_000, 10, 20)
if "PYTEST_XDIST_WORKER" not in os.environ:  # the workers share one cache, which starts empty
    os.environ["BAYESEVT_CACHE"] = tempfile.mkdtemp()
    atexit.register(shutil.rmtree, os.environ["BAYESEVT_CACHE"], ignore_errors=True)
seed_shift.shifted(0)  # a bad value stops the run here, not in each fit
seed_shift.install()
settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

# The fits of cases.py that take longest to compile and to run.
DEAR_CASES = ("dependent", "kinds", "log_pearson", "logistic", "overdispersed", "regional_gpd")


@pytest.hookimpl(tryfirst=True)  # before -m chooses
def pytest_collection_modifyitems(items):
    for item in items:
        if call := getattr(item, "callspec", None):
            is_later = item.get_closest_marker("mostly_slow") and any(call.indices.values())
            is_dear = isinstance(name := call.params.get("name"), str) and name in DEAR_CASES
            if (is_later or is_dear) and not any(map(item.get_closest_marker, ("quick", "whole"))):
                item.add_marker(pytest.mark.slow)


@pytest.fixture
def no_sampling(monkeypatch):
    """Fails the test if anything reaches the compiler or the sampler."""

    def refuse(*args, **kwargs):
        raise AssertionError("bad input reached the sampler")

    monkeypatch.setattr("bayesevt.inference.nutpie_sampler.sample", refuse)
