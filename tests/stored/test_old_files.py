"""Files that earlier releases wrote must keep opening. Add a folder for each format; change none.

Their model is V = P*X for food and fuel, from P = 1 and X = 100 and 200.
"""

from pathlib import Path

import pytest

import tablo_py

VERSION_1 = Path(__file__).parent / "version-1"


def test_a_solution_of_version_1():
    """P rises by 10 and 20 percent, and X by 50."""
    solution = tablo_py.read_solution(VERSION_1 / "static.sl4")
    frame = solution.frame("V")
    assert frame["result"].to_dict() == pytest.approx({"food": 65, "fuel": 160})
    assert frame["after"].tolist() == pytest.approx([165, 360])
    assert frame["prices"].tolist() == pytest.approx([0.1 * 125, 0.2 * 250])
    assert frame["quantities"].tolist() == pytest.approx([50 * 1.05, 100 * 1.1])
    assert (frame["error"] < 1e-4).all()
    assert (solution.description, solution.label("V")) == ("Values", "Value")
    assert tablo_py.verify(VERSION_1 / "static.sl4").agrees


def test_dynamic_results_of_version_1():
    """X rises by 10 percent a year; under the policy, the price of food by 50 as well."""
    deviations = tablo_py.read_solution(VERSION_1 / "deviations.sl4")["V"]
    assert deviations["food"].to_dict() == pytest.approx({"1391": 0.5 * 110, "1392": 1.25 * 121})
    assert deviations["fuel"].tolist() == pytest.approx([0, 0], abs=1e-5)
