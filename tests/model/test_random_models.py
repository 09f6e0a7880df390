"""Random formulas and equations against plain loops over named elements.

Each generator returns TABLO text, and a function that computes the same thing for one cell.
"""

import itertools
import math
import operator
import random

import numpy as np
import pytest

from tablo_py import Header

WITHIN = {"A": ["A", "SA"], "B": ["B", "SB"], "SA": ["SA"], "SB": ["SB"]}
ARRAYS = {
    "K": (),
    "U": ("A",),
    "US": ("SA",),
    "V": ("A", "B"),
    "T": ("A", "A"),
    "W": ("B", "SA", "A"),
}
COMPARISONS = {
    "=": operator.eq,
    "ne": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    "gt": operator.gt,
    ">=": operator.ge,
}
BINARY = {
    "({} + {})": operator.add,
    "[{} - {}]": operator.sub,
    "({} * {})": operator.mul,
    "max({}, {})": max,
    "min({}, {})": min,
    "id0v({}, {})": lambda a, b: a or b,
}


class World:
    """Sets of 0 to 4 elements, shuffled subsets, a mapping, and arrays of small whole numbers."""

    def __init__(self, seed):
        self.random = rng = random.Random(seed)
        a = [f"a{n}" for n in range(rng.choice([1, 2, 3, 4]))]
        b = [f"b{n}" for n in range(rng.choice([1, 2, 3]))]
        self.sets = {"A": a, "B": b}
        for name, whole in (("SA", a), ("SB", b)):
            self.sets[name] = rng.sample(whole, rng.randint(0, len(whole)))
        self.mapping = {element: rng.choice(b) for element in a}
        self.values = {
            name: {cell: rng.randint(-2, 3) for cell in self.cells(sets)}
            for name, sets in ARRAYS.items()
        }

    def cells(self, sets):
        return list(itertools.product(*(self.sets[one] for one in sets)))

    def array(self, sets, values):
        shape = [len(self.sets[one]) for one in sets]
        return np.array([values[cell] for cell in self.cells(sets)], float).reshape(shape)

    def declare(self, keyword, name, sets):
        over = "".join(f"(all,d{n},{one})" for n, one in enumerate(sets))
        return f"{keyword} {over} {call(name, [f'd{n}' for n in range(len(sets))])};"

    def preamble(self):
        lines = ["File DATA; File (new) OUT;"]
        lines += [f"Set {name} ({', '.join(elements)});" for name, elements in self.sets.items()]
        lines.append("Subset SA is subset of A; SB is subset of B; Mapping M from A to B;")
        lines.append('Read (by_elements) M from file DATA header "M";')
        for name, sets in ARRAYS.items():
            lines.append(self.declare("Coefficient", name, sets))
            lines.append(f'Read {name} from file DATA header "{name}";')
        return lines

    def data(self):
        arrays = [Header(name, self.array(ARRAYS[name], self.values[name])) for name in ARRAYS]
        return [Header("M", list(self.mapping.values())), *arrays]

    def subscript(self, wanted, scope):
        """`scope` lists the indices with their sets; an index inside IF[i in S] comes twice."""
        options = [(i, lambda at, i=i: at[i]) for i, over in scope if over in WITHIN[wanted]] * 3
        if wanted == "B":
            mapped = (i for i, over in scope if over in WITHIN["A"])
            options += [(f"M({i})", lambda at, i=i: self.mapping[at[i]]) for i in mapped]
        if self.sets[wanted]:
            element = self.random.choice(self.sets[wanted])
            options.append((f'"{element}"', lambda at: element))
        return self.random.choice(options) if options else None

    def cell(self, name, sets, scope):
        subscripts = [self.subscript(one, scope) for one in sets]
        if None in subscripts:
            return None
        text = call(name, [text for text, _ in subscripts])
        return text, lambda at: tuple(element(at) for _, element in subscripts)

    def leaf(self, scope):
        name = self.random.choice([*ARRAYS, "$POS"])
        if name == "$POS" and scope:
            index, over = self.random.choice(scope)
            whole = over[-1]
            return f"$POS({index},{whole})", lambda at: self.sets[whole].index(at[index]) + 1
        if name in ARRAYS and (found := self.cell(name, ARRAYS[name], scope)):
            return found[0], lambda at: self.values[name][found[1](at)]
        return "2", lambda at: 2

    def number(self, scope, depth):
        kind = self.random.choice(["binary", "binary", "reduce", "reduce", "if", "divide", "leaf"])
        if depth == 0 or kind == "leaf":
            return self.leaf(scope)
        if kind == "reduce":
            return self.reduction(scope, depth)
        if kind == "if":
            test, holds, inner = self.guard(scope, depth - 1)
            text, value = self.number(inner, depth - 1)
            return f"IF[{test}, {text}]", lambda at: value(at) if holds(at) else 0
        (left, a), (right, b) = self.number(scope, depth - 1), self.number(scope, depth - 1)
        if kind == "divide":
            # Rounded, so that the comparisons which use it cannot hang on the last bit.
            text = f"IF[{right} <> 0, TRUNCB({left} / {right})]"
            return text, lambda at: math.floor(a(at) / b(at)) if b(at) else 0
        form, function = self.random.choice(list(BINARY.items()))
        return form.format(left, right), lambda at: function(a(at), b(at))

    def ranging(self, scope, depth):
        """`i,SET: condition`, its scope, and the cells that it visits."""
        index, over = f"i{len(scope)}", self.random.choice(list(self.sets))
        inner, text, holds = [*scope, (index, over)], f"{index},{over}", lambda at: True
        if self.random.random() < 0.4:
            test, holds, inner = self.guard(inner, depth)
            text += f": {test}"
        return text, inner, lambda at: filter(holds, (at | {index: e} for e in self.sets[over]))

    def reduction(self, scope, depth):
        over, inner, visited = self.ranging(scope, depth - 1)
        name = self.random.choice(["sum", "sum", "sum", "prod", "maxs", "mins"])
        text, body = self.leaf(inner) if name == "prod" else self.number(inner, depth - 1)
        written = f"{name}{{{over}, {text}}}"
        if name == "maxs":
            return f"max(-1, {written})", lambda at: max([-1, *map(body, visited(at))])
        if name == "mins":
            return f"min(2, {written})", lambda at: min([2, *map(body, visited(at))])
        return written, lambda at: (sum if name == "sum" else math.prod)(map(body, visited(at)))

    def guard(self, scope, depth):
        """A condition, and the scope where it holds."""
        if not scope or self.random.random() < 0.7:
            return *self.condition(scope, depth), scope
        index, over = self.random.choice(scope)
        subset = f"S{over[-1]}"
        inner = [*scope, (index, subset)]
        text, holds = self.condition(inner, 0) if self.random.random() < 0.5 else ("1=1", bool)
        test = f"{index} in {subset} and {text}"
        return test, lambda at: at[index] in self.sets[subset] and holds(at), inner

    def condition(self, scope, depth):
        kind = self.random.choice(["numbers", "elements", "logic" if depth else "numbers"])
        if kind == "logic":
            (left, a), (right, b) = (self.condition(scope, depth - 1) for _ in "ab")
            if self.random.random() < 0.5:
                return f"({left} or {right})", lambda at: a(at) or b(at)
            return f"(not {left} and {right})", lambda at: not a(at) and b(at)
        if kind == "elements" and scope:
            index, over = self.random.choice(scope)
            text, element = self.subscript(over[-1], scope)
            if not text.startswith('"'):
                return f"{text} <> {index}", lambda at: element(at) != at[index]
            own = self.sets[next(one for i, one in scope if i == index)]
            if element({}) in own:
                return f"{index} = {text}", lambda at: element(at) == at[index]
        symbol, test = self.random.choice(list(COMPARISONS.items()))
        (left, a), (right, b) = self.number(scope, depth), self.leaf(scope)
        return f"{left} {symbol} {right}", lambda at: test(a(at), b(at))

    def formula(self, name):
        """Statements that fill an array with 9 and then set part of it, and the array."""
        sets = tuple(self.random.choices("AB", k=self.random.randint(0, 3)))
        scope, subscripts = [], []
        for one in sets:
            if scope and (found := self.subscript(one, scope)) and self.random.random() < 0.3:
                subscripts.append(found)
            else:
                index = f"i{len(scope)}"
                scope.append((index, self.random.choice(WITHIN[one])))
                subscripts.append((index, lambda at, index=index: at[index]))
        self.random.shuffle(scope)
        over = [f"{index},{one}" for index, one in scope]
        inner, holds = scope, lambda at: True
        if scope and self.random.random() < 0.4:
            test, holds, inner = self.guard(scope, 1)
            over[-1] += f": {test}"
        text, value = self.number(inner, 3)
        expected = dict.fromkeys(self.cells(sets), 9)
        for cell in self.cells([one for _, one in scope]):
            at = dict(zip([index for index, _ in scope], cell, strict=True))
            if holds(at):
                expected[tuple(element(at) for _, element in subscripts)] = value(at)
        target = call(name, [text for text, _ in subscripts])
        lines = [
            self.declare("Coefficient", name, sets),
            self.declare("Formula", name, sets).replace(";", " = 9;"),
            f"Formula {''.join(f'(all,{one})' for one in over)} {target} = {text};",
            f'Write {name} to file OUT header "{name}";',
        ]
        return lines, self.array(sets, expected)

    def linear(self, variables, scope, depth):
        """Its function lists (variable, cell, coefficient)."""
        kind = self.random.choice(["add", "add", "scale", "sum", "sum", "if"]) if depth else ""
        if kind == "add":
            (left, a), (right, b) = (self.linear(variables, scope, depth - 1) for _ in "ab")
            return f"({left} - {right})", lambda at: a(at) + scaled(b(at), -1)
        if kind == "scale":
            (text, terms), (factor, f) = (
                self.linear(variables, scope, depth - 1),
                self.number(scope, 1),
            )
            if self.random.random() < 0.3:
                return f"{text}/ID01({factor})", lambda at: scaled(terms(at), 1 / (f(at) or 1))
            return f"{factor}*{text}", lambda at: scaled(terms(at), f(at))
        if kind == "sum":
            over, inner, visited = self.ranging(scope, 0)
            text, terms = self.linear(variables, inner, depth - 1)
            return f"sum({over}, {text})", lambda at: [t for c in visited(at) for t in terms(c)]
        if kind == "if":
            test, holds, inner = self.guard(scope, 1)
            text, terms = self.linear(variables, inner, depth - 1)
            return f"IF({test}, {text})", lambda at: terms(at) if holds(at) else []
        while True:
            name = self.random.choice(list(variables))
            if found := self.cell(name, variables[name], scope):
                return found[0], lambda at: [(name, found[1](at), 1)]  # noqa: B023


def call(name, arguments):
    return f"{name}({','.join(arguments)})" if arguments else name


def scaled(terms, factor):
    return [(name, cell, factor * value) for name, cell, value in terms]


@pytest.mark.parametrize("seed", range(40))
def test_formulas_agree_with_loops(simulate, seed):
    world = World(seed)
    formulas = {f"X{number}": world.formula(f"X{number}") for number in range(10)}
    model = [*world.preamble(), *(line for lines, _ in formulas.values() for line in lines)]
    solution = simulate("\n".join(model), data=world.data())
    assert not solution.warnings
    for name, (lines, expected) in formulas.items():
        np.testing.assert_array_equal(solution.written["OUT"][name].array, expected, lines[2])


ENDOGENOUS = {"x0": (), "x1": ("SA",), "x2": ("B", "A"), "x3": ("A", "SB", "A")}
EXOGENOUS = {"z0": (), "z2": ("A", "B")}


@pytest.mark.parametrize("moving", [False, True], ids=["constant", "refilled"])
@pytest.mark.parametrize("seed", range(20))
def test_equations_agree_with_a_dense_solve(simulate, seed, moving):
    world, variables = World(seed), ENDOGENOUS | EXOGENOUS
    columns = [(name, cell) for name, sets in variables.items() for cell in world.cells(sets)]
    model = world.preamble()
    model += [world.declare("Variable (change)", name, sets) for name, sets in variables.items()]
    rows = []
    for name, sets in ENDOGENOUS.items():
        scope = [(f"i{number}", one) for number, one in enumerate(sets)]
        indices = [index for index, _ in scope]
        text, terms = world.linear(variables, scope, 4)
        over = "".join(
            f"(all,{index},{one})" for index, one in world.random.sample(scope, len(sets))
        )
        model.append(f"Equation E_{name} {over} 31.7*{call(name, indices)} = z0 + {text};")
        for cell in world.cells(sets):
            rows.append(np.zeros(len(columns)))
            found = terms(dict(zip(indices, cell, strict=True)))
            for *column, value in [(name, cell, -31.7), ("z0", (), 1), *found]:
                rows[-1][columns.index(tuple(column))] += value
    if moving:
        # The data stay as they are, but the engine must take them for moving.
        for name, sets in ARRAYS.items():
            model.append(world.declare("Update (change)", name, sets).replace(";", " = 0*z0;"))
    shocks = {cell: world.random.randint(1, 9) for cell in world.cells(EXOGENOUS["z2"])}
    commands = ["exogenous z0 z2; rest endogenous; method = euler; steps = 2; shock z0 = 3;"]
    commands += [f'shock z2("{a}","{b}") = {size};' for (a, b), size in shocks.items()]
    solution = simulate("\n".join(model), "\n".join(commands), data=world.data())
    square, forcing = np.hsplit(np.array(rows), [len(rows)])
    expected = np.linalg.solve(square, -forcing @ [3, *shocks.values()])
    found = np.concatenate([solution.array(name).ravel() for name in ENDOGENOUS])
    np.testing.assert_allclose(found, expected, rtol=1e-5, atol=1e-6)
