import numpy as np
import pytest
from scipy import stats

from tablo_py.batch.sampling import random_points, stroud_points, summarise


@pytest.mark.parametrize("count", [1, 2, 3, 4, 5, 8, 13])
def test_stroud_points_have_the_moments_of_symmetric_distributions_to_order_three(count):
    points = stroud_points(count)
    assert points.shape == (2 * count, count)
    assert points.mean(axis=0) == pytest.approx(0, abs=1e-13)
    assert points.T @ points / len(points) == pytest.approx(np.eye(count), abs=1e-13)
    assert np.einsum("pi,pj,pk->ijk", points, points, points) == pytest.approx(0, abs=1e-12)
    assert abs(points).max() < 3**0.5  # inside the narrowest distribution


@pytest.mark.parametrize(
    ("name", "reference"),
    [
        ("uniform", stats.uniform(-(3**0.5), 2 * 3**0.5)),
        ("triangular", stats.triang(0.5, -(6**0.5), 2 * 6**0.5)),
        ("normal", stats.norm()),
    ],
)
def test_random_points_follow_their_distribution_independently(name, reference):
    assert reference.std() == pytest.approx(1)
    points = random_points([name, name], 20_000, seed=1)
    assert stats.kstest(points[:, 1], reference.cdf).statistic < 0.015
    assert abs(np.corrcoef(points.T)[0, 1]) < 0.03


def test_a_seed_gives_the_same_points_however_many_follow():
    few = random_points(["normal", "uniform"], 5, seed=7)
    assert (few == random_points(["normal", "uniform"], 9, seed=7)[:5]).all()
    assert (few != random_points(["normal", "uniform"], 5, seed=8)).all()


def test_a_sample_has_percentiles_and_a_sample_deviation():
    found = summarise(np.arange(101.0)[:, None], 90, is_random=True)
    assert [found[name][0] for name in ("mean", "lower", "upper")] == pytest.approx([50, 5, 95])
    assert found["deviation"][0] == pytest.approx((101 * 102 / 12) ** 0.5)
