import numpy as np
import pandas as pd
import pytest

from tablo_py.database import IOTable


@pytest.fixture(scope="session")
def table_of():
    """A balanced table with the sectors a, b..., households h, wages w and any imports m."""

    def build(flows, output, imports=None):
        flows, output = np.array(flows, float), np.array(output, float)
        sectors = list("abcdefg"[: len(output)])
        cells = pd.DataFrame(flows, sectors, sectors)
        cells["h"] = output - flows.sum(axis=1)
        roles = dict.fromkeys(sectors, "sectors") | {"h": "households", "w": "labour"}
        if imports is not None:
            cells["h"] += imports
            cells["m"], roles["m"] = -np.array(imports, float), "imports"
        cells.loc["w"] = 0.0
        cells.loc["w", sectors] = output - flows.sum(axis=0)
        return IOTable(cells, roles)

    return build


@pytest.fixture
def five():
    """The flows and output of five sectors of unlike size, with a few empty cells."""
    random = np.random.default_rng(5)
    output = random.uniform(100, 400, 5)
    flows = random.uniform(1, 18, (5, 5))
    flows[[0, 2, 3], [3, 1, 3]] = 0
    return flows, output
