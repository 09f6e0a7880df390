"""The equations in every variable, before any closure splits them."""

from __future__ import annotations

import numpy as np

from tablo_py.linalg.pattern import Matrix
from tablo_py.linalg.scaling import equilibrate
from tablo_py.model.bound import BoundModel
from tablo_py.model.columns import Columns
from tablo_py.model.system import LinearSystem


def whole_matrix(model: BoundModel) -> tuple[Matrix, Columns]:
    """At the initial data, and scaled so that every unknown is of one size."""
    variables = [one for one in model.program.variables if one not in model.program.omitted]
    columns = Columns({one: np.ones(model.size(one), dtype=bool) for one in variables}, model.sets)
    system = LinearSystem(model, [columns])
    matrix = system.pattern(columns).canonical(system.first_values)
    equilibrate(matrix, columns.is_percent())
    return matrix, columns
