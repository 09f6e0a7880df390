"""Build Iran's ORANI-G database in two stages, and the bottom-up model's from it.

python data/iran/recipe.py tables SOURCE_FOLDER   published statistics -> tables/, provinces.csv
python data/iran/recipe.py database               tables and assumptions -> basedata.har
python data/iran/recipe.py provinces              basedata.har, provinces.csv -> provinces.har
python data/iran/recipe.py outline SOURCE_FOLDER  Natural Earth's provinces -> provinces.geojson
"""

from __future__ import annotations

import argparse
import json
import sys
from collections import defaultdict
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from tablo_py import database
from tablo_py.database import IOTable
from tablo_py.errors import TabloError
from tablo_py.files.har import read_har, write_har
from tablo_py.files.header import Header
from tablo_py.files.outputs import write_atomically
from tablo_py.files.tables import read_matrix, read_records, write_frames
from tablo_py.files.text import read_text

HERE = Path(__file__).resolve().parent
DATABASES = {1395: "basedata.har", 1385: "basedata-1385.har"}

# The United Nations' name for each total, in the year that holds most of 1385.
UN_YEAR = "2006"
UN_EXPENDITURE = {
    "households": "Household consumption",
    "government": "General government",
    "gfcf": "Gross fixed capital formation",
    "stock_change": "Changes in inventories",
    "exports": "Exports",
    "imports": "Imports",
}
UN_VALUE_ADDED = {
    "Agriculture": "Agriculture",
    "Mining and utilities": "Mining, Manufacturing",
    "Manufacturing": "Manufacturing",
    "Construction": "Construction",
    "Trade and hotels": "Wholesale",
    "Transport and communication": "Transport",
    "Other services": "Other Activities",
}
DOSE_COLUMNS = {
    "agriculture": "ag_grp_pc_lcu",
    "industry": "man_grp_pc_lcu",
    "services": "serv_grp_pc_lcu",
}
DOSE_SECTORS = {
    "Agriculture": "agriculture",
    **dict.fromkeys(["Mining and utilities", "Manufacturing", "Construction"], "industry"),
}


def sectors() -> pd.DataFrame:
    columns = ["element", "activities", "provincial_indicator", "national_accounts_group"]
    return read_records(HERE / "sectors.csv", columns).set_index("element")


def province_assumptions() -> pd.DataFrame:
    numbers = ["code", "oil_share_of_mining", "share_of_offshore"]
    found = read_records(HERE / "province-assumptions.csv", ["element"], numbers)
    return found.set_index("element")


def assumed(name: str) -> float:
    values = read_records(HERE / "recipe-assumptions.csv", ["name"], ["value"])
    return values.set_index("name")["value"][name]


# Stage one: published statistics become compact tables, in billion rials.


def write_tables(source: Path, folder: Path) -> None:
    sector_of = {code: name for name, it in sectors()["activities"].items() for code in it.split()}
    published = source / "cbi_io_1395_89x89.csv"
    table = database.read_table(published, HERE / "central-bank.accounts")
    table = database.aggregate(table, sector_of | {"npish": "households"})
    table = replace(table, table=table.table / 1000)
    database.write_table(table, folder / "tables/io-1395.csv")
    deciles = read_matrix(published).filter(regex=r"_d\d").loc[list(sector_of)]
    people = provinces(source)
    frames = {
        "provinces.csv": people,
        "tables/household-deciles-1395.csv": database.aggregate(deciles, sector_of) / 1000,
        "tables/province-shares-1393.csv": province_shares_1393(source, people).round(7),
        "tables/province-shares-1385.csv": province_shares_1385(source, people).round(7),
        "tables/national-totals-1385.csv": national_totals_1385(source).round(1),
    }
    for name, frame in frames.items():
        write_frames(folder / name, {name: frame})


def by_element(frame: pd.DataFrame) -> pd.DataFrame:
    """A source's rows, under the provinces' element names."""
    codes = province_assumptions()["code"]
    return frame.set_index("Geo2").reindex(codes).set_axis(codes.index)


def provinces(source: Path) -> pd.DataFrame:
    numbers = ["Geo2", "capital_lat", "capital_lon", "pop_1385", "pop_1390"]
    found = by_element(read_records(source / "provinces.csv", ["NameEnglish", "NameFa"], numbers))
    return pd.DataFrame(
        {
            "code": province_assumptions()["code"],
            "name": found["NameEnglish"],
            "persian_name": found["NameFa"],
            "latitude": found["capital_lat"].round(2),
            "longitude": found["capital_lon"].round(2),
            "population_1385": found["pop_1385"],
            "population_1390": found["pop_1390"],
            "population_share": (found["pop_1390"] / found["pop_1390"].sum()).round(5),
        }
    )


def province_shares_1393(source: Path, people: pd.DataFrame) -> pd.DataFrame:
    columns = [it for it in sectors()["provincial_indicator"].unique() if it != "Population"]
    path = source / "province_va_15sectors_1393.csv"
    indicators = by_element(read_records(path, numbers=["Geo2", *columns]))
    indicators["Population"] = people["population_1390"]
    return indicators / indicators.sum()


def province_shares_1385(source: Path, people: pd.DataFrame) -> pd.DataFrame:
    path = source / "dose_iran_2006_2011.csv"
    dose = read_records(path, numbers=["Geo2", "year", *DOSE_COLUMNS.values()])

    def product(year: int, population: str) -> pd.DataFrame:
        per_head = by_element(dose[dose["year"] == year])[list(DOSE_COLUMNS.values())]
        return per_head.mul(people[population], axis=0).set_axis(list(DOSE_COLUMNS), axis=1)

    # In 1385 Alborz was part of Tehran. They share its product as they did in 1390.
    earlier, pair = product(2006, "population_1385"), ["Tehran", "Alborz"]
    later = product(2011, "population_1390").loc[pair]
    earlier.loc[pair] = later / later.sum() * earlier.loc["Tehran"]
    return earlier / earlier.sum()


def national_totals_1385(source: Path) -> pd.DataFrame:
    found = read_records(source / "un_ama_iran_current_rials.csv", ["IndicatorName"], [UN_YEAR])
    totals = {
        name: found.loc[found["IndicatorName"].str.startswith(start), UN_YEAR].item() / 1e9
        for name, start in (UN_EXPENDITURE | UN_VALUE_ADDED).items()
    }
    totals["Mining and utilities"] -= totals["Manufacturing"]
    return pd.Series(totals).to_frame("total").rename_axis("item")


# Stage two: the compact tables and the assumptions become the database.


def build(year: int = 1395, stocks: str = "final") -> list[Header]:
    table = database.read_table(HERE / "tables/io-1395.csv")
    if year == 1385:
        table = table_for_1385(table)
    table = database.reallocate_stocks(table, stocks)
    assumptions = pd.concat(
        [engel_assumptions(), database.read_assumptions(HERE / "assumptions.csv")]
    )
    return database.build_oranig(table, assumptions, provincial_shares(table, year))


def table_for_1385(table: IOTable) -> IOTable:
    totals = read_matrix(HERE / "tables/national-totals-1385.csv")["total"]
    spending, value_added = totals[list(UN_EXPENDITURE)], totals[list(UN_VALUE_ADDED)]
    gdp = spending.sum() - 2 * spending["imports"]
    # The source's value added exceeds its GDP, so product taxes keep their share of 1395.
    taxes = table.table.loc["net_product_taxes"].sum()
    value_added *= gdp / value_added.sum() / (1 + taxes / table.value_added.sum())
    return database.update(table, spending, value_added, sectors()["national_accounts_group"])


def engel_assumptions() -> pd.DataFrame:
    deciles = read_matrix(HERE / "tables/household-deciles-1395.csv")
    urban, rural = deciles.filter(like="urban"), deciles.filter(like="rural")
    bounds = assumed("lowest_expenditure_elasticity"), assumed("highest_expenditure_elasticity")
    estimates = database.expenditure_elasticities(urban, rural).clip(*bounds)
    rows = {"parameter": "expenditure_elasticity", "sectors": estimates.index, "value": estimates}
    return pd.DataFrame(rows)


def provincial_shares(table: IOTable, year: int) -> pd.DataFrame:
    """Each sector's output by province. Mining is parted into oil and the rest."""
    indicators, oil = read_matrix(HERE / "tables/province-shares-1393.csv"), province_assumptions()
    shares = indicators[sectors()["provincial_indicator"]].set_axis(sectors().index, axis=1)
    is_oil = oil["oil_share_of_mining"]
    for sector in sectors().query("provincial_indicator == 'Mining'").index:
        shares[sector] *= is_oil if sector == "CrudeOilGas" else 1 - is_oil
    shares /= shares.sum()
    offshore = assumed("offshore_share")
    if year == 1385:
        onshore = table.value_added
        onshore["CrudeOilGas"] *= 1 - offshore
        shares = shares_for_1385(shares, onshore)
    shares["CrudeOilGas"] = (1 - offshore) * shares["CrudeOilGas"] + offshore * oil[
        "share_of_offshore"
    ]
    return shares.T


def shares_for_1385(shares: pd.DataFrame, value_added: pd.Series) -> pd.DataFrame:
    """Fit the shares by RAS to each province's part of agriculture, industry and services."""
    targets = read_matrix(HERE / "tables/province-shares-1385.csv")
    broad = sectors()["national_accounts_group"].map(DOSE_SECTORS).fillna("services")
    fitted = [
        database.ras(shares[added.index] * added, targets[name] * added.sum(), added)
        for name, added in value_added.groupby(broad)
    ]
    return pd.concat(fitted, axis=1)[shares.columns] / value_added


# Stage three: the provinces become economies that trade with one another.


def build_provinces() -> list[Header]:
    national, capitals = read_har(HERE / "basedata.har"), HERE / "provinces.csv"
    return database.build_provinces(national, database.read_places(capitals), ["RoadFreight"])


# The map: outlines for reports, simplified so that neighbours still share their borders.

OUTLINE_TOLERANCE = 0.025  # degrees, or about 2.5 km
Point = tuple[float, float]


def write_outline(source: Path, path: Path) -> None:
    features = json.loads(read_text(source / "provinces_natural_earth.geojson"))["features"]
    rings = {it["properties"]["Geo2"]: outer_rings(it["geometry"]) for it in features}
    owners = defaultdict(set)
    for code, own in rings.items():
        for point in (point for ring in own for point in ring):
            owners[point].add(code)
    names, lines = read_records(HERE / "provinces.csv", ["element", "persian_name"], ["code"]), []
    for element, persian_name, code in names.itertuples(index=False):
        simple = (simplified_ring(ring, owners) for ring in rings[code])
        feature = {
            "type": "Feature",
            "properties": {"element": element, "persian_name": persian_name},
            "geometry": {
                "type": "MultiPolygon",
                "coordinates": [[np.round(ring, 2).tolist()] for ring in simple if len(ring) > 3],
            },
        }
        lines.append(json.dumps(feature, ensure_ascii=False, separators=(",", ":")))
    text = '{"type":"FeatureCollection","features":[\n' + ",\n".join(lines) + "\n]}\n"
    write_atomically(path, [text.encode()])


def outer_rings(geometry: dict) -> list[list[Point]]:
    polygons = geometry["coordinates"]
    polygons = [polygons] if geometry["type"] == "Polygon" else polygons
    return [[(x, y) for x, y in polygon[0]] for polygon in polygons]


def simplified_ring(ring: list[Point], owners: dict[Point, set[int]]) -> list[Point]:
    """Simplify each stretch between the points where the neighbour changes."""
    points = ring[:-1]
    sides = zip(points[-1:] + points[:-1], points, ring[1:], strict=True)
    corners = [at for at, (a, b, c) in enumerate(sides) if not owners[b] <= owners[a] & owners[c]]
    corners = corners if len(corners) > 1 else [0, len(points) // 2]
    ends = zip(corners, [*corners[1:], corners[0] + len(points)], strict=True)
    kept = [it for start, end in ends for it in simplified((points * 2)[start : end + 1])[:-1]]
    return [*kept, kept[0]]


def simplified(line: list[Point]) -> list[Point]:
    """Douglas and Peucker's rule, run the same way from whichever end a line is given."""
    if line[0] > line[-1]:
        return simplified(line[::-1])[::-1]
    offsets = np.array(line) - line[0]
    across, up = offsets[-1]
    distances = np.abs(offsets @ (up, -across)) / max(np.hypot(across, up), 1e-12)
    furthest = int(distances.argmax())
    if distances[furthest] <= OUTLINE_TOLERANCE:
        return [line[0], line[-1]]
    return simplified(line[: furthest + 1])[:-1] + simplified(line[furthest:])


def main(arguments: list[str] | None = None) -> None:
    parser = argparse.ArgumentParser(description="Build Iran's ORANI-G database.")
    stages = parser.add_subparsers(dest="stage", required=True)
    first = stages.add_parser("tables", help="compute the compact tables from the sources")
    first.add_argument("source", type=Path, help="the folder of published statistics")
    first.add_argument("--out", type=Path, default=HERE, help="the folder to write in")
    second = stages.add_parser("database", help="build the HAR file from the compact tables")
    second.add_argument("--year", type=int, choices=DATABASES, default=1395)
    second.add_argument("--stocks", choices=["final", "users", "keep"], default="final")
    second.add_argument("--out", type=Path, help="the HAR file to write")
    third = stages.add_parser("provinces", help="build the bottom-up model's HAR file")
    third.add_argument("--out", type=Path, default=HERE / "provinces.har", help="the file to write")
    outline = stages.add_parser("outline", help="simplify the provinces' outlines, for maps")
    outline.add_argument("source", type=Path, help="the folder of published statistics")
    outline.add_argument("--out", type=Path, default=HERE / "provinces.geojson", help="the file")
    options = parser.parse_args(arguments)
    if options.stage == "tables":
        write_tables(options.source, options.out)
    elif options.stage == "outline":
        write_outline(options.source, options.out)
    elif options.stage == "provinces":
        write_har(options.out, build_provinces())
    elif options.out is None and options.stocks != "final":
        parser.error("give --out, so that the standard database is not replaced")
    else:
        write_har(
            options.out or HERE / DATABASES[options.year], build(options.year, options.stocks)
        )


if __name__ == "__main__":
    try:
        main()
    except TabloError as error:
        sys.exit(str(error))
