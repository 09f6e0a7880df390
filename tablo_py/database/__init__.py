"""SAMs and input-output tables: read, check, balance, aggregate, regionalise and convert them."""

from tablo_py.database.aggregation import aggregate, aggregate_parameters
from tablo_py.database.assumptions import default_assumptions, read_assumptions
from tablo_py.database.balancing import balance, imbalances, ras, update
from tablo_py.database.conversion import convert
from tablo_py.database.engel import expenditure_elasticities
from tablo_py.database.gravity import read_places
from tablo_py.database.har_aggregation import aggregate_headers, header_weights
from tablo_py.database.imports import split_imports
from tablo_py.database.oranig import build_oranig
from tablo_py.database.provinces import build_provinces
from tablo_py.database.reading import read_mapping, read_table, read_totals, write_table
from tablo_py.database.records import IOTable, Sam, SupplyUse
from tablo_py.database.regional import regionalise
from tablo_py.database.social import build_sam
from tablo_py.database.stocks import reallocate_stocks
from tablo_py.database.symmetric import symmetric_table
from tablo_py.files.tables import read_matrix

__all__ = [
    "IOTable",
    "Sam",
    "SupplyUse",
    "aggregate",
    "aggregate_headers",
    "aggregate_parameters",
    "balance",
    "build_oranig",
    "build_provinces",
    "build_sam",
    "convert",
    "default_assumptions",
    "expenditure_elasticities",
    "header_weights",
    "imbalances",
    "ras",
    "read_assumptions",
    "read_mapping",
    "read_matrix",
    "read_places",
    "read_table",
    "read_totals",
    "reallocate_stocks",
    "regionalise",
    "split_imports",
    "symmetric_table",
    "update",
    "write_table",
]
