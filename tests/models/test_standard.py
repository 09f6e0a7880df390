"""The standard model against IFPRI's results, and against its equations in primal form."""

import itertools
from types import SimpleNamespace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tablo_py
from tablo_py import Header, database

ACT, COM = ["farm", "mill", "shop"], ["food", "goods", "trade"]
FAC, HOU = ["lab", "cap", "land"], ["poor", "rich"]
INS, ROUTES = [*HOU, "firms"], ["dommarg", "impmarg", "expmarg"]
ROLES = {
    **dict.fromkeys(ACT, "activities"),
    **dict.fromkeys(COM, "commodities"),
    **dict.fromkeys(ROUTES, "margins"),
    **dict(zip(FAC, ["labour", "capital", "land"], strict=True)),
    **dict.fromkeys(HOU, "households"),
    **{"firms": "enterprises", "gov": "government", "world": "rest of world"},
    **{"atax": "activity taxes", "vtax": "value added taxes", "ftax": "factor taxes"},
    **{"vat": "sales taxes", "excise": "sales taxes", "mtax": "tariffs", "etax": "export taxes"},
    **{"dtax": "direct taxes", "saving": "savings-investment", "stocks": "stocks"},
}
# Rows, columns and the typical size of their cells.
BLOCKS = [
    (ACT, COM, 60),
    (["farm"], HOU, 8),
    (COM, ACT, 25),
    (COM, HOU, 35),
    (COM, ["gov", "saving", "world"], 20),
    (COM, ["stocks"], 2),
    (["trade", "goods"], ROUTES, 5),
    (ROUTES, COM, 3),
    (["lab", "cap"], ACT, 45),
    (["land"], ["farm"], 20),
    (["atax", "vtax"], ACT, 3),
    (["vat", "excise", "mtax", "etax"], COM, 2),
    (["ftax", "gov", "world"], FAC, 2),
    (INS, FAC, 30),
    (["saving"], ["cap"], 5),
    (HOU, ["firms"], 25),
    (["poor"], ["rich"], 5),
    (["dtax", "saving", "world"], INS, 6),
    ([*INS, "saving", "world"], ["gov"], 4),
    (["lab", *INS, "gov", "saving"], ["world"], 4),
    (["gov"], ["atax", "vtax", "ftax", "vat", "excise", "mtax", "etax", "dtax"], 8),
    (["world"], COM, 25),
    (["stocks"], ["saving"], 6),
]
# The first sector is Cobb-Douglas in every nest.
ELASTICITIES = {
    "TOP": [1, 0.5, 0.2],
    "VA": [1, 0.7, 1.6],
    "OUT": [1, 4, 3],
    "ARM": [1, 2.5, 0.6],
    "CET": [1, 2, 0.5],
    "EXP": [0.6, 1.2, 1.4],
    "FRIS": [-3, -1.5],
}
SHOCKS = """
    shock PWM("food") = 25; shock PWE("goods") = -10; shock ALPHAVA("mill") = 12;
    shock QFS("land") = -15; shock FPROD("lab","shop") = 8; shock TM("goods") = 0.1;
    shock TE("food") = 0.04; shock TQ("trade") = 0.05; shock TA("farm") = -0.03;
    shock TVA("shop") = 0.06; shock TF("cap") = 0.05; shock TINSBAR("rich") = 0.04;
    shock TRGOV("poor") = 3; shock TRIN("rich") = -2; shock QGBAR("goods") = 20;
"""
CLOSURES = {
    "unemployment": ["WFREAL:lab"],
    "fixed-capital": ["QF:cap"],
    "direct-tax-points": ["RGSAV"],
    "direct-tax-scaled": ["RGSAV"],
    "government-spending": ["RGSAV"],
    "fixed-exchange-rate": ["EXR"],
    "investment-driven": ["RINV"],
    "investment-driven-points": ["RINV"],
    "balanced": ["INVSHR", "GOVSHR"],
    "producer-numeraire": ["DPI"],
}
COMBINED = [
    [],
    ["unemployment", "direct-tax-points", "investment-driven"],
    ["fixed-capital", "direct-tax-scaled", "fixed-exchange-rate"],
    ["government-spending", "investment-driven-points"],
    ["balanced", "producer-numeraire"],
]


def economy(without=(), zeros=(), cells=()):
    """A balanced SAM with every role, less some accounts and cells."""
    table, random = pd.DataFrame(0.0, list(ROLES), list(ROLES)), np.random.default_rng(1)
    for rows, columns, size in BLOCKS:
        table.loc[rows, columns] = size * random.uniform(0.6, 1.4, (len(rows), len(columns)))
    for rows, columns in zeros:
        table.loc[rows, columns] = 0.0
    for row, column, value in cells:
        table.loc[row, column] = value
    table = table.drop(index=list(without), columns=list(without))
    return database.balance(database.Sam(table, ROLES))


@pytest.fixture
def solve(root, tmp_path):
    numbers = itertools.count()

    def solve(sam, commands="", parameters=None):
        name = tmp_path / f"sim{next(numbers)}"
        if isinstance(sam, database.Sam):
            database.write_table(sam, name.with_suffix(".har"))
            sam = name.with_suffix(".har")
        if parameters:
            headers = [Header(key, np.array(it, float)) for key, it in parameters.items()]
            tablo_py.write_har(name.with_suffix(".prm"), headers)
            commands += f"file PARAMETERS = {name.name}.prm;"
        setup = f"include {root}/models/standard/setup.inc; file BASEDATA = {sam};"
        commands = commands.replace("closures/", f"{root}/models/standard/closures/")
        name.with_suffix(".cmf").write_text(f"{setup}\n{commands}")
        solution = tablo_py.run(name.with_suffix(".cmf"))
        assert not solution.warnings
        return solution

    return solve


@pytest.fixture
def solve_full(solve):
    return lambda commands, sam=None: solve(
        sam or economy(), commands, ELASTICITIES | {"MARG": np.eye(3)}
    )


def updated_file(solution):
    return next(path for path in solution.paths if path.suffix == ".upd")


def assert_balanced(solution):
    sam = solution.updated["BASEDATA"]["SAM"].array
    assert_allclose(sam.sum(axis=0), sam.sum(axis=1), atol=2e-7 * sam.sum())
    assert abs(solution["WALRAS"]) < 1e-8 * sam.sum()


def levels(sam, solution):
    """Lofgren's variables before and after, with quantities in his own units."""

    def cell(rows, columns):
        return sam.table.loc[rows, columns].to_numpy()

    qx, fob, cif = cell(ACT, COM).sum(axis=0), cell(COM, "world"), cell("world", COM)
    qe = fob - cell("etax", COM) - cell("expmarg", COM)
    qm = cif + cell("mtax", COM) + cell("impmarg", COM)
    qq, qa = sam.table.loc[COM].sum(axis=1).to_numpy() - fob, sam.table[ACT].sum().to_numpy()
    qva, yi = cell([*FAC, "vtax"], ACT).sum(axis=0), sam.table[INS].sum().to_numpy()
    yf, ones = sam.table[FAC].sum().to_numpy(), np.ones(3)
    residents = [*FAC, *INS, "gov"]
    base = {"QA": qa, "QVA": qva, "QINT": cell(COM, ACT), "QINTA": cell(COM, ACT).sum(axis=0)}
    base |= {"QF": cell(FAC, ACT), "QFS": cell(FAC, ACT).sum(axis=1), "QXAC": cell(ACT, COM)}
    base |= {"QX": qx, "QE": qe, "QD": qx - qe, "QM": qm, "QQ": qq, "YF": yf, "YI": yi}
    base |= {"QH": cell(COM, HOU), "QHA": cell(ACT, HOU), "EH": cell(COM + ACT, HOU).sum(axis=0)}
    base |= {"QG": cell(COM, "gov"), "QINV": cell(COM, "saving"), "EXR": 1, "CPI": 1}
    base |= {"PWE": fob / qe, "PWM": cif / qm, "PDD": 1 + cell("dommarg", COM) / (qx - qe)}
    base |= dict.fromkeys(["PA", "PVA", "PINTA", "PX", "PDS", "PE", "PM", "PQ", "WF"], ones)
    base |= {"ALPHAVA": ones, **dict.fromkeys(["PXAC", "WFDIST", "FPROD"], np.ones((3, 3)))}
    rates = {
        "TA": cell("atax", ACT) / qa,
        "TVA": cell("vtax", ACT) / qva,
        "TF": cell("ftax", FAC) / yf,
        "TM": cell("mtax", COM) / cif,
        "TE": cell("etax", COM) / fob,
        "TQ": cell(["vat", "excise"], COM).sum(axis=0) / qq,
        "TINS": cell("dtax", INS) / yi,
        "MPS": cell("saving", INS) / (yi - cell(["dtax", "world"], INS).sum(axis=0)),
        "TRIN": cell(residents, "world"),
        "TROUT": cell("world", residents),
        "TRGOV": cell(INS, "gov"),
        "FSAV": sam.table.loc["saving", "world"],
        "GSAV": sam.table.loc["saving", "gov"],
    }
    after = {name: it * (1 + solution.array(name) / 100) for name, it in base.items()}
    after |= {name: it + solution.array(name) for name, it in rates.items()}
    return SimpleNamespace(**base, **rates), SimpleNamespace(**after), cell


def assert_same(left, right):
    assert_allclose(left, right, rtol=1e-6, atol=1e-9)


def assert_ces(sigmas, before, after):
    """Each of before and after is (output, inputs, prices). A negative sigma is a CET."""
    for at, sigma in enumerate(sigmas):
        (y0, x0, p0), (y, x, p) = ([np.array(it)[..., at] for it in z] for z in (before, after))
        x0, p0, x, p, rho = x0[x0 > 0], p0[x0 > 0], x[x0 > 0], p[x0 > 0], 1 / sigma - 1
        delta = p0 * x0 ** (1 + rho) / (p0 * x0 ** (1 + rho)).sum()
        made = [(z**delta).prod() if rho == 0 else (delta @ z**-rho) ** (-1 / rho) for z in (x0, x)]
        assert_same(y, y0 / made[0] * made[1])
        assert_same(x / x[0], (delta / delta[0] * p[0] / p) ** sigma)


def check_production(b, v, cell):
    sigma = ELASTICITIES
    assert_ces(sigma["TOP"], *((z.QA, [z.QVA, z.QINTA], [z.PVA, z.PINTA]) for z in (b, v)))
    wages = [z.WF[:, None] * z.WFDIST for z in (b, v)]
    factors = zip((b, v), wages, strict=True)
    assert_ces(sigma["VA"], *((z.QVA / z.ALPHAVA, z.QF * z.FPROD, w / z.FPROD) for z, w in factors))
    assert_same(v.PA * (1 - v.TA) * v.QA, v.PVA * v.QVA + v.PINTA * v.QINTA)
    assert_same(v.PVA * (1 - v.TVA) * v.QVA, (wages[1] * v.QF).sum(axis=0))
    assert_same(v.QINT, b.QINT / b.QINTA * v.QINTA)
    assert_same(v.PINTA, v.PQ @ (b.QINT / b.QINTA))
    yields = b.QXAC / b.QXAC.sum(axis=1, keepdims=True)
    assert_same(v.QXAC, yields * (v.QA - v.QHA.sum(axis=1))[:, None])
    assert_same(v.PA, (yields * v.PXAC).sum(axis=1))
    assert_ces(sigma["OUT"], *((z.QX, z.QXAC, z.PXAC) for z in (b, v)))
    assert_same(v.PX * v.QX, (v.PXAC * v.QXAC).sum(axis=0))
    assert_same(v.QFS, v.QF.sum(axis=1))


def check_trade(b, v, cell):
    mix = cell(COM, ROUTES) / cell(COM, ROUTES).sum(axis=0)
    per_unit = cell(ROUTES, COM) / np.array([b.QD, b.QM, b.QE])
    domestic, imported, exported = (v.PQ @ mix)[:, None] * per_unit
    assert_same(v.PDD, v.PDS + domestic)
    assert_same(v.PM, v.PWM * (1 + v.TM) * v.EXR + imported)
    assert_same(v.PE, v.PWE * (1 - v.TE) * v.EXR - exported)
    assert_ces(
        -np.array(ELASTICITIES["CET"]), *((z.QX, [z.QD, z.QE], [z.PDS, z.PE]) for z in (b, v))
    )
    assert_ces(ELASTICITIES["ARM"], *((z.QQ, [z.QD, z.QM], [z.PDD, z.PM]) for z in (b, v)))
    assert_same(v.PX * v.QX, v.PDS * v.QD + v.PE * v.QE)
    assert_same(v.PQ * (1 - v.TQ) * v.QQ, v.PDD * v.QD + v.PM * v.QM)
    margins = mix @ (per_unit * [v.QD, v.QM, v.QE]).sum(axis=1)
    final = v.QH.sum(axis=1) + v.QG + v.QINV + cell(COM, "stocks")
    assert_same(v.QQ, v.QINT.sum(axis=1) + final + margins)
    assert_same(v.PWM @ v.QM + v.TROUT.sum(), v.PWE @ v.QE + v.TRIN.sum() + v.FSAV)
    weights = b.QH.sum(axis=1) * b.PDD / (1 - b.TQ)
    assert_same(v.CPI, weights @ v.PQ / weights.sum())


def check_institutions(b, v, cell):
    assert_same(v.YF, (v.WF[:, None] * v.WFDIST * v.QF).sum(axis=1) + v.TRIN[:3] * v.EXR)
    owned = cell([*INS, "gov", "saving"], FAC)
    earned = owned / owned.sum(axis=0) @ ((1 - v.TF) * v.YF - v.TROUT[:3] * v.EXR)
    kept0, kept = ((1 - z.TINS) * z.YI - z.TROUT[3:6] * z.EXR for z in (b, v))
    transfers = cell(INS, INS) / ((1 - b.MPS) * kept0) * (1 - v.MPS) * kept
    assert_same(v.YI, earned[:3] + transfers.sum(axis=1) + v.TRGOV * v.CPI + v.TRIN[3:6] * v.EXR)
    assert_same(v.EH, ((1 - v.MPS) * kept - transfers.sum(axis=0))[:2])
    taxes = v.TINS @ v.YI + v.TF @ v.YF + v.TVA @ (v.PVA * v.QVA) + v.TA @ (v.PA * v.QA)
    taxes += v.EXR * (v.TM @ (v.PWM * v.QM) + v.TE @ (v.PWE * v.QE)) + v.TQ @ (v.PQ * v.QQ)
    spending = v.PQ @ v.QG + v.TRGOV.sum() * v.CPI + v.TROUT[6] * v.EXR
    assert_same(taxes + earned[3] + v.TRIN[6] * v.EXR, spending + v.GSAV)
    savings = v.MPS @ kept + v.GSAV + v.FSAV * v.EXR + earned[4]
    assert_same(savings, v.PQ @ (v.QINV + cell(COM, "stocks")))


def check_demand(b, v, cell):
    bought, prices = np.vstack([b.QH, b.QHA]), np.concatenate([v.PQ, v.PA])[:, None]
    beta = bought * np.array([*ELASTICITIES["EXP"], 1, 1, 1])[:, None]
    beta /= beta.sum(axis=0)
    gamma = bought + beta * b.EH / ELASTICITIES["FRIS"]
    spare = v.EH - (prices * gamma).sum(axis=0)
    assert_same(np.vstack([v.QH, v.QHA]), gamma + beta * spare / prices)


@pytest.mark.parametrize("closures", COMBINED, ids="+".join)
def test_each_closure_solves_the_nonlinear_equations(solve_full, closures):
    solution = solve_full("".join(f"include closures/{it}.cls;" for it in closures) + SHOCKS)
    for check in (check_production, check_trade, check_institutions, check_demand):
        check(*levels(economy(), solution))
    assert_balanced(solution)
    assert abs(solution["QA"]).max() > 1
    for fixed in [name for it in closures for name in CLOSURES[it]] or ["CPI", "FSAV", "MPS"]:
        name, _, element = fixed.partition(":")
        assert_allclose(solution[name][element] if element else solution[name], 0, atol=1e-9)


def test_every_closure_file_is_tested(root):
    shipped = {it.stem for it in (root / "models/standard/closures").iterdir()}
    assert shipped == set(itertools.chain(*COMBINED))


def test_no_shock_gives_back_the_sam(solve_full):
    solution = solve_full("shock CPI = 0;")
    assert all(not solution.array(name).any() for name in solution.variables)
    assert_allclose(solution.updated["BASEDATA"]["SAM"].array, economy().table, atol=1e-4)


def test_two_runs_in_a_row_give_what_one_does(solve_full):
    closure = "include closures/balanced.cls; swap DTINS = RGSAV;"

    def shocks(share):
        percent = {'PWM("food")': 1.4, "ALPHAVA": 1.1, "CPI": 1.2, "FPROD": 1.1, "ICT": 1.2}
        change = {"TM": 0.1, "TQ": 0.04, "TVA": 0.05, "TINSADJ": 0.3, "MPSADJ": 0.2, "GAMMA": 1}
        values = {name: 100 * (it**share - 1) for name, it in percent.items()}
        values |= {name: it * share for name, it in change.items()} | {"TRGOV": 2 * share}
        return closure + "".join(f"shock {name} = uniform {it};" for name, it in values.items())

    whole, first = solve_full(shocks(1)), solve_full(shocks(0.5))
    second = solve_full(shocks(0.5), updated_file(first))
    for name, header in whole.updated["BASEDATA"].items():
        if header.dtype.kind == "f":
            assert_allclose(second.updated["BASEDATA"][name].array, header.array, 1e-5, 1e-4)
    for name in ("QA", "QH", "QM", "RGDP", "DPI"):
        chained = (1 + first.array(name) / 100) * (1 + second.array(name) / 100)
        assert_allclose(chained, 1 + whole.array(name) / 100, rtol=2e-6)


EVERYONE = list(ROLES)
TAXES = ["atax", "vtax", "ftax", "vat", "excise", "mtax", "etax", "dtax"]
CLOSED = ["world", "mtax", "etax", "impmarg", "expmarg"]
ODD_ECONOMIES = {
    "closed": {"without": CLOSED},
    "no government": {"without": ["gov", *TAXES]},
    "no saving": {"without": ["saving", "stocks"]},
    "bare": {"without": {*CLOSED, *TAXES, *ROUTES, "gov", "saving", "stocks", "firms", "land"}},
    "taxes paid to government": {
        "without": TAXES,
        "cells": [("gov", "mill", 9), ("gov", "food", 9), ("gov", "rich", 20)],
    },
    "empty accounts": {
        "zeros": [
            (EVERYONE, ["mill", "goods", "land", "poor", "firms", "impmarg"]),
            (["mill", "goods", "land", "poor", "firms", "impmarg"], EVERYONE),
        ]
    },
    "one-way trade": {
        "zeros": [
            ([*ACT, "etax"], "goods"),
            ("goods", "world"),
            (["world", "mtax", "etax"], "trade"),
            ("trade", "world"),
        ]
    },
    "re-exports and borrowing": {
        "zeros": [(["mill", "shop"], "goods")],
        "cells": [
            *[("goods", "world", 300), ("world", "goods", 450), ("gov", "saving", 9)],
            *[("world", "saving", 7), ("gov", "gov", 3), ("food", "stocks", -2)],
        ],
    },
    "subsistence farms, and shops with no inputs": {"zeros": [("farm", COM), (COM, "shop")]},
}


@pytest.mark.parametrize("kind", ODD_ECONOMIES)
def test_any_sam_solves_and_starts_again_homogeneous(solve, kind):
    sam = economy(**ODD_ECONOMIES[kind])
    shocks = 'shock ALPHAVA("farm") = 10; shock PWM = uniform 10;'
    if "gov" in sam.table:
        shocks += "shock TM = uniform 0.05; shock TF = uniform 0.02; shock TVA = uniform 0.02;"
    first = solve(sam, shocks)
    assert_balanced(first)
    assert first["QA"]["farm"] > 0.1
    second = solve(updated_file(first), "shock CPI = 10;")
    before, after = (it.updated["BASEDATA"]["SAM"].array for it in (first, second))
    assert_allclose(after, 1.1 * before, rtol=1e-5, atol=1e-3)
    for name in ("QA", "QF", "QH", "QM", "QE", "RGDP", "RINV"):
        assert_allclose(second.array(name), 0, atol=1e-6)
    for name in ("PA", "PQ", "WF", "EXR", "YI", "YG"):
        assert_allclose(second.array(name), 10, atol=1e-6)


def test_a_tariff_with_no_account_is_still_a_tariff_in_the_next_run(solve):
    sam = economy(**ODD_ECONOMIES["taxes paid to government"])
    there = solve(sam, "shock TM = uniform 0.2; shock TF = uniform 0.1;")
    back = solve(updated_file(there), "final_level TM = uniform 0; final_level TF = uniform 0;")
    assert there["RIMP"] < -1
    assert_allclose(back.updated["BASEDATA"]["SAM"].array, sam.table, atol=1e-3)


def test_abolished_taxes_can_be_restored_in_the_next_run(solve):
    there = solve(economy(), "percent_change TM = uniform -100; percent_change TE = uniform -100;")
    shocks = (f"shock {it} = {' '.join(map(str, -there.array(it)))};" for it in ("TM", "TE"))
    back = solve(updated_file(there), "".join(shocks))
    assert_allclose(back.updated["BASEDATA"]["SAM"].array, economy().table, atol=1e-3)


@pytest.mark.parametrize(
    ("odd", "commands", "message"),
    [
        ({"cells": [("lab", "gov", 5)]}, "", "a place for this payment.*lab.*gov"),
        ({"cells": [("land", "mill", -2)]}, "", "payment to a factor is negative.*land.*mill"),
        (ODD_ECONOMIES["no government"], "shock TM = uniform 0.1;", "government account"),
        (ODD_ECONOMIES["empty accounts"], "shock TRGOV = uniform 1;", "some income.*poor"),
        ({"without": ["stocks"]}, "shock QDST = uniform 1;", "stocks account"),
    ],
)
def test_what_the_model_cannot_hold_is_refused(solve, odd, commands, message):
    with pytest.raises(tablo_py.TabloError, match=f"(?s){message}"):
        solve(economy(**odd), commands)


PHILIPPINE_ACCOUNTS = """
activities: aagri .. aserv
commodities: cagri .. cserv
margins: trc
labour: flab-*
land: flnd
capital: fcap
enterprises: ent
households: hhd-*
government: gov
direct taxes: dtax
factor taxes: ftax
tariffs: mtax
sales taxes: stax
savings-investment: s-i
stocks: dstk
rest of world: row
"""
PHILIPPINE_SHOCKS = {
    "T1": 'shock PWM("cchem") = 10;',
    "T2": 'shock QINVBAR("ccons") = -10;',
    "T3": "percent_change TRIN(HOU) = uniform -10;",
    "T4": 'shock ALPHAVA("aagri") = 5;',
}


@pytest.mark.parametrize("shock", PHILIPPINE_SHOCKS)
@pytest.mark.parametrize("closure", ["SAV", "INV"])
def test_ifpri_results_for_the_philippines(solve, shared, tmp_path, closure, shock):
    folder = shared / "reference/ifpri-philippines"
    (tmp_path / "sam.accounts").write_text(PHILIPPINE_ACCOUNTS)
    sam = database.read_table(folder / "phl_2023_sam_9sectors.csv", tmp_path / "sam.accounts")
    swap = "include closures/investment-driven.cls;" if closure == "INV" else ""
    solution = solve(sam, swap + PHILIPPINE_SHOCKS[shock])
    published = pd.read_csv(folder / "phl_ifpri_gams_results.csv", index_col=[0, 1]).loc[closure]
    expected = 100 * (published.loc[shock] / published.loc["BASE"] - 1)
    # IFPRI adds up imports in units that include the tariff.
    goods = sam.table[sam.columns("commodities")]
    imports, margins = goods.loc["row"], goods.loc["trc"]
    at_home = goods.loc[sam.rows("activities")].sum() - sam.table.loc[goods.columns, "row"]
    units = imports + goods.loc["mtax"] / (1 + margins / (at_home + imports))
    assert units.sum() == pytest.approx(1000 * published.loc["BASE", "RIMP"], rel=1e-6)
    ours = {"RIMP": units @ solution["QM"] / units.sum()}
    for column in expected.index.drop("RIMP"):
        name, _, element = column.partition(":")
        ours[column] = solution[name][element] if element else solution[name]
    assert_allclose(pd.Series(ours)[expected.index], expected, atol=0.001)
