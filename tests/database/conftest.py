import pytest

from tablo_py.database import read_table

IO = """\
,Farms,Mills,Shops,Homes,State,Invest,Stocks,Exports,Imports,Total
Farms,10,40,0,30,0,0,20,20,20,100
Mills,20,30,10,80,10,60,0,40,50,200
Shops,6,10,10,40,30,4,0,0,0,100
Taxes,4,10,0,12,0,6,0,0,0,32
Wages,20,50,40,,,,,,,110
Surplus,40,60,40,,,,,,,140
Total,100,200,100,162,40,70,20,60,70,
"""
IO_ACCOUNTS = """\
sectors: Farms .. Shops
households: Homes
government: State
investment: Invest
stocks: Stocks
exports: Exports
imports: Imports
product taxes: Taxes
labour: Wages
capital: Surplus
ignore: Total
"""
SAM = """\
,act,com,lab,cap,hh-rural,hh-urban,s-i,world
act,0,150,0,0,0,0,0,0
com,50,0,0,0,25,55,30,20
lab,60,0,0,0,0,0,0,0
cap,40,0,0,0,0,0,0,0
hh-rural,0,0,20,10,0,0,0,0
hh-urban,0,0,40,30,0,0,0,0
s-i,0,0,0,0,5,15,0,10
world,0,30,0,0,0,0,0,0
"""
SAM_ACCOUNTS = """\
activities: act
commodities: com
labour: lab
capital: cap
households: hh-*
savings-investment: s-i
rest of world: world
"""


@pytest.fixture
def save(tmp_path):
    def save(table, accounts):
        (tmp_path / "table.csv").write_text(table, "utf-8")
        (tmp_path / "table.accounts").write_text(accounts, "utf-8")
        return tmp_path / "table.csv"

    return save


@pytest.fixture
def io_text():
    return IO, IO_ACCOUNTS


@pytest.fixture
def sam_text():
    return SAM, SAM_ACCOUNTS


@pytest.fixture
def io(save):
    return read_table(save(IO, IO_ACCOUNTS))


@pytest.fixture
def sam(save):
    return read_table(save(SAM, SAM_ACCOUNTS))


@pytest.fixture(scope="session")
def iran(root):
    return read_table(root / "data/iran/tables/io-1395.csv")
