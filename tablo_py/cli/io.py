"""`tablo-py io`: multipliers, linkages and extractions of an input-output table."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tablo_py.cli.data import Accounts, Decimal
from tablo_py.cli.terminal import say
from tablo_py.errors import TabloError

if TYPE_CHECKING:
    import pandas as pd

    from tablo_py.inputoutput import Analysis

app = typer.Typer(
    help="Multipliers, linkages and hypothetical extraction on an input-output table.",
    no_args_is_help=True,
)

Table = Annotated[Path, typer.Argument(help="An input-output table in CSV or xlsx.")]
Out = Annotated[
    Path | None, typer.Option("--out", "-o", help="Save as CSV or xlsx, instead of printing.")
]
Flows = Annotated[str, typer.Option(help="domestic (imports are taken out) or total.")]
Groups = Annotated[Path | None, typer.Option(help="Merge sectors: columns label and group.")]
Model = Annotated[str, typer.Option(help="leontief or ghosh.")]
Sectors = Annotated[
    list[str] | None, typer.Argument(help="Names, ranges or patterns. By default, every sector.")
]
Cut = Annotated[float, typer.Option(help="The cut in supply, in percent.")]
Measure = Annotated[str, typer.Option(help="output, value-added, labour or imported-inputs.")]
Levels = Annotated[bool, typer.Option("--levels", help="In the table's units, not in percent.")]
Among = Annotated[bool, typer.Option("--among", help="Show only the sectors that are cut.")]


@app.command()
def inverse(
    table: Table,
    model: Model = "leontief",
    direct: Annotated[bool, typer.Option("--direct", help="Give the coefficients.")] = False,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """The Leontief or the Ghosh inverse."""
    analysis, show = _open(table, accounts, flows, groups, out)
    if direct:
        show(f"{model.title()} coefficients", analysis.coefficients(model))
    else:
        show(f"{model.title()} inverse", analysis.inverse(model))


@app.command()
def multipliers(
    table: Table,
    net: Annotated[bool, typer.Option("--net", help="Give net multipliers.")] = False,
    employment: Annotated[
        Path | None, typer.Option(help="Jobs by sector: columns label and total.")
    ] = None,
    decimal: Decimal = None,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """Multipliers of output, value added, wages, imports and jobs."""
    from tablo_py import database

    analysis, show = _open(table, accounts, flows, groups, out, employment)
    jobs = None if employment is None else database.read_totals(employment, decimal)
    if net:
        show("Net multipliers", analysis.net_multipliers(jobs))
    else:
        show("Multipliers", analysis.multipliers(jobs))


@app.command()
def elasticities(
    table: Table,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """Elasticities of output to each sector's final demand."""
    analysis, show = _open(table, accounts, flows, groups, out)
    show("Elasticities of output to final demand", analysis.elasticities())


@app.command()
def linkages(
    table: Table,
    method: Annotated[
        str, typer.Option(help="rasmussen, chenery-watanabe or eigenvector.")
    ] = "rasmussen",
    weighted: Annotated[
        bool, typer.Option("--weighted", help="By final demand and primary inputs.")
    ] = False,
    forward: Annotated[str, typer.Option(help="Forward links by ghosh or leontief.")] = "ghosh",
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """Backward and forward linkages, and the key sectors."""
    analysis, show = _open(table, accounts, flows, groups, out)
    title = f"{method.title()} linkages{', weighted' if weighted else ''}"
    show(title, analysis.linkages(method, weighted=weighted, forward=forward))


@app.command()
def propagation(
    table: Table,
    matrix: Annotated[bool, typer.Option("--matrix", help="For every pair of sectors.")] = False,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """Average propagation lengths: where each sector lies in the chain of production."""
    analysis, show = _open(table, accounts, flows, groups, out)
    found = analysis.propagation_lengths() if matrix else analysis.chain_positions()
    show("Average propagation lengths, in steps", found)


@app.command()
def network(
    table: Table,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """Total, immediate and mediative effects in the network of sectors."""
    analysis, show = _open(table, accounts, flows, groups, out)
    effects = analysis.network_effects()
    if outside := list(effects.index[effects["total"].isna()]):
        say("Note", [f"Outside the network's core, so without effects: {', '.join(outside)}."])
    show("Network effects", effects)


@app.command()
def extract(
    table: Table,
    sectors: Sectors = None,
    together: Annotated[bool, typer.Option("--together", help="As one block.")] = False,
    model: Model = "leontief",
    measure: Measure = "output",
    levels: Levels = False,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """The economy's loss from each of the seven complete extractions of a sector."""
    analysis, show = _open(table, accounts, flows, groups, out)
    found = analysis.complete_extraction(
        sectors or None, together=together, model=model, measure=measure, levels=levels
    )
    show(f"The economy's {_loss(measure, levels)}, by sector extracted and case", found)


@app.command()
def partial(
    table: Table,
    sectors: Sectors = None,
    cut: Cut = 10,
    keep_final_demand: Annotated[
        bool, typer.Option("--keep-final-demand", help="Cut only the sales to other sectors.")
    ] = False,
    measure: Measure = "value-added",
    levels: Levels = False,
    among: Among = False,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """Partial extraction: every sector's loss when one sector's supply is cut."""
    analysis, show = _open(table, accounts, flows, groups, out)
    found = analysis.partial_extraction(
        sectors or None, cut, final_demand=not keep_final_demand, measure=measure, levels=levels
    )
    sales = "sales to other sectors" if keep_final_demand else "supply"
    title = f"Each row's {_loss(measure, levels)}, from a {cut:g}% cut in each column's {sales}"
    show(title, _among(found) if among else found)


@app.command()
def deliveries(
    table: Table,
    sectors: Sectors = None,
    cut: Cut = 10,
    levels: Levels = False,
    among: Among = False,
    flows: Flows = "domestic",
    groups: Groups = None,
    accounts: Accounts = None,
    out: Out = None,
) -> None:
    """The first round of a cut in supply: the inputs that each buyer no longer gets."""
    analysis, show = _open(table, accounts, flows, groups, out)
    found = analysis.lost_deliveries(sectors or None, cut, levels=levels)
    title = f"Each row's {_loss('inputs', levels)}, from a {cut:g}% cut in each column's supply"
    show(title, _among(found) if among else found)


def _open(
    path: Path,
    accounts: Path | None,
    flows: str,
    groups: Path | None,
    out: Path | None,
    also_read: Path | None = None,
) -> "tuple[Analysis, Callable[[str, pd.DataFrame], None]]":
    """The table's analysis, and a function that prints or saves a result."""
    from tablo_py import database
    from tablo_py.inputoutput import Analysis

    table = database.read_table(path, accounts)
    if not isinstance(table, database.IOTable):
        raise TabloError(
            f"{path} is not a symmetric input-output table.",
            fix="List `sectors` in its accounts file, or use `tablo-py data symmetric`.",
        )
    analysis = Analysis(table, flows, None if groups is None else database.read_mapping(groups))
    say("Note", analysis.notes)

    def show(title: str, result: "pd.DataFrame") -> None:
        if out is None:
            typer.echo(f"{title}\n\n{_text(result)}")
        else:
            database.write_table(result, out, [*table.sources, *filter(None, [groups, also_read])])
            typer.echo(f"Wrote {out}.")

    return analysis, show


def _loss(measure: str, levels: bool) -> str:
    return f"loss of {measure.replace('-', ' ')}, in {'the units given' if levels else 'percent'}"


def _among(losses: "pd.DataFrame") -> "pd.DataFrame":
    return losses.loc[[*losses.columns, losses.index[-1]]]


def _text(result: "pd.DataFrame") -> str:
    """Aligned columns, in as many blocks as a wide matrix needs."""
    largest = result.select_dtypes("number").abs().max().max()
    decimals = 1 if largest >= 10_000 else 4
    return result.rename_axis(None).to_string(
        float_format=lambda value: f"{value:z,.{decimals}f}", na_rep="-", line_width=100
    )
