"""The SAMs of 1390: their recipe, and the published totals that they must keep."""

import runpy

import pandas as pd
import pytest
from numpy.testing import assert_allclose

from tablo_py import database
from tablo_py.errors import TabloError

# The shares of value added and of imports that the water paper prints beside its totals.
PRINTED_SHARES = [
    ("alborz", "value_added", "AgroInd", 0.055),
    ("alborz", "imports", "AgroInd", 0.026),
    ("tehran", "imports", "AgroInd", 0.027),
    ("tehran", "output", "Services", 0.57),
    ("tehran", "value_added", "Services", 0.78),
]


@pytest.fixture(scope="module")
def folder(root):
    return root / "data/iran-1390"


@pytest.fixture(scope="module")
def io_table(root):
    return database.read_table(root / "data/iran/tables/io-1395.csv")


def test_the_recipe_gives_the_committed_sams(folder, tmp_path):
    runpy.run_path(str(folder / "recipe.py"))["main"](["--out", str(tmp_path)])
    for name in ("iran.har", "tehran.har", "alborz.har"):
        built, committed = (database.read_table(it / name) for it in (tmp_path, folder))
        assert built.roles == committed.roles
        pd.testing.assert_frame_equal(built.table, committed.table, rtol=1e-5, atol=1e-3)


@pytest.mark.parametrize("province", ["tehran", "alborz"])
def test_a_province_keeps_the_printed_totals(folder, province):
    printed = database.read_matrix(folder / f"tables/{province}.csv")
    cells = database.read_table(folder / f"{province}.har").table * 1000
    costs, spending = cells["a" + printed.index], cells.loc["c" + printed.index, "households"]
    assert_allclose(costs.sum(), printed["output"], rtol=1e-6)
    assert_allclose(costs.loc[["labour", "capital"]].sum(), printed["value_added"], rtol=1e-6)
    assert_allclose(costs.loc["labour"], printed.eval("value_added * labour_share"), rtol=1e-6)
    assert_allclose(spending / spending.sum(), printed["budget_share"], rtol=0.01)


@pytest.mark.parametrize(("province", "column", "sector", "share"), PRINTED_SHARES)
def test_a_corrected_cell_has_its_printed_share(folder, province, column, sector, share):
    printed = database.read_matrix(folder / f"tables/{province}.csv")[column]
    assert printed[sector] / printed.sum() == pytest.approx(share, rel=0.015)


def test_the_national_sam_has_the_published_totals(folder, shared):
    published = pd.read_csv(shared / "iran/un_ama_iran_current_rials.csv", index_col=3)["2011"]
    sam = database.read_table(folder / "iran.har")
    sales = sam.table.loc[sam.rows("commodities")].sum()
    imports = sam.table.loc["world"].sum()
    ours = {
        "Exports": sales["world"],
        "Imports": imports,
        "General government": sales["government"],
        "Gross Domestic": sales.drop(sam.columns("activities")).sum() - imports,
    }
    for name, value in ours.items():
        assert 1e9 * value == pytest.approx(published.filter(like=name).item(), rel=0.002)


def test_a_sam_keeps_the_gdp_of_its_table_and_distributes_as_told(io_table):
    shares = pd.DataFrame(
        {"capital": [0.4, 0.6, 0], "enterprises": [0.5, 0, 0.2]},
        ["households", "enterprises", "direct-tax"],
    )
    sam = database.build_sam(io_table, shares)
    assert database.imbalances(sam).empty
    cells = sam.table
    incomes = ["labour", "capital", "activity-tax", "sales-tax", "export-tax"]
    gdp = io_table.value_added.sum() + io_table.table.loc["net_product_taxes"].sum()
    assert cells.loc[incomes].to_numpy().sum() == pytest.approx(gdp)
    assert cells.loc["capital"].min() == 0
    assert cells.loc["households", "enterprises"] == pytest.approx(0.3 * cells["capital"].sum())
    assert cells.loc["savings", "enterprises"] == pytest.approx(0.18 * cells["capital"].sum())


@pytest.mark.parametrize(
    ("shares", "message"),
    [
        ({"capital": {"households": 0.9}}, "shares of capital"),
        ({"households": {"direct-tax": 1.2}}, "shares of households"),
        ({"capitol": {"households": 1}}, "no capitol"),
        ({"government": {"direct-tax": 0.1}}, "Only households and enterprises"),
        ({"households": {"households": 1}}, "to one another"),
    ],
)
def test_impossible_shares_are_refused(io_table, shares, message):
    with pytest.raises(TabloError, match=message):
        database.build_sam(io_table, pd.DataFrame(shares))
