"""Bayesian extreme value analysis.

>>> import bayesevt as be
>>> record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
>>> levels = be.return_level_table(be.GEV().fit(record, seed=1))
"""

import lazy_loader

# The names are listed in __init__.pyi. Loading them late keeps `import bayesevt` and `bayesevt --help` quick.
__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
del lazy_loader
