"""Tables from a spreadsheet or from pandas, whose labels and not their order say what is what."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from tablo_py.errors import TabloError
from tablo_py.files.header import Dimension, Header
from tablo_py.files.labels import label_key

_HEADINGS = ("text", "value", "element", "elements", "name", "label")


@dataclass(frozen=True, eq=False)
class Labelled(Header):
    """Its axes and their elements may come in any order. With none, it is a list with no heading
    that we know, so its first line may or may not be one."""

    origin: str = field(default="", kw_only=True)


def list_of(name: str, lines: Sequence[str]) -> Header:
    """A column of a spreadsheet, without its heading and any title above that."""
    for count, line in enumerate(lines[:4], start=1):
        if label_key(line) in (label_key(name), *_HEADINGS):
            return Header(name, list(lines[count:]))
    return Labelled(name, list(lines))


def header_from(name: str, data: Any) -> Header:
    """A Series or DataFrame by its labels; a Header, array, number or list of names as it is."""
    import pandas as pd

    if isinstance(data, Header):
        return Header(name, data.values, data.long_name, data.coefficient, data.dimensions)
    if isinstance(data, pd.DataFrame):
        data = data.stack(list(range(data.columns.nlevels)), future_stack=True)
    if isinstance(data, dict):
        data = pd.Series(data)
    if not isinstance(data, pd.Series):
        return Header(name, list(data) if isinstance(data, pd.Index) else data)
    if data.index.has_duplicates:
        raise TabloError(
            f'The data for "{name}" have {data.index[data.index.duplicated()][0]} twice.'
        )
    if data.isna().any():
        fix = "Fill the gaps first, for example with fillna(0)."
        raise TabloError(f'The data for "{name}" have no value at {data.isna().idxmax()}.', fix=fix)
    levels = [data.index.get_level_values(level) for level in range(data.index.nlevels)]
    codes, labels = zip(*(level.factorize() for level in levels), strict=True)
    given = np.array(data.tolist())
    values = np.zeros([len(one) for one in labels], dtype=given.dtype)
    values[codes] = given
    dimensions = tuple(
        Dimension(str(level.name or ""), tuple(map(str, own)))
        for level, own in zip(levels, labels, strict=True)
    )
    return Labelled(name, values, dimensions=dimensions)
