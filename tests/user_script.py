"""A user's script, which `make lint` checks with `mypy --strict` and nothing runs.

Each `type: ignore` marks a mistake that mypy must catch, since strict mode reports an ignore that is not needed.
"""

from typing import assert_type

import xarray as xr

import bayesevt as be

record = be.Maxima(be.datasets.load("feather"), "flow", time="year")
idata = be.GEV(priors={"xi": be.Prior("Normal", mu=0, sigma=0.2)}).fit(record, seed=1)

assert_type(record, be.Maxima)
assert_type(idata.posterior["xi"], xr.DataArray)
assert_type(idata.sel(draw=slice(0, 100)).sample_stats["diverging"], xr.DataArray)
assert_type(be.load("fit.nc").posterior["xi"], xr.DataArray)
assert_type(be.return_level(idata, 100), xr.DataArray)
assert_type(be.predictive_return_level(idata.isel(chain=[0]), 100), xr.DataArray)
assert_type(be.diagnose(idata).ok, bool)
assert_type(be.block_maxima([1.0, 2.0]), be.Maxima)
assert_type(be.peaks_over_threshold([1.0, 2.0], threshold=1), be.Exceedances)
assert_type(be.fit_many(be.GEV(), xr.DataArray(), dim="year"), xr.Dataset)
be.save(idata, "fit.nc")

misspelt_group = idata.posterio["xi"]  # type: ignore
misspelt_function = be.return_levle  # type: ignore[attr-defined]
misspelt_estimator = be.classical.tail_indx  # type: ignore[attr-defined]
misspelt_plot = be.plot.return_levle  # type: ignore[attr-defined]
misspelt_distribution = be.distributions.GVE  # type: ignore[attr-defined]
misspelt_argument = be.GEV().fit(record, sead=1)  # type: ignore[call-arg]
record_for_a_fit = be.return_level(record, 100)  # type: ignore[arg-type]
draws_for_a_number: float = idata.posterior["xi"]  # type: ignore[assignment]
