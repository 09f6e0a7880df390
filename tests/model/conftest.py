import pytest


@pytest.fixture
def run_program(simulate):
    """Run statements as a data program that ends by writing X; give the solution."""

    def run(statements, commands="", data=()):
        model = f'File DATA; File (new) OUT;\n{statements}\nWrite X to file OUT header "X";'
        return simulate(model, commands, data=data)

    return run


@pytest.fixture
def compute(run_program):
    """The values of X after some statements, which must run without a warning."""

    def run(*program, **named):
        solution = run_program(*program, **named)
        assert not solution.warnings
        return solution.written["OUT"]["X"].array

    return run
