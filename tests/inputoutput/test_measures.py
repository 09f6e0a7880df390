import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.linalg import inv, matrix_power
from numpy.testing import assert_allclose

from tablo_py.database import read_table
from tablo_py.errors import TabloError
from tablo_py.inputoutput import Analysis


@pytest.fixture
def two(table_of):
    """A = [[.2, .2], [.3, .1]], so I - A has determinant .66; f = (40, 150), v = (50, 140)."""
    return Analysis(table_of([[20, 40], [30, 20]], [100, 200]))


def test_coefficients_and_inverses_by_hand(two):
    assert_allclose(two.coefficients(), [[0.2, 0.2], [0.3, 0.1]])
    assert_allclose(two.coefficients("ghosh"), [[0.2, 0.4], [0.15, 0.1]])
    assert_allclose(two.inverse() * 0.66, [[0.9, 0.2], [0.3, 0.8]])
    assert_allclose(two.inverse("Ghosh") * 0.66, [[0.9, 0.4], [0.15, 0.8]])


def test_multipliers_by_hand(two):
    found = two.multipliers(pd.Series({"B": 20, "a": 50}))
    assert_allclose(found["output"] * 0.66, [1.2, 1.0])
    assert_allclose(found["supply"] * 0.66, [1.3, 0.95])
    assert_allclose(found["employment"] * 0.66, [0.48, 0.18])
    assert_allclose(found[["value added", "labour"]], 1)


def test_net_multipliers_by_hand(two):
    found = two.net_multipliers(pd.Series({"a": 50, "b": 0}))
    assert_allclose(found["output"] * 0.66, [1.2 * 0.4, 0.75])
    assert_allclose(found["value added"], [40 / 50, 150 / 140])
    assert_allclose(found["employment"] * 0.66, [0.45 * 40 / 50, np.nan])


def test_elasticities_are_the_response_to_one_percent(table_of, five):
    flows, output = five
    found = Analysis(table_of(*five)).elasticities().to_numpy()
    for j, unit in enumerate(np.eye(5)):
        demand = (output - flows.sum(axis=1)) * (1 + unit / 100)
        after = np.linalg.solve(np.eye(5) - flows / output, demand)
        growth = [after @ part / (output @ part) - 1 for part in (np.ones(5), unit, 1 - unit)]
        assert_allclose(found[j] / 100, growth)


@pytest.mark.parametrize(
    ("method", "options", "backward", "forward"),
    [
        ("chenery-watanabe", {}, [0.5, 0.3], [0.6, 0.25]),
        ("chenery-watanabe", {"forward": "leontief"}, [0.5, 0.3], [0.4, 0.4]),
        ("chenery-watanabe", {"weighted": True}, [53 / 190, 23 / 190], [66 / 190, 21.5 / 190]),
        ("rasmussen", {}, [120 / 66, 100 / 66], [130 / 66, 95 / 66]),
        ("rasmussen", {"forward": "leontief"}, [120 / 66, 100 / 66], [110 / 66, 110 / 66]),
        ("rasmussen", {"weighted": True}, [81 / 125.4, 128 / 125.4], [101 / 125.4, 119.5 / 125.4]),
        ("eigenvector", {}, [0.6, 0.4], [2 / 3, 1 / 3]),  # the root is 0.4
    ],
)
def test_linkages_by_hand(two, method, options, backward, forward):
    found = two.linkages(method, **options)
    for side, expected in (("backward", backward), ("forward", forward)):
        assert_allclose(found[side], expected)
        assert_allclose(found[f"{side} normalised"], expected / np.mean(expected))


def test_kinds_of_sector(table_of):
    chain = np.diag([30, 30, 0], k=1)
    found = Analysis(table_of(chain, [100] * 4)).linkages("chenery-watanabe")
    assert list(found["kind"]) == ["forward", "key", "backward", "weak"]


def test_eigenvector_linkages_are_the_limit_of_reweighting(table_of, five):
    flows, output = five
    found = Analysis(table_of(*five)).linkages("eigenvector")
    backward = matrix_power(flows / output, 80).sum(axis=0)
    forward = matrix_power(flows / output[:, None], 80).sum(axis=1)
    assert_allclose(found["backward"], backward / backward.sum())
    assert_allclose(found["forward"], forward / forward.sum())


def test_eigenvector_linkages_of_a_cycle(table_of):
    found = Analysis(table_of([[0, 10], [40, 0]], [100, 100])).linkages("eigenvector")
    assert_allclose(found["backward"], [2 / 3, 1 / 3])


@pytest.mark.parametrize("flows", [[[0, 10], [0, 0]], [[10, 0], [0, 10]], [[10, 5], [0, 10]]])
def test_eigenvector_linkages_that_are_not_defined(table_of, flows):
    with pytest.raises(TabloError, match="no eigenvector linkages"):
        Analysis(table_of(flows, [100, 100])).linkages("eigenvector")


def test_propagation_lengths_by_power_series(table_of, five):
    flows, output = five
    rounds = np.array([matrix_power(flows / output[:, None], k) for k in range(1, 60)])
    expected = np.tensordot(np.arange(1, 60), rounds, 1) / rounds.sum(axis=0)
    assert_allclose(Analysis(table_of(*five)).propagation_lengths(), expected)


def test_propagation_lengths_of_the_iranian_table(root):
    analysis = Analysis(read_table(root / "data/iran/tables/io-1395.csv"))
    shares = analysis.coefficients("ghosh").to_numpy()
    rounds = np.array([matrix_power(shares, k) for k in range(1, 80)])
    weighted, total = np.tensordot(np.arange(1, 80), rounds, 1), rounds.sum(axis=0)
    assert (total == 0).any()
    assert_allclose(analysis.propagation_lengths(), weighted / np.where(total == 0, 1, total))


def test_propagation_along_a_chain(table_of):
    analysis = Analysis(table_of(np.diag([30, 70], k=1), [90, 110, 130]))
    assert_allclose(analysis.propagation_lengths(), [[0, 1, 2], [0, 0, 1], [0, 0, 0]])
    assert_allclose(analysis.chain_positions() * 3, [[0, 3], [1, 1], [3, 0]])


def test_network_effects_by_counting_visits(table_of, five):
    flows, output = five
    chain = flows / output / (flows / output).sum(axis=1, keepdims=True)
    steps, between = np.zeros(5), np.zeros(5)
    for k in range(5):
        others = [j for j in range(5) if j != k]
        visits = inv(np.eye(4) - chain[np.ix_(others, others)])
        steps[k] = visits.sum()
        for i, j in itertools.permutations(range(4), 2):
            between[others[j]] += visits[i, j] / visits[j, j]
    found = Analysis(table_of(*five)).network_effects()
    assert_allclose(found["total"], matrix_power(chain, 200)[0])
    assert_allclose(found["immediate"], 4 / steps)
    assert_allclose(found["mediative"], between / 12)


def test_network_effects_of_a_ring_with_a_dead_end(table_of):
    flows = [[0, 10, 0, 5], [0, 0, 20, 0], [30, 0, 0, 0], [0, 0, 0, 0]]
    found = Analysis(table_of(flows, [100] * 4)).network_effects()
    assert_allclose(found, [[1 / 3, 2 / 3, 1 / 2]] * 3 + [[np.nan] * 3])


def test_a_network_needs_three_sectors(two):
    with pytest.raises(TabloError, match="three or more"):
        two.network_effects()


def test_changing_a_result_changes_no_other(two):
    inverse = two.inverse()
    inverse.iloc[0, 0] = 0
    assert two.inverse().iloc[0, 0] == pytest.approx(0.9 / 0.66)
