"""The agencies' formats. A file gets an agency's conventions only if its entry here recognises the file."""

from . import camels, canada, gesla, ghcn, knmi, nrfa, usgs_api, usgs_rdb, usgs_tables, usgs_watstore, zrxp
from .format import TableFormat, TextFormat

TEXT_FORMATS = (
    TextFormat(usgs_rdb.recognises, usgs_rdb.read),
    TextFormat(usgs_watstore.recognises, usgs_watstore.read),
    TextFormat(nrfa.recognises, nrfa.read),
    TextFormat(knmi.recognises, knmi.read),
    TextFormat(camels.recognises, camels.read),
    TextFormat(gesla.recognises, gesla.read),
    TextFormat(zrxp.recognises, zrxp.read),
)
TABLE_FORMATS = (
    TableFormat(usgs_api.recognises, usgs_api.read),
    TableFormat(usgs_tables.recognises, usgs_tables.read),
    TableFormat(canada.recognises, canada.read),
    TableFormat(ghcn.recognises, ghcn.read),
)
