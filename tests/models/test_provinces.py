"""The economics of the bottom-up model, on small economies, and its scenarios at full size."""

import runpy

import numpy as np
import pandas as pd
import pytest

import tablo_py
from tablo_py import database

CLOSURES = ["short-run", "long-run"]
SECTORS = {
    "Crops": "Crops",
    "Livestock": "Mines",
    "MeatFruitVeg": "Goods",
    "Electricity": "Building",
    "Trade": "Trade",
    "Rail": "Services",
    "RoadFreight": "RoadFreight",
    "Pipelines": "Services",
}
KEPT_PROVINCES = ["Fars", "Kerman", "Khuzestan", "Gilan"]
REAL_GIVENS = {
    "short-run": "x1cap x1lnd x2tot natx3tot q natf5tot x6 f4q",
    "long-run": "natemploy x1lnd q natf5tot x6 f4q",
}
# Every kind of shock at once, unevenly, so that no term of an identity can hide.
MIXED = {
    **dict.fromkeys(["a1tot", "a1_s", "a1prim", "a1lab_o", "a1cap", "a1lnd", "t1ptx", "q"], 2),
    **dict.fromkeys(["t0imp", "t1", "t2", "t3", "t4", "t5", "pf0cif", "f4p", "f3tot"], 3),
    **dict.fromkeys(["atrademar", "f4q", "x1lnd", "f5", "f5tot", "x6"], 10),
}


class Accounts(dict):
    """The accounts of a database, computed apart from the model."""

    def __init__(self, headers):
        super().__init__((header.name, header.array) for header in headers)
        self.margins = [self["COM"].tolist().index(it) for it in self["MAR"]]

    def paid(self, user):
        power = self[f"{user}POW"]
        return self[f"{user}USE"] * (power[..., None] if user == 1 else power)

    @property
    def factors(self):
        return self["1LAB"].sum(1) + self["1CAP"] + self["1LND"] + self["1OCT"]

    @property
    def exports(self):
        return (self["4BAS"] + self["4MAR"].sum(1)) * self["4POW"][:, None]

    @property
    def imports(self):
        return (self["IMPS"] + self["6BAS"][:, 1]) / self["0POW"][:, None]

    @property
    def gdp(self):
        final = (self.paid(2) + self.paid(3) + self.paid(5) + self["6BAS"]).sum((0, 1))
        between = self["TRAD"].sum(0) + self["MSUP"].sum(0)
        return final + (self.exports - self.imports).sum(0) + between.sum(1) - between.sum(0)

    def assert_balanced(self, tolerance):
        sales = self["TRAD"].sum(2) + self["4BAS"] + self["6BAS"][:, 0]
        sales[self.margins] += self["MSUP"].sum(2)
        used = self["1USE"].sum(2) + self["2USE"] + self["3USE"] + self["5USE"]
        margins = (self["TMAR"].sum(2) + self["IMAR"] + self["4MAR"]).sum(0)
        costs = (self.paid(1).sum((0, 1)) + self.factors) * self["PPOW"]
        pairs = {
            "industries": (costs, self["MAKE"].sum(0)),
            "commodities": (sales, self["MAKE"].sum(1)),
            "domestic use": (used[:, 0], self["TRAD"].sum(1) + self["TMAR"].sum((1, 2))),
            "imported use": (used[:, 1], self["IMPS"] + self["IMAR"].sum(1)),
            "margins": (margins, self["MSUP"].sum(1)),
            "investment": (self.paid(2).sum(1), self["2PUR"].sum(1)),
        }
        for name, sides in pairs.items():
            np.testing.assert_allclose(*sides, rtol=tolerance, err_msg=name)


def accounts_in(path):
    return Accounts(tablo_py.read_har(path).values())


def scattered(regions):
    degrees = np.random.default_rng(1).uniform([60, 21], [68, 30], (len(regions), 2))
    return pd.DataFrame(degrees, list(regions), ["latitude", "longitude"])


def small_iran(root):
    national = tablo_py.read_har(root / "data/iran/basedata.har")
    sectors = pd.Series(SECTORS).reindex(national["COM"].array).ffill().to_dict()
    others = {it: "Tehran" for it in national["REG"].array.tolist() if it not in KEPT_PROVINCES}
    return {it.name: it for it in database.aggregate_headers(national, sectors | others)}


def with_gaps(national):
    """Other costs, no Mines in two provinces, no Goods in one, and no government in Gilan."""
    sector, region = (national[it].array.tolist().index for it in ("COM", "REG"))
    arrays = {it: national[it].array.copy() for it in ("R001", "R005", "1OCT", "1CAP")}
    arrays["R001"][sector("Mines"), [region("Gilan"), region("Fars")]] = 0
    arrays["R001"][sector("Goods"), region("Kerman")] = 0
    arrays["R005"][:, region("Gilan")] = 0
    for name in ("R001", "R005"):
        arrays[name] /= arrays[name].sum(1, keepdims=True)
    moved = arrays["1CAP"] * np.where(national["IND"].array == "Building", 1, 0.1)
    arrays["1OCT"], arrays["1CAP"] = moved, arrays["1CAP"] - moved
    return national | {name: national[name].with_values(it) for name, it in arrays.items()}


def small_finland(shared):
    national = tablo_py.read_har(shared / "reference/oranig-finland/basedata.har")
    starts = {"01": "Farms", "05_09": "Goods", "45_47": "45_47", "49_53": "49_53"}
    codes = [it.removeprefix("C_") for it in national["COM"].array.tolist()]
    merged = (
        pd.Series(starts | {codes[18]: "Services", codes[-1]: codes[-1]}).reindex(codes).ffill()
    )
    groups = {f"{kind}_{code}": f"{kind}_{it}" for kind in "CI" for code, it in merged.items()}
    for name in ("OCC", "REG"):
        groups |= {it: f"{name}{at % 3}" for at, it in enumerate(national[name].array.tolist())}
    return {it.name: it for it in database.aggregate_headers(national, groups)}


@pytest.fixture(scope="module")
def solve(root, tmp_path_factory):
    def run(data, closure, *lines, model="provinces"):
        folder, home = tmp_path_factory.mktemp("run"), root / "models" / model
        start = f'auxiliary files = "{home / model}"; file BASEDATA = "{data}";'
        text = "\n".join([start, f'include "{home / closure}.cls";', *lines])
        (folder / "sim.cmf").write_text(text)
        solution = tablo_py.run(folder / "sim.cmf")
        assert not solution.warnings
        return solution

    return run


@pytest.fixture(scope="module")
def stored(tmp_path_factory):
    def store(headers):
        path = tmp_path_factory.mktemp("data") / "data.har"
        tablo_py.write_har(path, headers)
        return path

    return store


@pytest.fixture(scope="module")
def capitals(root):
    return database.read_places(root / "data/iran/provinces.csv")


@pytest.fixture(scope="module")
def iran(root, capitals, stored):
    return stored(database.build_provinces(small_iran(root), capitals, ["RoadFreight"]))


@pytest.fixture(scope="module", params=["Iran with gaps", "Finland"])
def data(request, root, capitals, stored):
    """Finland has joint products, occupations, and an industry with no capital."""
    if request.param == "Finland":
        national = small_finland(request.getfixturevalue("shared"))
        places = scattered(national["REG"].array)
        return stored(database.build_provinces(national, places, ["C_49_53"]))
    return stored(database.build_provinces(with_gaps(small_iran(root)), capitals, ["RoadFreight"]))


@pytest.fixture(scope="module", params=CLOSURES)
def closure(request):
    return request.param


@pytest.fixture(scope="module")
def unshocked(solve, data, closure):
    return solve(data, closure, "method = johansen;", "shock phi = 0;")


@pytest.fixture(scope="module")
def mixed(solve, data, closure, unshocked):
    random = np.random.default_rng(0)
    shocks = [
        f"shock {name} = {' '.join(f'{it:.3f}' for it in draws)};"
        for name, size in MIXED.items()
        for draws in [random.uniform(-size, size, unshocked.array(name).size)]
    ]
    return solve(data, closure, "method = gragg; steps = 4 6 8;", *shocks)


def assert_moves(solution, rising):
    """The variables that `rising` picks out rise by 10 percent, and no other moves."""
    for name in solution.variables:
        if name not in ("delV0TAX", "delTAXVOL"):
            expected = 10 if rising(name) else 0
            np.testing.assert_allclose(solution.array(name), expected, atol=1e-4, err_msg=name)


def test_no_shock_changes_nothing(unshocked, data):
    assert_moves(unshocked, lambda name: False)
    after = Accounts(unshocked.updated["BASEDATA"].values())
    for name, values in accounts_in(data).items():
        np.testing.assert_array_equal(after[name], values, err_msg=name)


def test_price_homogeneity(solve, data, closure):
    def is_nominal(name):
        return name.removeprefix("nat")[0] in "pw" and name not in ("pf0cif", "p4col")

    assert_moves(solve(data, closure, "method = johansen;", "shock phi = 10;"), is_nominal)


def test_real_homogeneity(solve, data, closure):
    givens = REAL_GIVENS[closure].split()
    supply = "flabour" if closure == "short-run" else "natflabour"

    def is_extensive(name):
        return name.removeprefix("nat").startswith(("x", "w", "employ")) or name in [
            *givens,
            supply,
        ]

    shocks = [f"shock {name} = uniform 10;" for name in givens]
    assert_moves(solve(data, closure, "method = johansen;", *shocks), is_extensive)


@pytest.mark.parametrize("measure", ["x0gdp", "w0gdp", "natx0gdp", "natw0gdp"])
def test_gdp_is_the_same_from_both_sides(mixed, measure):
    assert abs(mixed.array(f"{measure}exp")).max() > 0.05
    np.testing.assert_allclose(mixed[f"{measure}exp"], mixed[f"{measure}inc"], atol=2e-5)


def test_the_updated_data_balance(mixed):
    Accounts(mixed.updated["BASEDATA"].values()).assert_balanced(2e-6)


def test_results_agree_with_the_updated_data(mixed, data):
    before, after = accounts_in(data), Accounts(mixed.updated["BASEDATA"].values())

    def check(value, *variables):
        ratio = np.prod([1 + mixed.array(name) / 100 for name in variables], axis=0)
        np.testing.assert_allclose(value(before) * ratio, value(after), 1e-6, err_msg=variables[0])

    check(lambda it: it.gdp, "w0gdpexp")
    check(lambda it: it.gdp.sum(), "natw0gdpexp")
    check(lambda it: it.paid(3).sum((0, 1)), "w3tot")
    check(lambda it: it.paid(3).sum(), "natx3tot", "natp3tot")
    check(lambda it: it.paid(2).sum((0, 1)), "x2tot_i", "p2tot_i")
    check(lambda it: it.paid(5).sum((0, 1)), "x5tot", "p5tot")
    check(lambda it: it.exports.sum(), "natx4tot", "natp4tot")
    check(lambda it: it.imports.sum(), "natx0cif", "natp0cif")
    check(lambda it: it["1LAB"].sum((0, 1)), "employ", "realwage_o", "p3tot")
    balance = [(it.exports - it.imports).sum() / it.gdp.sum() for it in (before, after)]
    assert mixed["delB"] == pytest.approx(balance[1] - balance[0], abs=1e-7)


def test_provinces_add_up_to_the_nation(solve, data, closure):
    base = accounts_in(data)
    shock = f'shock a1tot("{base["IND"][0]}","{base["REG"][0]}") = 20;'
    result = solve(data, closure, "method = johansen;", shock)
    parts = {
        "natx0gdpexp": ("x0gdpexp", base.gdp),
        "natp0gdpexp": ("p0gdpexp", base.gdp),
        "natemploy": ("employ", base["1LAB"].sum((0, 1))),
        "natx3tot": ("x3tot", base.paid(3).sum((0, 1))),
        "natx2tot": ("x2tot_i", base.paid(2).sum((0, 1))),
        "natx4tot": ("x4tot", base.exports.sum(0)),
        "natx0cif": ("x0cif_c", base.imports.sum(0)),
        "natx1tot": ("x1tot", base["MAKE"].sum(0)),
    }
    assert result["natx0gdpexp"] < -0.01
    for total, (name, weights) in parts.items():
        mean = np.average(result.array(name), -1, weights)
        np.testing.assert_allclose(result.array(total), mean, atol=1e-6, err_msg=total)


def assert_drought_only_in(solution, dry):
    crops, prices, gdp = (
        solution["x1tot"]["Crops"],
        solution["p0dom"]["Crops"],
        solution["x0gdpexp"],
    )
    assert crops[dry].max() < -10
    assert crops.drop(dry).min() > 0
    assert prices[dry].min() > prices.drop(dry).max() > 0
    assert gdp[dry].max() < min(gdp.drop(dry).min(), -1)


def test_a_local_drought_moves_farming_to_other_provinces(solve, iran, closure):
    dry = ["Fars", "Kerman"]
    shocks = [f'shock a1tot("Crops","{it}") = 20;' for it in dry]
    assert_drought_only_in(solve(iran, closure, *shocks), dry)


def test_dearer_freight_on_one_route_diverts_its_trade(solve, iran):
    result = solve(iran, "short-run", 'shock atrademar("RoadFreight","Fars","Gilan") = 50;')
    to_gilan = result["xtrade"]["Crops", :, "Gilan"]
    assert to_gilan["Fars"] < -1
    assert to_gilan.drop("Fars").min() > 0


def test_a_run_from_the_updated_data_undoes_a_shock(solve, iran, stored, closure):
    there = solve(iran, closure, 'shock a1tot("Crops","Fars") = 25;', "shock t1 = uniform 2;")
    updated = stored(there.updated["BASEDATA"].values())
    undo = 'shock a1tot("Crops","Fars") = -20;', f"shock t1 = uniform {100 / 1.02 - 100};"
    back = solve(updated, closure, *undo)
    for name in ("x1tot", "p0dom", "xtrade"):
        ratio = (1 + there.array(name) / 100) * (1 + back.array(name) / 100)
        np.testing.assert_allclose(ratio, 1, atol=1e-4, err_msg=name)


def test_provinces_that_are_alike_behave_as_the_national_model(solve, stored, root):
    """With no margins to pool, and one shock everywhere, ORANI-G must give the same results."""
    table = database.read_table(root / "data/iran/tables/io-1395.csv")
    table = database.aggregate(table, pd.Series(SECTORS).reindex(table.sectors).ffill().to_dict())
    sizes = pd.DataFrame({"North": 1.0, "South": 2.0, "East": 5.0}, table.sectors)
    national = database.build_oranig(table, regions=sizes)
    provincial = database.build_provinces(national, scattered(sizes.columns))
    one = solve(stored(national), "short-run", 'shock a1tot("Crops") = 20;', model="oranig")
    many = solve(stored(provincial), "short-run", 'shock a1tot("Crops",REG) = uniform 20;')
    for name in ("x1tot", "p0dom", "x4", "p3tot", "x0gdpexp", "x0cif_c"):
        np.testing.assert_allclose(many.array(name).T - one.array(name), 0, atol=1e-3, err_msg=name)


def test_data_that_do_not_balance_are_refused(solve, iran, stored):
    headers = dict(tablo_py.read_har(iran))
    headers["TRAD"] = headers["TRAD"].with_values(1.01 * headers["TRAD"].array)
    with pytest.raises(tablo_py.TabloError, match="sales equal its output"):
        solve(stored(headers.values()), "short-run", "shock phi = 1;")


def test_built_databases_balance_exactly(root, capitals):
    national = tablo_py.read_har(root / "data/iran/basedata.har")
    for source in (national, with_gaps(small_iran(root))):
        Accounts(database.build_provinces(source, capitals, ["RoadFreight"])).assert_balanced(1e-9)


def test_the_whole_finnish_database_balances_exactly(shared):
    national = tablo_py.read_har(shared / "reference/oranig-finland/basedata.har")
    built = database.build_provinces(national, scattered(national["REG"].array), ["C_49_53"])
    Accounts(built).assert_balanced(1e-9)


def test_a_generated_economy_is_seeded_balanced_and_solves(root, tmp_path):
    generate = runpy.run_path(str(root / "benchmarks/economies.py"))["generate"]
    first, again, other = (generate(9, 4, tmp_path / it, int(it[0])) for it in ("0", "0 too", "1"))
    files = [path.with_suffix(".har").read_bytes() for path in (first, again, other)]
    assert files[0] == files[1] != files[2]
    accounts = accounts_in(first.with_suffix(".har"))
    accounts.assert_balanced(1e-6)
    assert accounts["TRAD"].min() > 0
    assert accounts["1USE"].min() > 0
    result = tablo_py.run(first)
    assert not result.warnings
    assert result["natx0gdpexp"] < -0.1
    assert result["natx0gdpexp"] == pytest.approx(result["natx0gdpinc"], abs=1e-4)


def run_scenario(root, name, out):
    result = tablo_py.run(root / "models/provinces" / name, out)
    assert not result.warnings
    np.testing.assert_allclose(result["x0gdpexp"], result["x0gdpinc"], atol=1e-4)
    Accounts(result.updated["BASEDATA"].values()).assert_balanced(2e-6)
    return result


@pytest.mark.slow
def test_the_drought_in_every_province(root, tmp_path):
    result = run_scenario(root, "drought-20.cmf", tmp_path)
    base = accounts_in(root / "data/iran/provinces.har")
    assert result["x1tot"]["Crops"].max() < 0
    assert np.corrcoef(base["MAKE"][0, 0] / base.gdp, result["x0gdpexp"])[0, 1] < -0.9


@pytest.mark.slow
def test_the_drought_in_the_southeast(root, tmp_path):
    result = run_scenario(root, "drought-southeast.cmf", tmp_path)
    assert_drought_only_in(result, ["Fars", "Kerman", "SistanBaluch", "SouthKhor"])
