import numpy as np
import pytest
from numpy.linalg import inv
from numpy.testing import assert_allclose

from tablo_py.database import read_table, split_imports
from tablo_py.errors import TabloError
from tablo_py.inputoutput import Analysis

# The blocks that each case keeps, with the extracted sectors first.
KEPT = {
    "1": [[0, 0], [0, 1]],
    "2a": [[1, 0], [0, 1]],
    "2b": [[0, 1], [0, 1]],
    "2c": [[0, 0], [1, 1]],
    "3a": [[1, 0], [1, 1]],
    "3b": [[1, 1], [0, 1]],
    "3c": [[0, 1], [1, 1]],
}


def inverted_afresh(flows, output, k, share, final_demand):
    coefficients, demand = flows / output, output - flows.sum(axis=1)
    coefficients[k, np.arange(len(output)) != k] *= 1 - share
    demand[k] *= 1 - share * final_demand
    return output - inv(np.eye(len(output)) - coefficients) @ demand


@pytest.mark.parametrize("model", ["leontief", "ghosh"])
@pytest.mark.parametrize("block", ["a", "c", "eb", "abcde"])
def test_complete_extractions_against_direct_inversion(table_of, five, model, block):
    flows, output = five
    flows[1, 4] = -3
    analysis = Analysis(table_of(flows, output))
    found = analysis.complete_extraction(list(block), together=True, model=model)
    side = [int(sector not in block) for sector in "abcde"]
    for case, kept in KEPT.items():
        left = flows * np.array(kept)[np.ix_(side, side)]
        if model == "leontief":
            after = inv(np.eye(5) - left / output) @ (output - flows.sum(axis=1))
        else:
            after = (output - flows.sum(axis=0)) @ inv(np.eye(5) - left / output[:, None])
        assert_allclose(found[case], 100 * (1 - after.sum() / output.sum()), atol=1e-11)


def test_extraction_by_hand(table_of):
    analysis = Analysis(table_of([[20, 40], [30, 20]], [100, 200]))
    found = analysis.complete_extraction(measure="value added", levels=True)
    assert_allclose(found["1"], [190 - 0.5 * 40 - 0.7 * 150 / 0.9, 190 - 0.5 * 50 - 0.7 * 150])
    # With all its sales to b cut, a makes 40 / 0.8, and b makes (150 + 15) / 0.9.
    cut = analysis.partial_extraction("a", 100, final_demand=False)
    assert_allclose(cut["a"], [50, 100 / 12, 100 * (25 + 0.7 * 200 / 12) / 190])
    assert_allclose(analysis.lost_deliveries("a")["a"], [2 / 0.5, 4 / 0.6, 6 / 1.1])


@pytest.mark.parametrize("final_demand", [False, True])
@pytest.mark.parametrize("cut", [0, 10, 100])
def test_the_rank_one_update_against_direct_inversion(table_of, five, cut, final_demand):
    five[0][1, 4] = -3
    found = Analysis(table_of(*five)).partial_extraction(
        cut=cut, final_demand=final_demand, measure="output", levels=True
    )
    for k, sector in enumerate("abcde"):
        lost = inverted_afresh(*five, k, cut / 100, final_demand)
        assert_allclose(found[sector], [*lost, lost.sum()], atol=1e-10)


def test_the_iranian_table_against_direct_inversion(root):
    table = read_table(root / "data/iran/tables/io-1395.csv")
    home = split_imports(table)
    flows, output, added = (it.to_numpy() for it in (home.flows, home.output, home.value_added))
    found = Analysis(table).partial_extraction()
    for k, sector in enumerate(table.sectors):
        percent = 100 * inverted_afresh(flows, output, k, 0.1, True) / output
        assert_allclose(found[sector], [*percent, np.average(percent, weights=added)], atol=1e-10)


def test_an_extraction_that_leaves_no_solution(table_of):
    analysis = Analysis(table_of([[100, 50], [-50, 0]], [100, 100]))
    with pytest.raises(TabloError, match="no longer productive"):
        analysis.complete_extraction("a")
    with pytest.raises(TabloError, match="no longer productive"):
        analysis.partial_extraction("a", 100)


def test_sectors_by_range_and_in_the_order_given(table_of, five):
    found = Analysis(table_of(*five)).partial_extraction(["E", "a .. c", "b"])
    assert list(found.columns) == ["e", "a", "b", "c"]
