import pytest

from tablo_py import Dimension, Header

# y(c) = A(c) x(c), and total is their sum: linear in the data and in the shocks.
# square = B^2 z is quadratic in B.
MODEL = """
File DATA; Set COM (food, fuel, نان);
Coefficient (parameter) (all,c,COM) A(c); (parameter) B;
Read A from file DATA header "A"; B from file DATA header "B";
Assertion # B is positive # B > 0;
Variable (change) (all,c,COM) x(c); (change) (all,c,COM) y(c);
  (change) z; (change) total; (change) square;
Equation E_y (all,c,COM) y(c) = A(c)*x(c);
  E_total total = sum{c,COM, y(c)};
  E_square square = B*B*z;
"""
COMMANDS = "exogenous x z; rest endogenous; shock x = 1 10 100; shock z = 1; method = johansen;"
COM = Dimension("COM", ("food", "fuel", "نان"))
DATA = [Header("A", [2.0, 3.0, 4.0], dimensions=(COM,)), Header("B", 4.0), Header("IDLE", 1.0)]


@pytest.fixture
def write_plan(write_case, tmp_path):
    """Write the model and a plan for its command file; give the plan's path."""
    write_case(MODEL, COMMANDS, DATA)

    def write(text):
        path = tmp_path / "plan.toml"
        path.write_text(f'command_files = ["sim.cmf"]\n{text}', encoding="utf-8")
        return path

    return write


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out"
