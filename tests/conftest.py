import os
from pathlib import Path

import pytest

import tablo_py

# The tests already run side by side, and BLAS threads would only get in each other's way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def root():
    """The top of the project."""
    return ROOT


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data beside the project."""
    folder = ROOT.parent / "shared"
    if not folder.is_dir():
        pytest.skip("needs the third-party data in ../shared")
    return folder


@pytest.fixture
def write_case(tmp_path):
    """Write a model, its data and a command file; give the command file's path.

    `data` lists the headers of the model's file DATA.
    """

    def write(model, commands="", data=()):
        (tmp_path / "model.tab").write_text(model, encoding="utf-8")
        lines = [commands, "auxiliary files = model;"]
        if data:
            tablo_py.write_har(tmp_path / "data.har", data)
            lines.append("file DATA = data.har;")
        path = tmp_path / "sim.cmf"
        path.write_text("\n".join(lines), encoding="utf-8")
        return path

    return write


@pytest.fixture
def simulate(write_case):
    """Write a case as `write_case` does, and solve it."""
    return lambda *case, **named: tablo_py.run(write_case(*case, **named))
