"""The `tablo-py` command."""

from __future__ import annotations

from typing import Annotated

import typer

from tablo_py.cli import batch, data, io, publishing, reading, solving

app = typer.Typer(
    help="Solve computable general equilibrium models written in TABLO.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,  # rich is slow to import
    pretty_exceptions_enable=False,
)
app.add_typer(solving.app)
app.add_typer(reading.app)
app.add_typer(publishing.app)
app.add_typer(batch.app)
app.add_typer(data.app, name="data")
app.add_typer(io.app, name="io")


def _print_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"tablo-py {version('tablo-py')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, help="Print the version.")
    ] = False,
) -> None:
    pass
