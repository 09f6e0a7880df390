"""Build the five-sector SAM and the parameters of models/robinson from the Iranian database.

python data/robinson/recipe.py [--out FOLDER]
"""

from __future__ import annotations

import argparse
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from tablo_py import Dimension, Header, TabloError, database, read_har, write_har
from tablo_py.files.tables import read_records

HERE = Path(__file__).resolve().parent
IRAN = HERE.parent / "iran"

SECTORS = ["Farming", "Oil", "Industry", "Building", "Services"]
ACTIVITIES = [f"a{it}" for it in SECTORS]
FACTORS = ["Labour", "Capital", "Land"]
HOUSEHOLDS = ["Urban", "Rural"]
ROLES = {
    **dict.fromkeys(ACTIVITIES, "activities"),
    **dict.fromkeys(SECTORS, "commodities"),
    **{it: it.lower() for it in FACTORS},
    **dict.fromkeys(HOUSEHOLDS, "households"),
    "Enterprises": "enterprises",
    "Government": "government",
    "IndirectTax": "activity taxes",
    "Tariffs": "tariffs",
    "ExportTax": "export taxes",
    "Saving": "savings-investment",
    "Stocks": "stocks",
    "World": "rest of world",
}
# The groups of ../iran/sectors.csv that are not Industry.
SECTOR_OF_GROUP = {
    "Agriculture": "Farming",
    "Oil and gas": "Oil",
    "Construction": "Building",
    **dict.fromkeys(["Utilities", "Trade and transport", "Services"], "Services"),
}

Flows = dict[str, np.ndarray]


def sector_of() -> dict[str, str]:
    groups = read_records(IRAN / "sectors.csv", ["element", "group"]).set_index("element")["group"]
    return groups.map(SECTOR_OF_GROUP).fillna("Industry").to_dict()


def assumed(name: str) -> float:
    return read_records(HERE / "assumptions.csv", ["name"], ["value"]).set_index("name").value[name]


def national_flows() -> Flows:
    """The ORANI-G database in five sectors, in the order of SECTORS."""
    merged = database.aggregate_headers(read_har(IRAN / "basedata.har"), sector_of())
    flows = {}
    for header in merged:
        if header.dtype.kind == "f":
            flows[header.name] = header.array.astype(float)
            for number, axis in enumerate(header.dimensions):
                if axis.name in ("COM", "IND"):
                    order = [axis.elements.index(it) for it in SECTORS]
                    flows[header.name] = flows[header.name].take(order, number)
    return flows


def purchases(flows: Flows, user: int) -> np.ndarray:
    """What a user pays for each product, with tax. Its margins are purchases of Services."""
    paid, margins = flows[f"{user}BAS"] + flows[f"{user}TAX"], flows[f"{user}MAR"]
    paid = paid.sum(axis=1)
    paid[SECTORS.index("Services")] += margins.sum(axis=(0, 1, -1))
    return paid


def by_product(flow: np.ndarray) -> np.ndarray:
    return flow.reshape(len(SECTORS), -1).sum(axis=1)


def add_production(sam: pd.DataFrame, flows: Flows) -> None:
    sam.loc[SECTORS, ACTIVITIES] = purchases(flows, 1)
    sam.loc["Labour", ACTIVITIES] = flows["1LAB"].sum(axis=1)
    # Land can move between sectors in this model, so rent on oil and ores counts as profit.
    farmland = flows["1LND"] * (np.array(SECTORS) == "Farming")
    sam.loc["Land", ACTIVITIES] = farmland
    sam.loc["Capital", ACTIVITIES] = flows["1CAP"] + flows["1LND"] - farmland
    product_taxes = sum(by_product(flows[f"{user}TAX"]) for user in (1, 2, 3, 5))
    sam.loc["IndirectTax", ACTIVITIES] = flows["1PTX"] + flows["1OCT"] + product_taxes


def add_final_demand(sam: pd.DataFrame, flows: Flows) -> None:
    deciles = database.read_matrix(IRAN / "tables/household-deciles-1395.csv")
    deciles = database.aggregate(deciles, sector_of()).loc[SECTORS]
    for household in HOUSEHOLDS:
        share = deciles.filter(like=household.lower()).sum(axis=1) / deciles.sum(axis=1)
        sam.loc[SECTORS, household] = share * purchases(flows, 3)
    sam.loc[SECTORS, "Saving"] = purchases(flows, 2).sum(axis=1)
    sam.loc[SECTORS, "Government"] = purchases(flows, 5)
    sam.loc[SECTORS, "Stocks"] = flows["6BAS"].sum(axis=1)


def add_trade(sam: pd.DataFrame, flows: Flows) -> None:
    imports = sum(by_product(flows[f"{user}BAS"][:, 1]) for user in (1, 2, 3, 5, 6))
    sam.loc["World", SECTORS] = imports - flows["0TAR"]
    sam.loc["Tariffs", SECTORS] = flows["0TAR"]
    sam.loc[ACTIVITIES, "World"] = flows["4BAS"] + flows["4TAX"]
    sam.loc["aServices", "World"] += flows["4MAR"].sum()
    sam.loc["ExportTax", ACTIVITIES] = flows["4TAX"]


def make_building_untraded(sam: pd.DataFrame) -> None:
    """Its trade, about 0.1 percent of its output, passes through Services instead."""
    exports, tax = sam.loc["aBuilding", "World"], sam.loc["ExportTax", "aBuilding"]
    imports = sam.loc["World", "Building"]
    sam.loc["aBuilding", "World"] = sam.loc["ExportTax", "aBuilding"] = 0.0
    sam.loc["World", "Building"] = 0.0
    sam.loc["aServices", "World"] += exports
    sam.loc["ExportTax", "aServices"] += tax
    sam.loc["Building", "aServices"] += exports - tax
    sam.loc["World", "Services"] += imports
    sam.loc["Services", "aBuilding"] += imports


def close(sam: pd.DataFrame, account: str, payee: str) -> None:
    """The account pays what it has left to the payee."""
    sam.loc[payee, account] += sam.loc[account].sum() - sam[account].sum()


def add_households(sam: pd.DataFrame) -> None:
    consumption = sam.loc[SECTORS, HOUSEHOLDS].sum()
    after_tax = consumption / (1 - assumed("household_saving_rate"))
    income = after_tax / (1 - assumed("household_tax_rate"))
    rural = assumed("rural_share_of_land")
    sam.loc["Government", HOUSEHOLDS] = income - after_tax
    sam.loc["Saving", HOUSEHOLDS] = after_tax - consumption
    sam.loc[HOUSEHOLDS, "Labour"] = sam.loc["Labour"].sum() * consumption / consumption.sum()
    sam.loc[HOUSEHOLDS, "Land"] = sam.loc["Land"].sum() * np.array([1 - rural, rural])
    sam.loc[HOUSEHOLDS, "Government"] = assumed("transfer_rate") * consumption
    sam.loc[HOUSEHOLDS, "Enterprises"] = income - sam.loc[HOUSEHOLDS].sum(axis=1)


def build_sam(flows: Flows, depreciation: float) -> database.Sam:
    sam = pd.DataFrame(0.0, list(ROLES), list(ROLES))
    add_production(sam, flows)
    add_final_demand(sam, flows)
    add_trade(sam, flows)
    make_building_untraded(sam)
    add_households(sam)
    for activity, sector in zip(ACTIVITIES, SECTORS, strict=True):
        sam.loc[activity, sector] = sam[activity].sum() - sam.loc[activity, "World"]
    close(sam, "Capital", "Enterprises")
    profits = sam.loc["Enterprises", "Capital"] - depreciation
    sam.loc["Government", "Enterprises"] = assumed("enterprise_tax_rate") * profits
    for tax in ("IndirectTax", "Tariffs", "ExportTax"):
        close(sam, tax, "Government")
    for saver in ("Enterprises", "Government", "World"):
        close(sam, saver, "Saving")
    sam.loc["Stocks", "Saving"] = sam["Stocks"].sum()
    return database.Sam(sam.round(3), ROLES)


def build_parameters(sam: pd.DataFrame, flows: Flows, depreciation: pd.Series) -> list[Header]:
    sectors, factors = Dimension("SEC", tuple(SECTORS)), Dimension("FAC", tuple(FACTORS))
    elasticities = database.read_matrix(HERE / "elasticities.csv").loc[SECTORS]
    rate = pd.Series(assumed("depreciation_rate"), SECTORS)
    quantities = (
        sam.loc[FACTORS, ACTIVITIES].T.set_axis(SECTORS).assign(Capital=depreciation / rate)
    )

    def header(name: str, values: object, meaning: str, *more: Dimension) -> Header:
        return Header(name, np.asarray(values, float), meaning, name, (sectors, *more))

    return [
        header("SIGC", elasticities["armington"], "Elasticity of substitution of imports"),
        header("SIGT", elasticities["transformation"], "Elasticity of transformation of exports"),
        header("ETA", elasticities["export_demand"], "Export demand elasticity; 0: price taker"),
        header("DEPR", rate, "Rate of depreciation"),
        header("FDSC", quantities, "Quantity of each factor employed", factors),
        header("INVM", purchases(flows, 2), "Investment by origin and destination", sectors),
    ]


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Build the data of the Robinson model.")
    parser.add_argument("--out", type=Path, default=HERE, help="the folder to write in")
    folder = parser.parse_args(arguments).out
    table = database.aggregate(database.read_table(IRAN / "tables/io-1395.csv"), sector_of())
    flows, depreciation = national_flows(), table.costs("depreciation")[SECTORS]
    sam = build_sam(flows, depreciation.sum())
    database.write_table(sam, folder / "sam.har")  # refused unless it balances
    database.write_table(sam, folder / "sam.csv")
    write_har(folder / "parameters.har", build_parameters(sam.table, flows, depreciation))


if __name__ == "__main__":
    try:
        main()
    except TabloError as error:
        sys.exit(str(error))
