"""Follow docs/tutorial.md as a reader would, and check what it says that they will see."""

import contextlib
import re
from pathlib import Path

import numpy as np
import pytest
from typer.testing import CliRunner

import tablo_py
from tablo_py.cli.app import app

STEP = re.compile(
    r"(?P<verb>Save|Add)\s+this\s+(?:as|to)\s+`(?P<name>[\w.]+)`:\n\n```\n(?P<text>.*?)```"
    r"|In\s+`(?P<edited>[\w.]+)`,\s+change\s+`(?P<old>.*?)`\s+to\s+`(?P<new>.*?)`"
    r"|```console\n\$ tablo-py (?P<command>.*?)\n(?P<shown>.*?)```",
    re.DOTALL,
)


def printed_by(command):
    result = CliRunner().invoke(app, command.split())
    if isinstance(result.exception, tablo_py.TabloError):
        return f"Error: {result.exception}\n"
    assert result.exit_code == 0, result.exception
    assert "Warning" not in result.output
    return re.sub(r"(?s)\nAccuracy of.*", "...\n", result.stdout)


@pytest.fixture(scope="module")
def page(root):
    return (root / "docs/tutorial.md").read_text(encoding="utf-8")


@pytest.fixture(scope="module")
def followed(page, tmp_path_factory):
    """The reader's folder at the end, and each command's output as shown and as printed."""
    folder, outputs = tmp_path_factory.mktemp("tutorial"), []
    with contextlib.chdir(folder):
        for step in STEP.finditer(page):
            if step["verb"]:
                earlier = Path(step["name"]).read_text() + "\n" if step["verb"] == "Add" else ""
                Path(step["name"]).write_text(earlier + step["text"])
            elif step["edited"]:
                text = Path(step["edited"]).read_text()
                assert text.count(step["old"]) == 1
                Path(step["edited"]).write_text(text.replace(step["old"], step["new"]))
            else:
                outputs.append((step["shown"], printed_by(step["command"])))
    return folder, outputs


def test_every_block_on_the_page_is_a_step(page):
    assert sum(not step["edited"] for step in STEP.finditer(page)) == page.count("```") / 2 > 0


def test_the_page_shows_what_is_printed(followed):
    for shown, printed in followed[1]:
        assert shown == printed


@pytest.mark.parametrize(
    ("name", "prices", "wage"),
    [
        ("boom", [1.2, 1], (0.4 * 1.2**2 + 0.6) ** 0.5),
        ("sticky", [1.2, 1], 1),
        ("prices", [1.1, 1.1], 1.1),
    ],
)
def test_the_results_match_the_closed_form(followed, name, prices, wage):
    solution = tablo_py.read_solution(followed[0] / f"{name}.sl4")
    output = np.array(prices) / wage
    ratios = {"w": wage, "x": output, "l": output**2, "jobs": output**2 @ [0.4, 0.6]}
    for variable, ratio in ratios.items():
        assert solution.array(variable) == pytest.approx(100 * (ratio - 1), abs=1e-5)


def test_one_step_gives_the_first_order_answer(followed):
    solution = tablo_py.read_solution(followed[0] / "quick.sl4")
    assert solution["w"] == pytest.approx(0.4 * 20)
    assert solution.array("x") == pytest.approx([20 - 8, -8])


def test_the_levels_equation_adds_up_sales(followed):
    gdp = tablo_py.read_solution(followed[0] / "boom.sl4")["p_GDP"]
    assert 100 + gdp == pytest.approx((40 * 1.2**2 + 60) / (0.4 * 1.2**2 + 0.6) ** 0.5)
