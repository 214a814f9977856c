"""BAYESEVT_TEST_SEED_SHIFT=3 gives every sampler's run another seed.

A seed gives other draws on another processor. A shift does the same on this one, and so finds tests that pass by luck.
"""

import os
import sys
from importlib.machinery import PathFinder

VARIABLE = "BAYESEVT_TEST_SEED_SHIFT"
_SAMPLING = "bayesevt.inference.sampling"


def shifted(seed):
    """The step is long, so that a test which goes through many seeds meets none of them again."""
    text = os.environ.get(VARIABLE) or "0"
    if not text.isdecimal():
        raise ValueError(f"{VARIABLE} must be a whole number, 0 or more, not {text!r}")
    return seed + 1_000_003 * int(text)


def _wrap(sampling):
    """Every sampler gets its seed in a `Run`. The fit records the seed as given, which therefore still repeats it."""
    unshifted = sampling.Run

    def with_the_shift(*args, **kwargs):
        run = unshifted(*args, **kwargs)
        return run._replace(seed=shifted(run.seed))

    sampling.Run = with_the_shift


class _OnImport:
    """Waits for the import, because some tests check what a fresh process has loaded."""

    @staticmethod
    def find_spec(name, path=None, target=None):
        if name != _SAMPLING:
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_wrap(module):
            execute(module)
            _wrap(module)

        spec.loader.exec_module = execute_and_wrap
        return spec


def install():
    """For this process, and through `sitecustomize` for those that it starts: commands, joblib's and Dask's workers."""
    if _OnImport in sys.meta_path:
        return
    sys.meta_path.insert(0, _OnImport)
    if _SAMPLING in sys.modules:
        _wrap(sys.modules[_SAMPLING])
    here, paths = os.path.dirname(os.path.abspath(__file__)), os.environ.get("PYTHONPATH", "").split(os.pathsep)
    os.environ["PYTHONPATH"] = os.pathsep.join([here, *(path for path in paths if path not in ("", here))])
