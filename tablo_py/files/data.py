"""A model's data file, in whichever form its name says."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path

from tablo_py.files.har import read_har, write_har
from tablo_py.files.header import Header
from tablo_py.files.outputs import Outputs
from tablo_py.files.textdata import read_text_arrays, write_text_arrays

_SPREADSHEETS = (".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", ".csv")


def is_spreadsheet(path: Path) -> bool:
    return path.suffix.lower() in _SPREADSHEETS or path.is_dir()


def read_data(path: Path, *, as_text: bool = False) -> list[Header]:
    if as_text:
        return read_text_arrays(path)
    if not is_spreadsheet(path):
        return list(read_har(path).values())
    from tablo_py.files.spreadsheets import read_model_tables  # with pandas

    return read_model_tables(path)


def write_data(
    path: Path, headers: Sequence[Header], outputs: Outputs, *, as_text: bool = False
) -> None:
    if as_text:
        write_text_arrays(outputs.stage(path), headers)
    elif is_spreadsheet(path):
        from tablo_py.files.spreadsheets import write_spreadsheets  # with pandas

        write_spreadsheets(headers, path, outputs)
    else:
        write_har(outputs.stage(path), headers)
