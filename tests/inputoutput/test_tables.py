from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tablo_py.database import split_imports
from tablo_py.errors import TabloError
from tablo_py.inputoutput import Analysis

FLOWS, OUTPUT = [[20, 40], [30, 20]], [100, 200]


def test_imports_are_taken_out_and_noted(table_of):
    analysis = Analysis(table_of(FLOWS, OUTPUT, imports=[100, 0]))
    assert_allclose(analysis.coefficients(), [[0.1, 0.1], [0.3, 0.1]])
    assert "Imports were taken out" in analysis.notes[0]
    found = analysis.multipliers()
    assert_allclose(found["value added"] + found["imported inputs"], 1)


def test_total_flows_from_either_layout(table_of):
    table = table_of(FLOWS, OUTPUT, imports=[100, 0])
    for layout in (table, split_imports(table)):
        analysis = Analysis(layout, "total")
        assert_allclose(analysis.coefficients(), [[0.2, 0.2], [0.3, 0.1]])
        assert "include imports" in analysis.notes[0]
    assert Analysis(split_imports(table)).notes == ()
    with pytest.raises(TabloError, match="no import matrix"):
        Analysis(replace(split_imports(table), imported=None), "total")


def test_a_table_without_imports_says_so(table_of):
    assert "taken as domestic" in Analysis(table_of(FLOWS, OUTPUT)).notes[0]


def test_groups_are_merged_after_imports_are_taken_out(table_of):
    analysis = Analysis(table_of(FLOWS, OUTPUT, [100, 0]), groups={"a": "all", "b": "all"})
    assert_allclose(analysis.inverse(), 1 / (1 - 80 / 300))


@pytest.mark.parametrize("flows", ["domestic", "total"])
def test_a_product_that_is_only_imported_is_left_out(table_of, flows):
    table = table_of([[20, 40, 0], [30, 20, 0], [7, 3, 0]], [100, 200, 0], imports=[0, 0, 13])
    analysis = Analysis(table, flows)
    assert analysis.sectors == ("a", "b")
    assert "no output: c" in analysis.notes[-1]
    jobs = pd.Series({"a": 50, "b": 20, "c": 0})
    assert_allclose(analysis.multipliers(jobs)["employment"] * 0.66, [0.48, 0.18])
    with pytest.raises(TabloError, match="c has no output"):
        analysis.partial_extraction("c")


def test_negative_flows_are_kept_except_along_paths(table_of, five):
    flows, output = five
    without = Analysis(table_of(flows, output))
    flows[0, 3] = -5
    analysis = Analysis(table_of(flows, output))
    assert "Negative flows: a to d" in analysis.notes[-1]
    assert_allclose(analysis.inverse() @ (np.eye(5) - flows / output), np.eye(5), atol=1e-14)
    assert_allclose(analysis.propagation_lengths(), without.propagation_lengths())
    assert_allclose(analysis.network_effects(), without.network_effects())
    assert analysis.linkages("eigenvector").equals(without.linkages("eigenvector"))


def test_rounding_is_noted_and_a_real_gap_refused(table_of):
    table = table_of(FLOWS, OUTPUT)
    table.table.loc["a", "h"] += 0.05
    assert "up to 0.05 percent, in a" in Analysis(table).notes[0]
    assert_allclose(Analysis(table).elasticities()["total"].sum(), 1)
    table.table.loc["a", "h"] += 5
    with pytest.raises(TabloError, match=r"does not balance.*a \(\+5.05\)"):
        Analysis(table)


@pytest.mark.parametrize(
    ("flows", "output", "message"),
    [
        ([[50, 50], [50, 50]], [100, 100], "not productive"),
        ([[120, 0], [10, 20]], [100, 100], "(?s)size 1.2.*Check a,"),
        ([[10, 0], [0, 0]], [100, -5], "output of b is negative"),
        ([[10, 5], [0, 0]], [100, 0], "b is zero, although it has costs"),
        ([[0, 0], [0, 0]], [0, 0], "a, b is zero"),
    ],
)
def test_tables_that_cannot_be_analysed(table_of, flows, output, message):
    with pytest.raises(TabloError, match=message):
        Analysis(table_of(flows, output))


def test_a_sector_that_makes_a_loss_can_be_part_of_a_productive_table(table_of):
    analysis = Analysis(table_of([[0, 120], [0, 0]], [200, 100]))
    assert_allclose(analysis.inverse(), [[1, 1.2], [0, 1]])
