import pytest

import tablo_py
from tablo_py import Dimension, Header

# Each endogenous variable mirrors an exogenous one, so a shock shows where it landed.
MIRROR = """
Set COM (food, fuel, cloth); Set REG (north, south); Set TIME (y1, y2, y3, y4);
Set SOME (cloth, food); Subset SOME is subset of COM;
Variable (all,c,COM) a(c); (all,c,COM) ma(c); s; ms; (change) d; (change) md;
  (all,c,COM)(all,r,REG) b(c,r); (all,c,COM)(all,r,REG) mb(c,r);
  (all,r,REG)(all,c,COM)(all,t,TIME) g(r,c,t); (all,r,REG)(all,c,COM)(all,t,TIME) mg(r,c,t);
Equation E_ma (all,c,COM) ma(c) = a(c); E_ms ms = s; E_md md = 2*d;
  E_mb (all,c,COM)(all,r,REG) mb(c,r) = b(c,r);
  E_mg (all,r,REG)(all,c,COM)(all,t,TIME) mg(r,c,t) = g(r,c,t);
"""

# Value is price times quantity, and TOTAL adds the values up.
MARKET = """
File DATA; File (new) SUMMARY;
Set COM (food, fuel);
Coefficient (ge 0) (all,c,COM) VAL(c); TOTAL;
Read VAL from file DATA header "VAL";
Formula TOTAL = sum{c,COM, VAL(c)};
Write TOTAL to file SUMMARY header "TOT";
Variable (all,c,COM) p(c) # Price #; (all,c,COM) x(c);
  (orig_level=VAL) (all,c,COM) v(c); (change) (orig_level=TOTAL) dtotal;
Update (all,c,COM) VAL(c) = p(c)*x(c);
Equation E_v (all,c,COM) v(c) = p(c) + x(c);
  E_dtotal dtotal = sum{c,COM, VAL(c)*v(c)}/100;
"""


@pytest.fixture
def mirror(simulate):
    def solve(commands, closure="exogenous a s d b g; rest endogenous;"):
        return simulate(MIRROR, f"{commands}\n{closure}\nmethod = johansen;")

    return solve


@pytest.fixture
def market_case(write_case):
    """Food is worth 100 and fuel 300. The commands start on the first line."""

    def write(commands="", more_model=""):
        data = [
            Header("NOTE", ["kept as it is"], "A remark"),
            Header("VAL", [100.0, 300.0], "Values", "VAL", (Dimension("COM", ("food", "fuel")),)),
            Header("YEAR", [[2016]], "Not read"),
        ]
        return write_case(MARKET + more_model, f"{commands}\nexogenous p x; rest endo;", data)

    return write


@pytest.fixture
def market(market_case):
    return lambda *case: tablo_py.run(market_case(*case))
