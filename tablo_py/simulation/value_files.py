"""Values for part of a variable, from a header-array or text file."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from tablo_py.errors import TabloError
from tablo_py.files.har import read_har
from tablo_py.files.header import Header
from tablo_py.files.textdata import read_text_arrays
from tablo_py.language.commands import FileSource
from tablo_py.language.expressions import Quoted
from tablo_py.language.names import element_key, not_an_element
from tablo_py.language.symbols import Set
from tablo_py.model.bound import BoundModel
from tablo_py.model.fitting import Fitting
from tablo_py.model.functions import Grid
from tablo_py.simulation.workspace import Workspace


def read_values(
    source: FileSource, axes: Sequence[Set] | None, model: BoundModel, workspace: Workspace
) -> Grid:
    """The values as a list, first index fastest, checked against `axes` where they can be."""
    at = source.path.position
    header, name = _header(source, workspace)
    if source.slice is not None:
        header = _slice(header, source.slice)
    if header.dtype.kind == "U":
        raise TabloError(f"{name} holds names, not numbers.", at)
    numbers = header.array.astype(float)
    is_plain_list = not header.dimensions and sum(size > 1 for size in header.shape) <= 1
    if axes is not None and not is_plain_list and numbers.size == math.prod(model.sets.shape(axes)):
        numbers, _ = Fitting(name, at, model.sets, model.log).fit(header, numbers, axes)
    if not np.isfinite(numbers).all():
        raise TabloError(f"{name} holds a value that is not a number.", at)
    return numbers.ravel("F")


def _header(source: FileSource, workspace: Workspace) -> tuple[Header, str]:
    path = workspace.find(source.path.text, source.path.position)
    if source.header is None:
        arrays = read_text_arrays(path)
        if len(arrays) != 1:
            message = f"{path} holds {len(arrays)} arrays, but one is needed."
            raise TabloError(message, source.path.position)
        return arrays[0], str(path)
    file = read_har(path)
    try:
        return file[source.header.text], f'Header "{source.header.text}" of {path}'
    except TabloError as error:
        (fault,) = error.faults
        raise TabloError(fault.message, source.header.position, fault.fix) from None


def _slice(header: Header, element: Quoted) -> Header:
    """The part of a header for one element of its last dimension."""
    if not header.dimensions or (elements := header.dimensions[-1].elements) is None:
        raise TabloError("Only a header with labels can be sliced.", element.position)
    keys = [element_key(one) for one in elements]
    if element_key(element.text) not in keys:
        raise not_an_element(element.text, header.dimensions[-1].name, elements, element.position)
    values = header.array[..., keys.index(element_key(element.text))]
    return Header(header.name, values, dimensions=header.dimensions[:-1])
