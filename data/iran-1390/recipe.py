"""Build the SAMs of 1390 for Iran, Tehran and Alborz, in billion rials.

python data/iran-1390/recipe.py [--out FOLDER]
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import pandas as pd

from tablo_py import database
from tablo_py.database import IOTable, Sam
from tablo_py.errors import TabloError
from tablo_py.files.tables import read_matrix, read_records

HERE = Path(__file__).resolve().parent
IRAN = HERE.parent / "iran"
PROVINCES = ("tehran", "alborz")
PRINTED_IN_MILLIONS = ["output", "value_added", "exports", "imports"]


def mapping(path: Path, column: str) -> dict[str, str]:
    return dict(read_records(path, ["element", column])[["element", column]].to_numpy())


def national_table() -> IOTable:
    """The table of 1395, moved to the United Nations' totals for 1390."""
    table = database.read_table(IRAN / "tables/io-1395.csv")
    totals = read_matrix(HERE / "tables/national-totals.csv")["total"]
    is_spending = totals.index.isin(table.table.columns)
    groups = mapping(IRAN / "sectors.csv", "national_accounts_group")
    table = database.update(table, totals[is_spending], totals[~is_spending], groups)
    return database.reallocate_stocks(table)


def national_sam(table: IOTable) -> Sam:
    """Six sectors, and urban and rural households."""
    groups = mapping(HERE / "sectors.csv", "mining_study")
    table = database.aggregate(with_urban_and_rural(table), groups)
    return database.build_sam(table, read_matrix(HERE / "national-incomes.csv"))


def with_urban_and_rural(table: IOTable) -> IOTable:
    """Each product is shared as in the deciles of 1395, and taxes as all spending."""
    deciles = read_matrix(IRAN / "tables/household-deciles-1395.csv").clip(lower=0)
    rural, everyone = deciles.filter(like="rural").sum(axis=1), deciles.sum(axis=1)
    share = (rural / everyone).reindex(table.table.index).fillna(rural.sum() / everyone.sum())
    cells = table.table.copy()
    spending = cells.pop("households")
    cells = cells.assign(Urban=spending * (1 - share), Rural=spending * share)
    return IOTable(cells, {**table.roles, "Urban": "households", "Rural": "households"})


def provincial_sam(table: IOTable, province: str) -> Sam:
    """Output ratios and RAS, with the paper's printed totals wherever it gives them."""
    nation = database.aggregate(table, mapping(HERE / "sectors.csv", "water_study"))
    # The paper prints no taxes, so all of output that is not value added buys inputs.
    nation = IOTable(nation.table, {**nation.roles, "net_product_taxes": "production taxes"})
    printed = read_matrix(HERE / f"tables/{province}.csv")
    printed[PRINTED_IN_MILLIONS] /= 1000
    region = database.regionalise(nation, printed["output"], "ras", printed["value_added"])
    costs = region.flows.loc[printed.index, printed.index]
    costs.loc["labour"] = printed["value_added"] * printed["labour_share"]
    costs.loc["capital"] = printed["value_added"] - costs.loc["labour"]
    cells = costs.join(final_demand(nation, printed, province)).fillna(0.0)
    cells = cells.join(closing_flows(cells, printed)).fillna(0.0)
    roles = {**region.roles, "labour": "labour", "capital": "capital"}
    return database.build_sam(IOTable(cells, roles), read_matrix(HERE / "provincial-incomes.csv"))


def final_demand(nation: IOTable, printed: pd.DataFrame, province: str) -> pd.DataFrame:
    ratios = printed["output"] / nation.output
    demand = nation.final_demand[["government", "gfcf"]].mul(ratios, axis=0)
    budget = printed["budget_share"]
    return demand.assign(
        households=budget * household_water(province) / budget["Water"],
        exports=printed["exports"],
        imports=-printed["imports"],
    )


def household_water(province: str) -> float:
    """The paper gives the transfer's value, and its percentage of households' purchases."""
    transfer = read_matrix(HERE / "tables/water-transfer.csv").loc[province]
    value = transfer["million_cubic_metres"] * transfer["rials_per_cubic_metre"] / 1000
    return float(100 * value / transfer["percent_of_household_water"])


def closing_flows(cells: pd.DataFrame, printed: pd.DataFrame) -> pd.DataFrame:
    """Net trade with the rest of Iran closes each row, or stocks where the product is local."""
    surplus = printed["output"] - cells.loc[printed.index].sum(axis=1)
    is_local = (printed["output"] > 0) & (printed["exports"] + printed["imports"] == 0)
    traded = surplus.mask(is_local, 0.0)
    return pd.DataFrame(
        {
            "regional exports": traded.clip(lower=0),
            "regional imports": traded.clip(upper=0),
            "stock_change": surplus - traded,
        }
    )


def build() -> dict[str, Sam]:
    table = national_table()
    provincial = {province: provincial_sam(table, province) for province in PROVINCES}
    return {"iran": national_sam(table), **provincial}


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Build the SAMs of 1390.")
    parser.add_argument("--out", type=Path, default=HERE, help="the folder to write in")
    folder = parser.parse_args(arguments).out
    for name, sam in build().items():
        database.write_table(sam, folder / f"{name}.har")


if __name__ == "__main__":
    try:
        main()
    except TabloError as error:
        sys.exit(str(error))
