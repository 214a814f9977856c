"""The agencies' formats. A file gets an agency's conventions only if its entry here recognises the file."""

from . import (
    camels,
    canada,
    gesla,
    ghcn,
    ghcn_dly,
    gsod,
    knmi,
    nrfa,
    usgs_api,
    usgs_rdb,
    usgs_tables,
    usgs_watstore,
    zrxp,
)
from .format import TableFormat, TextFormat

TEXT_FORMATS: tuple[TextFormat, ...] = (usgs_rdb, usgs_watstore, nrfa, knmi, camels, gesla, zrxp, ghcn_dly)
TABLE_FORMATS: tuple[TableFormat, ...] = (usgs_api, usgs_tables, canada, gsod, ghcn)
