"""Many runs into one table: lists, grids and systematic sensitivity analysis."""

from tablo_py.batch.driver import run_batch
from tablo_py.batch.tables import Batch

__all__ = ["Batch", "run_batch"]
