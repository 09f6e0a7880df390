import runpy
import shutil

import numpy as np
import pandas as pd
import pytest

from tablo_py.files.har import read_har

COMPUTED = [
    "provinces.csv",
    "tables/io-1395.csv",
    "tables/household-deciles-1395.csv",
    "tables/province-shares-1393.csv",
    "tables/province-shares-1385.csv",
    "tables/national-totals-1385.csv",
]


class Database(dict):
    def __init__(self, headers):
        super().__init__((header.name, header.array) for header in headers)

    def paid(self, user):
        return self[f"{user}BAS"] + self[f"{user}TAX"] + self[f"{user}MAR"].sum(axis=-1)

    def by_sector(self, values):
        return pd.Series(values, self["COM"])

    def sales(self, source):
        by_industry = (self["1BAS"] + self["2BAS"]).sum(axis=2)
        return (by_industry + self["3BAS"] + self["5BAS"] + self["6BAS"])[:, source]

    @property
    def value_added(self):
        return self["1LAB"].sum(axis=1) + self["1CAP"] + self["1LND"] + self["1PTX"] + self["1OCT"]

    @property
    def imports(self):
        return self.sales(1) - self["0TAR"]

    @property
    def product_taxes(self):
        return sum(self[f"{user}TAX"].sum() for user in range(1, 6)) + self["0TAR"].sum()

    @property
    def gdp(self):
        final = sum(self.paid(user).sum() for user in range(2, 6))
        return final + self["6BAS"].sum() - self.imports.sum()


@pytest.fixture(scope="module")
def folder(root):
    return root / "data" / "iran"


@pytest.fixture(scope="module")
def recipe(folder, tmp_path_factory):
    """The recipe, in a copy that has no sources beside it."""
    copy = shutil.copytree(folder, tmp_path_factory.mktemp("data") / "iran")
    return runpy.run_path(str(copy / "recipe.py"))["main"]


@pytest.fixture(scope="module")
def databases(folder, recipe, tmp_path_factory):
    paths = {"final": folder / "basedata.har", "1385": folder / "basedata-1385.har"}
    for rule in ("users", "keep"):
        paths[rule] = tmp_path_factory.mktemp(rule) / "basedata.har"
        recipe(["database", "--stocks", rule, "--out", str(paths[rule])])
    return {name: Database(read_har(path).values()) for name, path in paths.items()}


@pytest.fixture(params=["final", "users", "keep", "1385"])
def data(request, databases):
    return databases[request.param]


@pytest.fixture(scope="module")
def published(shared):
    return pd.read_csv(shared / "iran/cbi_io_1395_89x89.csv", index_col=0, dtype={0: str}) / 1000


def test_stage_one_reproduces_the_compact_tables(recipe, folder, shared, tmp_path):
    recipe(["tables", str(shared / "iran"), "--out", str(tmp_path)])
    for name in COMPUTED:
        pd.testing.assert_frame_equal(pd.read_csv(tmp_path / name), pd.read_csv(folder / name))
    accounts = "tables/io-1395.accounts"
    assert (tmp_path / accounts).read_text() == (folder / accounts).read_text()


@pytest.mark.parametrize(("year", "name"), [("1395", "final"), ("1385", "1385")])
def test_stage_two_reproduces_the_database(recipe, databases, tmp_path, year, name):
    recipe(["database", "--year", year, "--out", str(tmp_path / "new.har")])
    new, committed = Database(read_har(tmp_path / "new.har").values()), databases[name]
    assert list(new) == list(committed)
    for header, values in new.items():
        if values.dtype.kind == "U":
            assert values.tolist() == committed[header].tolist()
        else:
            np.testing.assert_allclose(values, committed[header], 1e-6, 1e-7, err_msg=header)


def test_another_rule_cannot_replace_the_standard_database(recipe, capsys):
    with pytest.raises(SystemExit):
        recipe(["database", "--stocks", "keep"])
    assert "--out" in capsys.readouterr().err


def test_sets(data, folder):
    sectors = pd.read_csv(folder / "sectors.csv")
    assert data["COM"].tolist() == data["IND"].tolist() == sectors["element"].tolist()
    assert data["REG"].tolist() == pd.read_csv(folder / "provinces.csv")["element"].tolist()
    assert (len(data["COM"]), len(data["REG"]), sectors["group"].nunique()) == (65, 31, 12)
    assert sorted(map(int, " ".join(sectors["activities"]).split())) == list(range(1, 90))


def test_costs_and_sales_equal_output(data):
    costs = data.paid(1).sum(axis=(0, 1)) + data.value_added
    np.testing.assert_allclose(costs, data["MAKE"].sum(axis=0), rtol=1e-6)
    sales = data.by_sector(data.sales(0) + data["4BAS"])
    sales[data["MAR"]] += sum(data[f"{n}MAR"].reshape(-1, 2).sum(axis=0) for n in range(1, 6))
    np.testing.assert_allclose(sales, data["MAKE"].sum(axis=1), rtol=1e-6)
    assert data.gdp == pytest.approx(data.value_added.sum() + data.product_taxes, rel=1e-7)


def test_a_model_can_divide_by_it(data):
    for user in range(1, 6):
        assert min(data[f"{user}BAS"].min(), data[f"{user}MAR"].min(), data.paid(user).min()) >= 0
    assert min(data["1LND"].min(), data.imports.min()) >= 0
    assert min(data["1CAP"].min(), data["1LAB"].min(), data.paid(2).sum(axis=(0, 1)).min()) > 0
    for header in ("R001", "R002", "R003", "R004", "R005", "R006"):
        assert data[header].min() > 0
        np.testing.assert_allclose(data[header].sum(axis=1), 1, rtol=1e-6)


def test_household_demand_is_consistent(data):
    assert np.average(data["XPEL"], weights=data.paid(3).sum(axis=1)) == pytest.approx(1)
    assert 0 < data["XPEL"].min() < data["XPEL"].max() < -data["P021"]
    elasticity = data.by_sector(data["XPEL"])
    assert elasticity["Crops"] < 1 < elasticity["Vehicles"]


@pytest.mark.parametrize("rule", ["final", "users", "keep"])
def test_published_totals_are_kept(databases, published, folder, rule):
    data = databases[rule]
    activities = pd.read_csv(folder / "sectors.csv")["activities"].str.split()
    for ours, theirs in [
        (data["MAKE"].sum(axis=0), published.loc["output_basic"]),
        (data.value_added, published.loc["gross_value_added"]),
        (data.imports, published["imports"]),
    ]:
        np.testing.assert_allclose(ours, [theirs[it].sum() for it in activities], 1e-6, 0.02)
    at_purchasers_prices = published.loc[["total_basic", "net_product_taxes"]].sum()
    assert data.gdp == pytest.approx(at_purchasers_prices["total_final"], rel=1e-6)
    assert data.paid(4).sum() == pytest.approx(at_purchasers_prices["exports"], rel=1e-6)
    assert data.paid(5).sum() == pytest.approx(at_purchasers_prices["government"], rel=1e-6)


def test_the_rules_differ_in_the_stocks_of_crops(databases):
    shares = {rule: it["6BAS"][0].sum() / it["MAKE"][0, 0] for rule, it in databases.items()}
    assert shares["keep"] == pytest.approx(0.44, abs=0.005)
    assert shares["final"] == shares["users"] == pytest.approx(0, abs=1e-9)
    inputs = {rule: it["1BAS"][0].sum() for rule, it in databases.items()}
    assert inputs["final"] == pytest.approx(inputs["keep"], rel=1e-6)
    assert inputs["users"] > 1.2 * inputs["keep"]


def test_provinces_have_their_published_shares_of_farming(databases, shared):
    farming = pd.read_csv(shared / "iran/province_va_15sectors_1393.csv")["Agri"]
    np.testing.assert_allclose(databases["final"]["R001"][0], farming / farming.sum(), atol=2e-7)


def test_the_1385_estimate_has_the_published_totals(databases, shared):
    data = databases["1385"]
    accounts = pd.read_csv(shared / "iran/un_ama_iran_current_rials.csv", index_col="IndicatorName")
    total = accounts["2006"] / 1e9
    assert data.gdp == pytest.approx(total["Gross Domestic Product (GDP)"], rel=1e-4)
    assert data.imports.sum() == pytest.approx(total["Imports of goods and services"], rel=1e-6)
    assert data.paid(4).sum() == pytest.approx(total["Exports of goods and services"], rel=1e-6)
    farming = (
        total.filter(like="Agriculture").item()
        / total.filter(like="ISIC").drop("Manufacturing (ISIC D)").sum()
    )
    assert data.value_added[:4].sum() / data.value_added.sum() == pytest.approx(farming, rel=1e-5)
