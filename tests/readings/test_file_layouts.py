"""However a file is laid out, it gives the readings of the clean one."""

import gzip
import io
import json
import zipfile
from datetime import date, datetime, time

import openpyxl
import pandas as pd
import pytest

from headrace.errors import InputError
from headrace.readings.files import Summary
from tests.support.files import plant_with, read

A, B = "2025-03-13 08:00", "2025-03-14 20:30"
EXPECTED = {"FT": [(A, 180.5), (B, 1190.0)], "PD": [(A, 4.5), (B, 4.25)]}
CLEAN = f"time,FT,PD\n{A},180.5,4.5\n{B},1190,4.25\n"
FRAME = pd.DataFrame({"time": pd.to_datetime([A, B]), "FT": [180.5, 1190], "PD": [4.5, 4.25]})
LONG = FRAME.melt("time", var_name="tag")

TEXTS = {
    "clean": CLEAN,
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", " | "),
    "mac line ends": CLEAN.replace("\n", "\r"),
    "doubled line ends": CLEAN.replace("\n", "\r\r\n"),
    "semicolons": f"Zeit;FT;PD\n{A};180,5;4,5\n{B};1.190;4,25",
    "declared separator": f"sep=;\nZeit;FT;PD\n{A};180,5;4,5\n{B};1190;4,25\n",
    "quoted commas": f'time, "FT", "PD"\n{A}, "180,5", "4,5"\n{B}, "1 190", "4,25"\n',
    "commas in times": "time\tFT\tPD\n3/13/2025, 8:00 AM\t180.5\t4.5\n3/14/2025, 8:30 PM\t1190\t4.25\n",
    "a time in the footer": f"No,Date,Time,FT,PD\n1,{A},180.5,4.5\n2,{B},1190,4.25\n".replace(" ", ",")
    + f"Printed,{B}",
    "tags in a title": f"Tags,PD,FT\n\n,FT,PD\n{A},180.5,4.5\n{B},1190,4.25\n",
    "title and footer": f"Report\nFrom,{A}\nTags,FT,PD\n\n{CLEAN},,\nTotal,1370.5,8.75\nPrinted by SCADA\n",
    "long preamble": "note\n" * 400 + CLEAN,
    "date in the title": f"{B}\n{CLEAN}",
    "units row": CLEAN.replace("PD\n", "PD\n,L/s,bar\n"),
    "descriptions row": CLEAN.replace("PD\n", "PD\nDescription,Flow,Discharge pressure\nUnit,l/s,barg\n"),
    "units in names": CLEAN.replace("FT,PD", "FT [L/s],PD (bar)"),
    "units in cells": f"time,FT,PD\n{A},180.5 l/s,4.5bar\n{B},1190 L/s,4.25 bar\n",
    "case and spaces": CLEAN.replace("time,FT,PD", " TIME ,ft , Pd\u00a0"),
    "unnamed time": CLEAN.replace("time", ""),
    "row numbers": FRAME.to_csv(),
    "time last": FRAME[["PD", "FT", "time"]].to_csv(index=False),
    "newest first": FRAME[::-1].to_csv(index=False),
    "two exports joined": f"time,FT,PD\n{A},180.5,4.5\ntime,FT,PD\n{B},1190,4.25\n{A},180.5,4.5\n",
    "remarks": f'time,Note,FT,PD\n{A},"two\nlines",180.5,4.5\n{B},6" pipe,1190,4.25\n',
    "another date": f"time,FT,Serviced,PD\n{A},180.5,2020-01-01,4.5\n{B},1190,2020-01-01,4.25\n",
    "run hours": f"time,FT,Run time,PD\n{A},180.5,45000,4.5\n{B},1190,45036,4.25\n",
    "start and end": f"Start,End,FT,PD\n{A},2025-03-13 09:00,180.5,4.5\n{B},2025-03-14 21:30,1190,4.25\n",
    "date and clock": "Date;Time;FT;PD\n13.03.2025;08:00:00;180,5;4,5\n14.03.2025;20:30:00;1190;4,25\n",
    "clock and date": "Time,Date,FT,PD\n8:00 AM,3/13/2025,180.5,4.5\n8:30 PM,3/14/2025,1190,4.25\n",
    "half day apart": "Date,Time,AM/PM,FT,PD\n3/13/2025,8:00,AM,180.5,4.5\n3/14/2025,8:30,PM,1190,4.25\n",
    "offset apart": "Time,Offset,FT,PD\n2025-03-13 09:00,+01:00,180.5,4.5\n2025-03-14 22:30,+02:00,1190,4.25\n",
    "zone apart": "Time,FT,PD,TZ\n2025-03-13 09:00,180.5,4.5,Europe/Oslo\n2025-03-14 21:30,1190,4.25,Europe/Oslo\n",
    "date once a day": "Date,Time,FT,PD\n13.03.2025,07:00,,\n,08:00,180.5,4.5\n14.03.2025,20:30,1190,4.25\n",
    "serial and fraction": "Date,Time,FT,PD\n45729,0.333333333,180.5,4.5\n45730,0.854166667,1190,4.25\n",
    "blocks": f"Date,FT,,Date,PD\n{A},180.5,,{B},4.25\n{B},1190,,{A},4.5\n",
    "blocks under tags": f"FT,,PD,\nTime,Value,Time,Value\n{A},180.5,{B},4.25\n{B},1190,{A},4.5\n",
    "blocks with suffixes": f"FT Time,FT ValueY,PD Time,PD ValueY\n{A},180.5,{B},4.25\n{B},1190,{A},4.5\n",
    "long": LONG.to_csv(index=False),
    "long with no header": LONG.to_csv(index=False, header=False),
    "long in another language": LONG.to_csv(header=["Moment", "Grootheid", "Meting"]),
    "long, tag first": "Start," + A + "\n" + LONG[["tag", "time", "value"]].to_csv(index=False),
    "long from InfluxDB": "#datatype,dateTime,dateTime,double,string,string\n"
    + LONG.assign(_start="2025-01-01T00:00:00Z", _measurement="plant")[
        ["_start", "time", "value", "tag", "_measurement"]
    ]
    .rename(columns={"time": "_time", "value": "_value", "tag": "_field"})
    .to_csv(),
    "long blocks": f"Tag,Time,Value,Tag,Time,Value\nFT,{A},180.5,PD,{A},4.5\nFT,{B},1190,PD,{B},4.25\n",
    **{
        f"json {orient}": FRAME.to_json(orient=orient, date_format="iso")
        for orient in ("records", "split", "columns", "index", "table")
    },
    **{
        f"json {orient} by time": FRAME.set_index("time").to_json(orient=orient, date_format="iso")
        for orient in ("split", "columns", "index")
    },
    "json lines": LONG.to_json(orient="records", lines=True, date_format="iso"),
    "json columns": json.dumps({"time": [A, B], "FT": [180.5, 1190], "PD": [4.5, 4.25]}),
    "json rows": json.dumps([["time", "FT", "PD"], [A, 180.5, 4.5], [B, 1190, 4.25]]),
    "json objects by tag": json.dumps(
        [
            {"time": time, "FT": {"value": flow}, "PD": {"value": bar}}
            for time, flow, bar in [(A, 180.5, 4.5), (B, 1190, 4.25)]
        ]
    ),
    "json in an unusual wrapper": json.dumps({"log": json.loads(FRAME.to_json(orient="records", date_format="iso"))}),
    "json pairs by tag": json.dumps(EXPECTED),
    "json nested values": json.dumps(
        [{"ts": A, "values": {"FT": 180.5, "PD": 4.5}}, {"ts": B, "values": {"FT": 1190, "PD": 4.25}}]
    ),
    "json from PI Web API": json.dumps(
        {
            "Links": {},
            "Items": [
                {"Name": tag, "Items": [{"Timestamp": time, "Value": value, "Good": True} for time, value in pairs]}
                for tag, pairs in EXPECTED.items()
            ],
        }
    ),
}


@pytest.mark.parametrize("text", TEXTS.values(), ids=TEXTS)
def test_text_layouts(text):
    assert read(text.encode()) == EXPECTED


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings(encoding):
    assert read(CLEAN.encode(encoding)) == EXPECTED


@pytest.mark.parametrize(
    ("tag", "encoding"),
    [("Förderhöhe", "cp1252"), ("Przepływ", "cp1250"), ("Расход", "cp1251"), ("流量", "gbk"), ("流量", "cp932")],
)
def test_the_tags_of_the_plant_tell_the_code_page(tag, encoding):
    summary = Summary()
    assert read(f"time,{tag}\n{A},5\n".encode(encoding), plant=plant_with(tag), summary=summary) == {tag: [(A, 5)]}
    assert not summary.warnings


@pytest.mark.parametrize("frame", [FRAME, LONG.astype({"tag": "category"}), FRAME.set_index("time").tz_localize("UTC")])
def test_parquet(frame):
    assert read(frame.to_parquet()) == EXPECTED


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_an_error_cell_is_bad_quality():
    summary = Summary()
    content = workbook(Data=[["time", "FT", "PD"], [A, "#N/A", 4.5], [B, 1190, "#DIV/0!"]])
    assert read(content, summary=summary) == {"FT": [(A, None), (B, 1190)], "PD": [(A, 4.5), (B, None)]}
    assert summary.bad_quality == {"text '#N/A'": 1, "text '#DIV/0!'": 1}


def test_packed_files():
    assert read(gzip.compress(CLEAN.encode())) == EXPECTED
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("march/FT.csv", f"Time,Value\n{A},180.5\n{B},1190\n")
        archive.writestr("march/more.xlsx", workbook(Data=[["time", "PD"], [A, 4.5], [B, 4.25]]))
        archive.writestr("__MACOSX/march/._FT.csv", bytes(range(256)))
        archive.writestr("notes.txt", "Exported by hand")
    assert read(content.getvalue()) == EXPECTED


def test_a_workbook_is_read_from_every_sheet_that_has_readings():
    content = workbook(
        Notes=[["Exported by hand"]],
        Empty=[],
        First=[[], [None, "Date", "Time", "FT", "PD"], [None, date(2025, 3, 13), time(8), 180.5, "4,5"]],
        Second=[["When", "FT", "PD"], [datetime.fromisoformat(B), 1190, 4.25]],
    )
    assert read(content) == EXPECTED
    assert read(content, sheet="second")["FT"] == [(B, 1190)]
    with pytest.raises(InputError, match="Did you mean 'Second'"):
        read(content, sheet="Secnd")


def test_dates_that_a_spreadsheet_swapped_are_refused():
    """Opened in the other order's locale, 11/03 and 12/03 became dates in November and December, and 13/03 text."""
    rows = [["time", "FT"], [date(2025, 11, 3), 1], [date(2025, 12, 3), 1], ["13/03/2025", 1]]
    with pytest.raises(InputError, match="swapped"):
        read(workbook(Data=rows))
    rows[1:3] = [[date(2025, 3, 11), 1], [date(2025, 3, 12), 1]]
    assert len(read(workbook(Data=rows))["FT"]) == 3


def test_a_number_in_a_workbook_has_no_thousands_separator():
    assert read(workbook(Data=[["time", "FT", "PD"], [A, 1.234, "4,5"]]))["FT"] == [(A, 1.234)]


def test_a_file_of_one_tag_may_name_it_in_its_title_or_its_name():
    assert read(f"Tag: FT\nTime,Value\n{A},5\n") == read(f"Time,Value\n{A},5\n", name="FT.csv") == {"FT": [(A, 5)]}


def test_a_group_heading_joins_the_names_below_it():
    text = f",P1,,P2,\ntime,Flow,Power,Flow,Power\n{A},1,2,3,4\n"
    assert read(text, plant=plant_with("P1.Power", "P2 Flow")) == {"P1.Power": [(A, 2)], "P2 Flow": [(A, 3)]}


@pytest.mark.parametrize("tag", ["ns=2;s=Pump.Flow", "40001", "Value", "Run time", "Flow (P2)", "Water quality"])
def test_unusual_tags(tag):
    plant, expected = plant_with(tag), {tag: [(A, 45000), (B, 45001)]}
    assert read(f"time,{tag}\n{A},45000\n{B},45001\n", plant=plant) == expected
    assert read(f"time,tag,value\n{A},{tag},45000\n{B},{tag},45001\n", plant=plant) == expected


def test_only_the_closest_name_is_taken_for_a_tag():
    assert read(f"time,ft,FT,FT (max),PD (max)\n{A},1,2,3,4\n") == {"FT": [(A, 2)]}


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "is empty"),
        ("time,FT\n", "no rows of data"),
        ("FT,PD\n1,2\n", "no time column"),
        ("time,FT\n08:00,2\n09:00,3\n", "'09:00' under 'time' is not a date"),
        ("time,FT\n" + "".join(f"2025-03-13 0{n}:00-0{n + 1}:00,1\n" for n in range(4)), "spans of time"),
        ("time,FT\n1.74189E+12,5\n", "rounded the times"),
        (f"time FT\n{A} 5\n", "only one column"),
        (f"{A},1,2\n", "no row of headings"),
        (f"time,FT,PD\n{A},180,5,4,5\n", "row 2 has more cells"),
        (f"time,FT,FT\n{A},1,2\n", "columns 2 and 3 are both 'FT'"),
        (f"time,FT,PD\n{A},1,2\ntime,PD,FT\n{B},2,1\n", "row 3: a second table"),
        (f"FT\nTime,Value\n{A},1\nPD\nTime,Value\n{A},2\n", "row 4: a second table"),
        (f'time,FT,Note\n{A},1,"open\n{B},2,\n', "row 2: a quotation mark"),
        (f"time,tag,low,high\n{A},FT,1,2\n", "no one column of values"),
        (f"time,FT1\n{A},1\n", r"'FT' \(nearest in the files: 'FT1'\)"),
        ('{"readings": [{"tag": "FT"', "line 1: this is not valid JSON"),
        ("[" * 100_000, "nested too deeply"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"PAR1\x15 and no more", "damaged"),
        (b"\x1f\x8b\x08", "damaged"),
        (b"7z\xbc\xaf", "Unpack it first"),
        (bytes(range(256)), "is not a CSV"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_what_cannot_be_read_safely_is_refused_with_its_cause(content, cause):
    with pytest.raises(InputError, match=cause):
        read(content)


def test_the_summary_accounts_for_what_was_left_out():
    summary = Summary()
    text = f"""\
        time,FT [m3/h],PD [psi],PS [barg],kw1
        {A},Bad,1,,1
        {A},Bad,2,,1
        1970-01-01 00:00,1,1,1,1
        2099-01-01 00:00,1,,,1
        soon,1,1,1,1
        {B},1,1,1,1
        {B},1,1,1,1
        {B},1,1,1,1
        2025-03-15 00:00,1"""
    read(text, "", summary=summary)
    assert summary.readings == 5
    assert sorted(summary.skipped.values()) == [1, 1, 1, 1, 3, 7]
    shown = "\n".join(summary.lines())
    for expected in (
        "Read 5 readings from 2025-03-13 08:00:00 to 2025-03-14 20:30:00 UTC",
        "text 'Bad': 2",
        "before 1980: 3",
        "in the future: 1",
        "'soon' in row 6",
        "cut off",
        "another value at the same time: 1",
        "'kw1' (nearest in the plant file: 'KW')",
        "gives 'FT' in m3/h, but the plant file says L/s",
        "gives 'PD' in psi",
        "export.csv is empty",
    ):
        assert expected in shown
    assert "gives 'PS'" not in shown


def test_a_unit_column_is_checked_against_the_plant_file():
    summary = Summary()
    read(f"time,tag,value,unit\n{A},FT,1,l/s\n{A},PD,1,bara\n", summary=summary)
    (warning,) = summary.warnings
    assert "'PD' in bara" in warning
