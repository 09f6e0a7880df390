"""Converting among a HAR file, a workbook with a sheet a header, and a folder of CSV files."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tablo_py.database.header_tables import array_of, frame_of, is_list, strings_of
from tablo_py.database.reading import FilePath, read_table, write_table
from tablo_py.errors import TabloError
from tablo_py.files.grids import Grid, is_har, is_workbook, read_grid, read_sheets
from tablo_py.files.har import HarFile, read_har, write_har
from tablo_py.files.header import Header
from tablo_py.files.labels import label_key
from tablo_py.files.outputs import Outputs
from tablo_py.files.tables import find_table, write_frames

# The table that lists the headers in order, with what their own tables cannot show.
_CONTENTS = "contents"
_COLUMNS = ("header", "type", "coefficient", "description")
_TYPES = {"U": "text", "i": "integer", "f": "real"}
_EMPTY = "empty"


def convert(
    source: FilePath,
    target: FilePath,
    accounts: FilePath | None = None,
    headers: Sequence[str] = (),
    decimal: str | None = None,
) -> list[Path]:
    """Convert among .har, .xlsx, .csv and a folder of CSV files; list the files written.

    A table with an accounts file is converted as such: a SAM gets the headers that models read.
    Otherwise each sheet or CSV file is the header of its name. `headers` picks some of them.
    """
    source, target = Path(source), Path(target)
    has_accounts = (
        source.is_file() and not is_har(source) and source.with_suffix(".accounts").exists()
    )
    if accounts is not None or has_accounts:
        table = read_table(source, accounts)
        return write_table(table, target, keep=table.sources)
    found = read_har(source) if is_har(source) else _read_spreadsheets(source, decimal)
    if is_har(source) and "SAM" in found and not headers and target.suffix.lower() == ".csv":
        return write_table(read_table(source), target, keep=[source])
    chosen = [found[name] for name in headers or found]
    with Outputs(_csv_files(source) if source.is_dir() else [source]) as outputs:
        return _write(chosen, target, outputs)


def _write(headers: list[Header], target: Path, outputs: Outputs) -> list[Path]:
    suffix = target.suffix.lower()
    if is_har(target):
        write_har(outputs.stage(target), headers)
        return [target]
    frames = {_table_name(it.name): frame_of(it) for it in headers if 0 not in it.shape}
    if suffix == ".csv" and len(frames) != 1:
        raise TabloError(
            f"A CSV file holds one header, not {len(frames)}.",
            fix="Pick one with --header, or write a workbook, or a folder (a name with no suffix).",
        )
    if suffix != ".csv":
        frames = {_CONTENTS: _contents(headers), **frames}
    if suffix:
        write_frames(target, frames, outputs)
        return [target]
    for name, frame in frames.items():
        write_frames(target / f"{name}.csv", {name: frame}, outputs)
    return [target]


def _table_name(header: str) -> str:
    """A header's name in characters that any file or sheet may have."""
    return re.sub(r"[^\w-]", lambda found: f"%{ord(found[0]):02X}", header.upper())


def _contents(headers: Sequence[Header]) -> pd.DataFrame:
    rows = [
        (it.name, _EMPTY if 0 in it.shape else _TYPES[it.dtype.kind], it.coefficient, it.long_name)
        for it in headers
    ]
    return pd.DataFrame(rows, columns=list(_COLUMNS)).set_index("header")


def _csv_files(folder: Path) -> list[Path]:
    files = (path for path in folder.iterdir() if not path.name.startswith("."))
    return sorted(path for path in files if path.suffix.lower() == ".csv")


def _read_spreadsheets(source: Path, decimal: str | None) -> HarFile:
    if source.is_dir():
        grids = {path.stem: read_grid(path) for path in _csv_files(source)}
    else:
        grids = read_sheets(source) if is_workbook(source) else {source.stem: read_grid(source)}
    grids = {name.strip().upper(): grid for name, grid in grids.items()}
    listing = grids.pop(_CONTENTS.upper(), None)
    described = {} if listing is None else _described(listing)
    if not grids:
        raise TabloError(f"{source} holds no tables.")
    sets = {label_key(name): strings_of(grid) for name, grid in grids.items() if is_list(grid)}
    headers = [
        _header(described.get(name, (name, "", "", "")), grids.get(name), sets, decimal)
        for name in dict.fromkeys([*described, *grids])
    ]
    return HarFile(headers, str(source))


def _described(listing: Grid) -> dict[str, tuple[str, ...]]:
    table = find_table(listing, headings=_COLUMNS)
    rows = zip(*(table.texts(table.column(name) or 0) for name in _COLUMNS), strict=True)
    return {_table_name(row[0]): row for row in rows}


def _header(
    description: Sequence[str],
    grid: Grid | None,
    sets: Mapping[str, Sequence[str]],
    decimal: str | None,
) -> Header:
    name, kind, coefficient, long_name = description
    if grid is None and label_key(kind) != _EMPTY:
        raise TabloError(f'The contents list the header "{name}", but there is no such table.')
    if grid is None or is_list(grid):
        header = Header(name, [] if grid is None else strings_of(grid))
    else:
        values, dimensions = array_of(grid, sets, decimal)
        is_integer = label_key(kind) == "integer" and np.array_equal(values, values.round())
        header = Header(name, values.astype(int) if is_integer else values, dimensions=dimensions)
    if grid is not None and len(name) > 4:
        raise TabloError(
            f"{grid.name} cannot name a header, which has at most four characters.",
            fix="Rename it. If it is a SAM or an input-output table, give its accounts file.",
        )
    return replace(header, long_name=long_name, coefficient=coefficient)
