"""Real historians' exports, against what is known of them."""

from collections import Counter

import numpy as np

from headrace.plant.loading import load_plant
from headrace.readings.files import Summary, read_files
from tests.support.files import plant_with, read
from tests.support.plants import shared


def test_a_workbook_with_a_units_row_equals_its_csv():
    plant, summary = load_plant(shared("plants/blominmaki/plant.yaml")), Summary()
    (from_csv,) = read_files([shared("plants/blominmaki/readings.csv")], plant)
    (from_workbook,) = read_files([shared("exports/blominmaki-units-row.xlsx")], plant, summary=summary)
    assert summary.missing_tags == {"Water level in tunnel L1 (m)": "Water level in tunnel L2"}
    assert not summary.warnings
    for tag, series in from_workbook.items():
        assert np.array_equal(series.time_us, from_csv[tag].time_us)
        assert np.allclose(series.value, from_csv[tag].value)


def test_wincc():
    summary, tag = Summary(), "IO_BODY_TEMPERATURE_RCEa"
    pairs = read(shared("exports/wincc-long.csv").read_bytes(), plant=plant_with(tag), summary=summary)[tag]
    assert (len(pairs), pairs[0], pairs[-1]) == (294, ("2025-11-11 16:36:57", 0), ("2025-11-12 17:04:35", 0))
    assert "$RT_OFF$" not in summary.unknown_tags


def test_pi_blocks_side_by_side():
    summary, power, energy = Summary(), "EL_Solar_BusBarn_Total_KW", "EL_Solar_BusBarn_KWH_Dtot"
    content = shared("exports/pi-datalink-two-blocks.csv").read_bytes()
    found = read(content, plant=plant_with(power, energy), summary=summary)
    assert found[power][7] == ("2011-05-14 07:00", 0.04432247263)
    assert found[energy][7] == ("2011-05-21 00:00", 159.9973079)
    assert [value for time, value in found[power] if "2014-04-01 04" < time < "2014-04-01 07"] == [None] * 3
    assert summary.bad_quality["text 'Calc Failed'"] == content.count(b"Calc Failed")


def test_wonderware():
    summary, tag = Summary(), "MIX_TI01.Obj.Out_rCurrentValue"
    pairs = read(shared("exports/wonderware-odata.json").read_bytes(), plant=plant_with(tag), summary=summary)[tag]
    assert len(pairs) == 162
    assert pairs[:2] == [("2017-06-29 00:00", None), ("2020-05-05 18:31:02.282", 3.880000114440918)]
    assert summary.bad_quality == Counter({"quality '24'": 5, "quality '0'": 1})


def test_three_years_of_local_hours_are_distinct():
    chunks = read_files([shared("plants/five-unit/readings.csv")], load_plant(shared("plants/five-unit/plant.yaml")))
    time_us = np.concatenate([chunk["P1 (MW)"].time_us for chunk in chunks])
    assert (len(time_us), set(np.diff(time_us))) == (26_280, {3_600_000_000})
