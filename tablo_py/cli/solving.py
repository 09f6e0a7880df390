"""The commands that take a model or a command file."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated

import typer

import tablo_py
from tablo_py.cli.terminal import progress_line, say

app = typer.Typer()

Parameters = Annotated[
    list[str] | None,
    typer.Option("--parameter", "-p", metavar="VALUE", help="The value of <p1>, then <p2>..."),
]


@app.command()
def run(
    command_file: Annotated[Path, typer.Argument(metavar="SIM.cmf")],
    out: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Put every output here, not beside the command file."),
    ] = None,
    parameters: Parameters = None,
) -> None:
    """Solve a simulation, and print its headline results and accuracy."""
    with progress_line() as progress:
        solution = tablo_py.run(command_file, out, parameters=parameters or (), progress=progress)
    if solution.variables:
        print(tablo_py.show(solution), end="\n\n", flush=True)
    say("Note", solution.notes)
    say("Warning", solution.warnings)
    for path in solution.paths:
        print(f"Wrote {path}")


@app.command()
def check(
    file: Annotated[Path, typer.Argument(metavar="MODEL.tab|SIM.cmf")],
    parameters: Parameters = None,
) -> None:
    """Check a model, or a whole simulation, without solving it."""
    report = tablo_py.check(file, parameters=parameters or ())
    say("Warning", report.warnings)
    print(report.summary)


@app.command()
def verify(
    solution: Annotated[Path, typer.Argument(metavar="OLD.sl4")],
    data: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where its data files are.")
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Compare with this SL4 or SLTOHT dump; solve nothing."),
    ] = None,
    ignore: Annotated[
        list[str] | None, typer.Option(metavar="VARIABLE", help="Leave this variable out.")
    ] = None,
    parameters: Parameters = None,
) -> None:
    """Solve a solution's simulation again, and compare."""
    with progress_line() as progress:
        agreement = tablo_py.verify(
            solution,
            data,
            against=against,
            ignore=ignore or (),
            parameters=parameters or (),
            progress=progress,
        )
    say("Warning", agreement.warnings)
    print(agreement)
    raise typer.Exit(0 if agreement.agrees else 1)
