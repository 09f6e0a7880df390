"""The recursive-dynamic model, on the SAM for Iran."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import tablo_py
from tablo_py import database


@pytest.fixture
def solve(root, tmp_path):
    def solve(commands, sam="iran"):
        folder = root / "models/dynamic"
        commands = commands.replace("TREND", f"include {folder}/trend-2.shk;")
        data = f"file BASEDATA = {root}/data/iran-1390/{sam}.har;"
        (tmp_path / "sim.cmf").write_text(f"include {folder}/setup.inc; {data} {commands}")
        solution = tablo_py.run(tmp_path / "sim.cmf")
        assert not solution.warnings
        assert_allclose(solution.array("WALRAS"), 0, atol=0.1)  # GDP is in millions
        return solution

    return solve


def test_nothing_moves_if_no_time_passes(solve):
    solution = solve("tshock ELAPSED = 0;")
    assert all(not solution.array(name).any() for name in solution.variables)


@pytest.mark.parametrize("sam", ["iran", "alborz"])  # Alborz has an activity with no capital
def test_balanced_growth_stays_balanced_whatever_the_inflation(solve, sam):
    solution = solve("years = 1391-1393; TREND shock CPI = 10;", sam)
    growth, inflation = (100 * (rate ** np.arange(1, 4) - 1) for rate in (1.02, 1.1))
    working = solution.frame("QA")["before"].to_numpy().reshape(-1, 3)[:, 0] > 0
    for name in ("QFS", "QQ", "RCONS", "RGDP", "RINV", "KTOTAL"):
        assert_allclose(solution.array(name) - growth, 0, atol=1e-4)
    for name in ("QA", "KSTOCK", "DK"):
        assert_allclose(solution.array(name)[..., working, :] - growth, 0, atol=1e-4)
    for name in ("PQ", "WF", "EXR", "PK", "AWF"):
        assert_allclose(solution.array(name) - inflation, 0, atol=1e-4)


def test_a_fixed_real_wage_gives_the_same_balanced_year(solve):
    solution = solve("TREND swap LABSHIFT = WFREAL(LAB);")
    assert_allclose(solution.array("QA"), 2, atol=1e-5)


def test_capital_follows_thurlows_rule(solve, root, tmp_path):
    (tmp_path / "mine").mkdir()
    (tmp_path / "mine/DYN.csv").write_text("name,value\ngrowth,3\ndepreciation,7\nmobility,2\n")
    solution = solve(
        'years = 1391-1393; file PARAMETERS = mine; in 1391: shock PWE("cMining") = 40;'
    )
    sam = database.read_table(root / "data/iran-1390/iran.har")
    earned = sam.table.loc["capital", sam.columns("activities")].to_numpy()
    invested = sam.table.loc[sam.rows("commodities"), "savings"].to_numpy()
    new = invested.sum() * earned / earned.sum()
    first = stock = new / 0.1
    for year in range(3):
        moved = {
            name: 1 + solution.array(name)[..., year] / 100
            for name in ("QF", "QFS", "QINV", "WFA", "DK")
        }
        stock = 0.93 * stock + new
        rental, share = moved["WFA"][1], stock / stock.sum()
        new = share * (1 + 2 * (rental / (share @ rental) - 1)) * (invested @ moved["QINV"])
        assert_allclose(moved["QF"][1] * first, stock, rtol=1e-6)
        assert_allclose(moved["DK"][0] * 0.1 * first, new, rtol=1e-5)
        assert_allclose(moved["QFS"][0], 1.03 ** (year + 1), rtol=1e-6)
    assert np.ptp(stock / first) > 0.02
