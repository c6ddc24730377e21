"""Invented files in the shapes that statistical offices and data services hand out."""

import numpy as np
import pytest

from jarima.data.files.reading import read_file
from jarima.data.tables.reading import read_panel
from jarima.errors import InputError

MONTHS = "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec".split()  # noqa: SIM905
ROW = ",".join(str(k % 5 + 0.5) for k in range(12))


def each(pattern, values):
    return "".join(pattern.format(*value if isinstance(value, tuple) else [value]) + "\n" for value in values)


YEARS_AND_MONTHS = [(year, month) for year in (2022, 2023) for month in range(1, 13)]
# Each has its text, its series with their lengths, its gaps, and the first series' next stamp.
DOWNLOADS = {
    "labels before years": (
        '"Data Source","Indicators",\n\n"Last Updated Date","2024-06-28",\n\n'
        '"Country Name","Country Code","Indicator Name","2019","2020","2021","2022",\n'
        '"Eastia, Rep.","EAS","Output","","1.5","2","4",\n"Westia","WES","Output","","","","",\n',
        {"Eastia, Rep.": 4, "Westia": 4},
        5,
        "2023",
    ),
    "coded years and a footer": (
        "Country,Series,2000 [YR2000],2005 [YR2005],2010 [YR2010]\nA,x,..,2,5\nA,y,1,2,7\nB,x,3,1,2\n"
        ",,,,\nData from database: Indicators,,,,\n",
        {"A/x": 3, "A/y": 3, "B/x": 3},
        1,
        "2015",
    ),
    "flags, the latest first": (
        "freq,unit,geo\\time\t2023M03 \t2023M02 \t2023M01 \n"
        "M,PC,AA\t: \t: c\t: \nM,PC,BB\t4.5 bp\t4.1 e\t3 \n",
        {"M,PC,AA": 3, "M,PC,BB": 3},
        3,
        "2023-04-01",
    ),
    "blank labels and coordinates": (
        "Province,Country,Lat,1/22/20,1/23/20,1/24/20\n,A,1.5,0,1,3\nx,B,2.5,0,0,2\n,B,3.5,4,4,9\n",
        {"/A": 3, "/B": 3, "x/B": 3},
        0,
        "2020-01-25",
    ),
    "comments, and a stamp in parts": (
        each('# note {}, "as is', range(80))
        + "#\nyear,month,decimal date,average,trend\n"
        + each("{0},{1},{0}.{1},41{1}.5,7", YEARS_AND_MONTHS),
        {"average": 24, "trend": 24},
        0,
        "2024-01-01",
    ),
    "the header among the comments": (
        "# made by a program\n# date,load\n" + each("2024-01-1{},7.5", range(5)),
        {"load": 5},
        0,
        "2024-01-15",
    ),
    "many details of the export": (
        "Title,Rain\n"
        + each("detail {0},{0}", range(400))
        + "When,Rainfall\n"
        + each("2024-01-1{},7.5", range(9)),
        {"Rainfall": 9},
        0,
        "2024-01-19",
    ),
    "three header rows": (
        "Price,Close,Volume\nTicker,ABC,ABC\nDate,,\n" + each("2024-01-{:02},7.5,100", (3, 4, 5, 8, 9)),
        {"Close": 5, "Volume": 5},
        0,
        "2024-01-10",
    ),
    "row names and decimal years": (
        "rownames,time,Passengers\n" + "".join(f"{k + 1},{1990 + k / 4},{k % 3}\n" for k in range(9)),
        {"Passengers": 9},
        0,
        "1992-04-01",
    ),
    "a year and a week with a 53rd": (
        "A long title\nREGION TYPE,YEAR,WEEK,count\n"
        + each("National,{},{},5", [(2014, 52), (2014, 53), (2015, 1)]),
        {"count": 3},
        0,
        "2015-01-11",
    ),
    "many years above their months": (
        '"Title","Output"\n"CDID","AB12"\n"Release date","22-12-2023"\n"Important notes",""\n'
        + each('"{}","5"', range(1950, 2024))
        + each('"2023 {}","7"', map(str.upper, MONTHS)),
        {"Output": 12},
        0,
        "2024-01-01",
    ),
    "a row a year, the last unfinished": (
        f"Anomalies\nYear,{','.join(MONTHS)},J-D\n"
        f"2022,{ROW},.5\n2023,-.1,.2,***{',***' * 10}\nMean,{ROW},1\n",
        {"y": 14},
        0,
        "2023-03-01",
    ),
    "a row a station and year": (
        "station,year,Q1,Q2,Q3,Q4\n" + each("{},{},1,5,2,7", [("a", 2022), ("a", 2023), ("b", 2023)]),
        {"a": 8, "b": 4},
        0,
        "2024-01-01",
    ),
    "a row a month": ("Month,2021,2022,2023\n" + each("{},4,2,7", MONTHS), {"y": 36}, 0, "2024-01-01"),
    "a row a month, and their total": (
        "Month,2021,2022,2023\n" + each("{},4,2,7", [*MONTHS, "Total"]),
        {"y": 36},
        0,
        "2024-01-01",
    ),
    "labels after the years": (
        "2023,2022,2021,2020,land\n1,2,3,4,A\n5,6,7,8,B\n",
        {"A": 4, "B": 4},
        0,
        "2024",
    ),
    "a year above its quarters": (
        ";;Output\n"
        + each("{};{}. Quartal;7,5", [(y * (q == 1), q) for y in ("2022", "2023") for q in range(1, 5)]),
        {"Output": 8},
        0,
        "2024-01-01",
    ),
    "French quarters": ("Période;Ventes\n" + each("2023-T{};5", range(1, 5)), {"Ventes": 4}, 0, "2024-01-01"),
    "a footnote with as many labels as a series": (
        "Goods,2021,2022,2023,Unit\nSeeds,1,2,3,t\nSoil,4,5,6,t\n\n1,Hand tools only.,,,t\n",
        {"Seeds": 3, "Soil": 3},
        0,
        "2024",
    ),
    "rows of unequal length": (
        '"V1","V2","V3","V4","V5","V6"\n"Y1",5,3,4,,\n"Y2",1,8,3,4,5\n',
        {"Y1": 3, "Y2": 5},
        0,
        "5",
    ),
    "a counter beside the series": (
        "No.,Date,north,south\n" + each("{0},2024-01-0{0},7.5,2", range(1, 6)),
        {"north": 5, "south": 5},
        0,
        "2024-01-06",
    ),
    "shops numbered like years": (
        "date,2001,2002,2003\n" + each("2024-01-0{},7,2,4", range(1, 4)),
        {"2001": 3, "2002": 3, "2003": 3},
        0,
        "2024-01-04",
    ),
}


def read(folder, text):
    (folder / "input.csv").write_text(text)
    table = read_file(str(folder / "input.csv"))
    return read_panel(table.frame, **table.roles.keywords)


@pytest.mark.parametrize("name", DOWNLOADS)
def test_a_download_is_read(tmp_path, name):
    text, lengths, gaps, stamp = DOWNLOADS[name]
    panel, layout = read(tmp_path, text)
    assert {layout.name(k): length for k, length in enumerate(panel.lengths)} == lengths
    assert (np.isnan(panel.values).sum(), layout.stamp(0, layout.lengths[0])) == (gaps, stamp)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("ds,y\n" + each("2024-01-0{},{}", [(1, "5"), (2, "5 k"), (3, "1.2 M")]), "'5 k' in row 3"),
        ("ds,y\noops,4\n" + each("2024-01-0{},5", range(2, 9)), "'oops' in row 2"),
        (
            "id,ds,y\n" + each("a,2024 {},5", MONTHS) + each("b,2024 Q{},5", range(1, 5)),
            "series 'b' has no row",
        ),
        (2 * ("200,meter,kWh\n" + each("300,2024010{}" + ",1.5" * 24, range(1, 4))), "another at row 5"),
        ("ds,y\n2023-W00,1\n2023-W01,1\n", "week 0 of 2023"),
    ],
)
def test_what_would_lose_a_value_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)
