"""ORANI-G against known results, and against what its theory says must hold."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tablo_py

CLOSURES = ["short-run", "long-run"]
JOHANSEN, GRAGG = "method = johansen;", "method = gragg; steps = 2 4 6;"
DROUGHT = 'shock a1tot("Crops") = 20;'
# Something for every kind of exogenous variable, so that each term of each equation is used.
EVERYTHING = """
    shock a1tot("Crops") = 5; shock a1prim("Trade") = -3; shock a1lab_o = uniform -2;
    shock a1cap("Chemicals") = 4; shock a1lnd = uniform 3; shock a2tot = uniform 2;
    shock a1("Crops", "imp", IND) = uniform 4; shock a1_s("Water", IND) = uniform 9;
    shock a2("Machinery", "dom", IND) = uniform -5; shock a2_s("Vehicles", IND) = uniform 6;
    shock a3("Apparel", "imp") = -8; shock a3_s("Health") = 7; shock a1oct = uniform 5;
    shock a1mar = uniform 2; shock a2mar = uniform 3; shock a3mar = uniform -4;
    shock a4mar = uniform 5; shock a5mar = uniform 6; shock q = 1; shock f1oct = uniform 3;
    shock f1lab_o("Schools") = 5; shock f0tax_s("Refining") = 6; shock f1tax_csi = 1;
    shock f2tax_csi = 2; shock f3tax_cs = -1; shock f4tax_trad = 1; shock f4tax_ntrad = 3;
    shock f5tax_cs = 2; shock t0imp = uniform 3; shock delPTXRATE("Finance") = 0.04;
    shock pf0cif("Vehicles") = 8; shock f4p("CrudeOilGas") = -5; shock f4q("Hotels") = 10;
    shock f4p_ntrad = 2; shock f5("Defence", "dom") = -4; shock delx6("Trade", "dom") = 9000;
    shock freg1("Vehicles", "Tehran") = -10; shock freg2("Crops", "Fars") = 10;
    shock freg3(COM, "Qom") = uniform 5; shock freg4(COM, "Yazd") = uniform 6;
    shock freg5(COM, "Ilam") = uniform 7; shock freg6(COM, "Gilan") = uniform 8;
"""


@pytest.fixture(scope="module")
def folder(root):
    return root / "models" / "oranig"


@pytest.fixture(scope="module")
def iran(root):
    return root / "data" / "iran" / "basedata.har"


@pytest.fixture(scope="module")
def solve(folder, iran, tmp_path_factory):
    def run(statements, closure="short-run", data=iran, model=folder / "oranig"):
        commands = tmp_path_factory.mktemp("oranig") / "sim.cmf"
        commands.write_text(
            f'auxiliary files = "{model}"; file BASEDATA = "{data}";\n'
            f'include "{folder / closure}.cls";\n{statements}\n'
        )
        return tablo_py.run(commands)

    return run


def arrays(file):
    return {name: file[name].array for name in file}


def edited(path, out, **changes):
    """A copy of a database, with a function applied to each named header (as h1CAP for 1CAP)."""
    file = tablo_py.read_har(path)
    headers = [
        file[name].with_values(changes.get(f"h{name}", np.copy)(file[name].array)) for name in file
    ]
    tablo_py.write_har(out, headers)
    return out


def ratio(solution, name):
    return 1 + solution.array(name) / 100


def paid(data, user):
    return data[f"{user}BAS"] + data[f"{user}TAX"] + data[f"{user}MAR"].sum(axis=-1)


def factor_income(data):
    return data["1LAB"].sum(axis=1) + data["1CAP"] + data["1LND"]


def direct_sales(data):
    """By commodity and source, without exports and margins."""
    return (data["1BAS"] + data["2BAS"]).sum(axis=2) + data["3BAS"] + data["5BAS"] + data["6BAS"]


def carries(data):
    """A matrix that moves each margin to its place among the commodities."""
    return (data["MAR"][:, None] == data["COM"]).astype(float)


def home_sales(data):
    margins = sum(data[f"{user}MAR"].reshape(-1, len(data["MAR"])).sum(axis=0) for user in "12345")
    return direct_sales(data)[:, 0] + data["4BAS"] + margins @ carries(data)


def gdp_by_expenditure(data):
    imports = direct_sales(data)[:, 1].sum() - data["0TAR"].sum()
    return sum(paid(data, user).sum() for user in "2345") + data["6BAS"].sum() - imports


def gdp_by_income(data):
    others = ["1OCT", "1PTX", "0TAR", "1TAX", "2TAX", "3TAX", "4TAX", "5TAX"]
    return factor_income(data).sum() + sum(data[name].sum() for name in others)


def regional_demand(data):
    """The value of each home good that each region uses, directly and as a margin."""
    demand = 0
    for user in "12":
        use = data[f"{user}BAS"][:, 0] + (data[f"{user}MAR"].sum(axis=(0, 1)) @ carries(data)).T
        demand += use @ data[f"R00{user}"]
    for user in "35":
        demand += data[f"{user}BAS"][:, :1] * data[f"R00{user}"]
        demand += (data[f"{user}MAR"].sum(axis=1) @ carries(data)).T @ data[f"R00{user}"]
    demand += data["4BAS"][:, None] * data["R004"] + (data["4MAR"] @ carries(data)).T @ data["R004"]
    return demand + data["6BAS"][:, :1] * data["R006"]


@pytest.mark.parametrize(("column", "method"), [("johansen", JOHANSEN), ("exact", GRAGG)])
def test_finland_matches_the_reference_results(solve, shared, column, method):
    case = shared / "reference" / "oranig-finland"
    solution = solve(f'shock a1tot("I_01") = 20; {method}', data=case / "basedata.har")
    expected = pd.read_csv(case / "expected.csv")
    ours = [
        solution[name] if pd.isna(element) else solution[name][element]
        for name, element in zip(expected["variable"], expected["element"], strict=True)
    ]
    assert_allclose(ours, expected[column], rtol=0, atol=0.001)


def assert_scaled(solution, before, factor):
    """Every flow has grown by the factor, and no share or elasticity has moved."""
    after = arrays(solution.updated["BASEDATA"])
    for name, values in before.items():
        is_flow = re.fullmatch(r"\dBAS|[0-5](TAX|MAR|LAB|CAP|LND|OCT|PTX|TAR)|MAKE", name)
        if values.dtype.kind == "f":
            expected = values * (factor if is_flow else 1)
            assert_allclose(after[name], expected, rtol=1e-6, atol=1e-9, err_msg=name)


def starting_with(solution, pattern):
    return [name for name in solution if re.match(pattern, name) and solution.array(name).size]


def assert_price_homogeneity(solution, before):
    relative = {"pf0cif", "pf4", "p0toft", "p0realdev", "w0gdpdif"}
    nominal = set(starting_with(solution, "p|w|regw")) - relative
    real = {*starting_with(solution, "x|q|employ|reg[xe]|rgshr|g|realwage|delB"), *relative}
    assert {"p1", "w0gdpexp"} <= nominal
    assert {"x1", "regx1prim_i"} <= real
    for name in nominal | real:
        expected = 10 if name in nominal else 0
        assert_allclose(solution.array(name), expected, rtol=0, atol=1e-6, err_msg=name)
    assert_scaled(solution, before, 1.1)


@pytest.mark.parametrize("closure", CLOSURES)
def test_the_numeraire_moves_all_prices_and_no_quantity(solve, iran, closure):
    solution = solve(f"shock phi = 10; {GRAGG}", closure)
    assert_price_homogeneity(solution, arrays(tablo_py.read_har(iran)))


@pytest.mark.parametrize(
    ("closure", "fixed"),
    [("short-run", "x1cap x2tot x3tot x5tot"), ("long-run", "employ_i")],
)
def test_a_larger_economy_has_the_same_prices(solve, iran, closure, fixed):
    before = arrays(tablo_py.read_har(iran))
    quantities = [*fixed.split(), "x1lnd", "q", "f4q(TRADEXP)", "f4q_ntrad"]
    stocks = " ".join(map(str, 0.1 * before["6BAS"].ravel(order="F")))
    shocks = "".join(f"shock {name} = uniform 10;" for name in quantities)
    solution = solve(f"{shocks} shock delx6 = {stocks}; {GRAGG}", closure)
    for name in [*starting_with(solution, "p|rgshr"), "utility"]:
        assert_allclose(solution.array(name), 0, atol=1e-6, err_msg=name)
    for name in ["x1", "x2", "x3", "x4", "x5", "x1tot", "x0gdpexp", "x0gdpinc", "regx1tot"]:
        assert_allclose(solution.array(name), 10, rtol=0, atol=1e-5, err_msg=name)
    assert_scaled(solution, before, 1.1)


@pytest.mark.parametrize("closure", CLOSURES)
def test_a_zero_shock_changes_nothing(solve, iran, closure):
    solution = solve(f'shock a1tot("Crops") = 0; {GRAGG}', closure)
    assert max(np.abs(solution.array(name)).max() for name in solution) < 1e-10
    assert_scaled(solution, arrays(tablo_py.read_har(iran)), 1)


@pytest.fixture(
    scope="module",
    params=[(closure, shocks) for closure in CLOSURES for shocks in ("drought", "everything")],
    ids="-".join,
)
def shocked(request, solve, folder, iran, tmp_path_factory):
    """A solution, with the data before and after it."""
    closure, shocks = request.param
    if shocks == "drought":
        solution, data = solve(DROUGHT + GRAGG, closure), iran
    else:
        scratch = tmp_path_factory.mktemp("everything")
        text = (folder / "oranig.tab").read_text()
        (scratch / "whole.tab").write_text(re.sub(r"(?m)^Omit .*;", "", text))
        # Iran's database has no other costs, so a tenth of the rental stands in for them.
        tenth = tablo_py.read_har(iran)["1CAP"].array / 10
        data = edited(iran, scratch / "data.har", h1CAP=lambda v: v - tenth, h1OCT=lambda _: tenth)
        solution = solve(EVERYTHING + GRAGG, closure, data, scratch / "whole")
    return solution, arrays(tablo_py.read_har(data)), arrays(solution.updated["BASEDATA"])


def test_gdp_is_the_same_from_both_sides(shocked):
    solution, before, after = shocked
    assert gdp_by_expenditure(after) == pytest.approx(gdp_by_income(after), rel=1e-7)
    growth = 100 * (gdp_by_income(after) / gdp_by_income(before) - 1)
    assert abs(growth) > 0.1
    assert solution["w0gdpexp"] == pytest.approx(growth, abs=1e-5)
    assert solution["w0gdpinc"] == pytest.approx(growth, abs=1e-5)
    real = solution["x0gdpexp"]
    assert abs(real) > 0.1
    assert solution["x0gdpinc"] == pytest.approx(real, abs=1e-5)
    assert solution["contGDPexp"].sum() == pytest.approx(real, abs=1e-5)
    assert solution["contGDPinc"].sum() == pytest.approx(real, abs=1e-5)


def test_the_updated_data_balance(shocked):
    _, before, after = shocked
    costs = paid(after, "1").sum(axis=(0, 1)) + factor_income(after) + after["1OCT"] + after["1PTX"]
    assert_allclose(costs, after["MAKE"].sum(axis=0), rtol=3e-7)
    assert_allclose(home_sales(after), after["MAKE"].sum(axis=1), rtol=3e-7)
    assert not np.allclose(after["MAKE"], before["MAKE"], rtol=0.01)


def test_provinces_add_up_to_the_nation(shocked):
    solution, before, after = shocked
    for number in "123456":
        assert_allclose(after[f"R00{number}"].sum(axis=1), 1, rtol=2e-7)
    output = (before["R001"] * ratio(solution, "regx1tot")).sum(axis=1)
    assert_allclose(output, ratio(solution, "x1tot"), rtol=1e-6)
    wages = before["1LAB"].sum(axis=1) @ before["R001"] * ratio(solution, "regw1lab_io")
    assert_allclose(wages, after["1LAB"].sum(axis=1) @ after["R001"], rtol=1e-6)
    assert wages.sum() == pytest.approx(after["1LAB"].sum(), rel=1e-7)


@pytest.mark.parametrize("closure", CLOSURES)
def test_provincial_indices_average_to_the_national_ones(solve, iran, closure):
    solution, data = solve(DROUGHT + JOHANSEN, closure), arrays(tablo_py.read_har(iran))
    added = factor_income(data) @ data["R001"]
    for regional, national, weights in [
        ("regx1prim_i", "x1tot_i", added),
        ("regx1va_i", "x1va_i", added),
        ("regemploy_i", "employ_i", data["1LAB"].sum(axis=1) @ data["R001"]),
        ("regx3tot", "x3tot", paid(data, "3").sum(axis=1) @ data["R003"]),
    ]:
        assert np.ptp(solution.array(regional)) > 1
        mean = np.average(solution.array(regional), weights=weights)
        assert mean == pytest.approx(solution[national], abs=1e-6)


def test_provincial_consumption_follows_wages_by_the_expenditure_elasticity(solve, iran):
    solution, data = solve(DROUGHT + JOHANSEN), arrays(tablo_py.read_har(iran))
    shares, wages = solution.array("rgshr3"), solution.array("regw1lab_io")
    expected = np.outer(data["XPEL"], wages - wages[0])
    assert_allclose(shares - shares[:, :1], expected, rtol=1e-6, atol=1e-9)


def test_local_industries_follow_their_province(shocked):
    solution, before, after = shocked
    is_local = before["LCOM"] > 0.5
    value = regional_demand(after)[is_local] / regional_demand(before)[is_local]
    demand = value / ratio(solution, "p0dom")[is_local, None]
    assert_allclose(ratio(solution, "regx0"), demand, rtol=1e-5)
    # Output is in proportion to demand, scaled by one number so that the provinces add up.
    scale = ratio(solution, "regx1tot")[is_local] / demand
    assert np.ptp(scale, axis=1).max() < 1e-5
    crops = solution["regx1tot"]["Crops"]
    assert_allclose(crops, solution["x1tot"]["Crops"], rtol=0, atol=1e-8)


def test_results_satisfy_the_levels_forms(shocked):
    solution, before, after = shocked
    sigma, wages = before["P028"], before["1LAB"].sum(axis=1)
    costs = {"lab_o": wages, "cap": before["1CAP"], "lnd": before["1LND"]}
    power = sum(
        cost * (ratio(solution, f"p1{name}") * ratio(solution, f"a1{name}")) ** (1 - sigma)
        for name, cost in costs.items()
    )
    ces_price = (power / factor_income(before)) ** (1 / (1 - sigma))
    assert_allclose(ratio(solution, "p1prim"), ces_price, rtol=1e-5)

    def subsistence(data):
        return paid(data, "3").sum(axis=1) * (1 - data["XPEL"] / abs(data["P021"]))

    growth = ratio(solution, "p3_s") * ratio(solution, "q") * ratio(solution, "a3sub")
    assert_allclose(subsistence(after), subsistence(before) * growth, rtol=1e-5)


def test_value_added_is_output_less_inputs(solve, iran):
    solution, data = solve(DROUGHT + JOHANSEN), arrays(tablo_py.read_har(iran))
    output = (data["MAKE"].sum(axis=0) - data["1PTX"]) * solution.array("x1tot")
    inputs = (paid(data, "1") * solution.array("x1")).sum(axis=(0, 1))
    assert_allclose(solution["x1va"], (output - inputs) / factor_income(data), rtol=0, atol=1e-5)


@pytest.mark.parametrize("closure", CLOSURES)
def test_every_swap_that_a_closure_suggests_works(solve, folder, closure):
    swaps = re.findall(r"! swap (\w+) = (\w+);", (folder / f"{closure}.cls").read_text())
    assert len(swaps) >= 9
    for freed, fixed in swaps:
        solution = solve(f"swap {freed} = {fixed}; {DROUGHT} {JOHANSEN}", closure)
        assert solution.frame(fixed)["exogenous"].all()
        assert not solution.frame(freed)["exogenous"].any()
        assert solution["x0gdpexp"] < 0


@pytest.mark.parametrize("closure", CLOSURES)
def test_empty_cells_keep_price_homogeneity(solve, shared, closure):
    """Finland has occupations that nobody hires, and an industry with no capital."""
    data = shared / "reference" / "oranig-finland" / "basedata.har"
    solution = solve(f"shock phi = 10; {GRAGG}", closure, data)
    assert_price_homogeneity(solution, arrays(tablo_py.read_har(data)))


def test_a_commodity_that_nobody_makes_is_priced_as_its_import(solve, iran, tmp_path):
    file = tablo_py.read_har(iran)
    commodities = (*file["COM"].array, "Coffee")
    headers = {name: file[name] for name in file} | {"COM": file["COM"].with_values(commodities)}
    for name, header in headers.items():
        if header.dimensions and header.dimensions[0].name == "COM":
            is_flow = name[1:] in ("BAS", "TAX", "MAR", "TAR") or name == "MAKE"
            values = np.concatenate([header.array, header.array[:1] * (not is_flow)])
            if name == "3BAS":
                values[-1, 1] = 5000
            dimensions = (tablo_py.Dimension("COM", commodities), *header.dimensions[1:])
            headers[name] = replace(header, values=values, dimensions=dimensions)
    tablo_py.write_har(tmp_path / "coffee.har", list(headers.values()))
    solution = solve(f'shock pf0cif("Coffee") = 10; {GRAGG}', data=tmp_path / "coffee.har")
    assert solution["p3_s"]["Coffee"] == pytest.approx(10)
    assert solution["p0com"]["Coffee"] == pytest.approx(10)
    assert solution["x0imp"]["Coffee"] < -1


@pytest.mark.parametrize(
    ("header", "message"),
    [
        ("1CAP", "costs equal its column of MAKE"),
        ("3BAS", "Sales of each home good"),
        *((f"R00{number}", f"R00{number} add to 1") for number in "123456"),
    ],
)
def test_unbalanced_data_are_refused(solve, iran, tmp_path, header, message):
    data = edited(iran, tmp_path / "bad.har", **{f"h{header}": lambda values: values * 1.002})
    with pytest.raises(tablo_py.TabloError, match=message):
        solve(DROUGHT + JOHANSEN, data=data)


def test_the_summary_describes_the_data_before_the_shock(shocked):
    solution, before, _ = shocked
    summary = arrays(solution.written["SUMMARY"])
    assert summary["EMAC"].sum() == pytest.approx(gdp_by_expenditure(before))
    assert summary["IMAC"].sum() == pytest.approx(gdp_by_income(before))
    assert_allclose(summary["CSTM"].sum(axis=1), before["MAKE"].sum(axis=0), rtol=1e-6)
    assert_allclose(summary["SALE"][:, 0].sum(axis=1), home_sales(before))
    assert_allclose(summary["RVAD"].sum(axis=1), factor_income(before), rtol=1e-6)
