import io

import numpy as np
import pandas as pd
import pytest

from headrace.errors import InputError
from headrace.readings.tables import read_grid, read_number_table

CURVE = {"flow [m³/h]": [0, 600, 1200], "head [m]": [62, np.nan, 60.5]}


def as_workbook():
    pd.DataFrame(CURVE).to_excel(content := io.BytesIO(), index=False, startrow=2, startcol=1)
    return content.getvalue()


@pytest.mark.parametrize(
    "content",
    [
        "flow [m³/h],head [m]\n0,62\n600,\n1200,60.5\n".encode("utf-16"),
        "Pümpe 1\n\nflow;head;note\nm³/h;m;\n0;62;shut\n600;-;\n1.200;60,5;\nSource: maker\n".encode("cp1252"),
        'Speed,1480\nflow,head\n0 m³/h,62 m\n600 m³/h,n/a\n"1,200 m³/h",60.5 m\n'.encode(),
        "flow [m³/h],head [m],note\n0,62,\n600,,\n1200,60.5".encode(),
        pd.DataFrame(CURVE).to_json(orient="records").encode(),
        pd.DataFrame(CURVE).to_parquet(),
        as_workbook(),
        "Speed,1480,Impeller,412\nflow [m³/h],head [m]\n0,62\n600,\n1200,60.5".encode(),
        "Pump 1\nflow [m³/h],0,600,1200\nhead [m],62,,60.5".encode(),
    ],
    ids=range(9),
)
def test_a_curve_reads_the_same_however_it_is_saved(content):
    np.testing.assert_equal(read_number_table(content, "curve"), CURVE)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("flow,head\n0,62\n600,about 60\n", "row 3: 'about 60' under 'head' is not a number"),
        ("flow [L/s],head\n0,62\n600 gpm,60\n", "'600 gpm' under 'flow"),
        ('flow,head\n0,62\n"1,200",60\n', "row 3: '1,200' may have decimals"),
        ("flow,head\n0,62,5\n600,60,5\n", "needs a header above each column"),
        ("flow,flow\n0,62\n", "two columns 'flow'"),
        ("flow,head\n", "no table of numbers"),
    ],
)
def test_faults_are_named(text, cause):
    with pytest.raises(InputError, match=cause):
        read_number_table(text.encode(), "curve")


def test_a_grid_keeps_its_text_and_its_holes():
    assert read_grid(b"MW;95;97,5;\n\n200;;0,9;\n", "chart") == [["MW", 95, 97.5], [200, None, 0.9]]
