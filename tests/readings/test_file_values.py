import io

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from headrace.errors import InputError
from headrace.readings.files import Summary, Upload, read_files
from tests.support.files import PUMP, read, values_of
from tests.support.plants import run_engine


def table(*rows, delimiter="\t", headings=("FT",)):
    lines = [("time", *headings)]
    lines += [(f"2025-03-13 10:{n:02}", *([row] if isinstance(row, str) else row)) for n, row in enumerate(rows)]
    return "".join(delimiter.join(f'"{cell}"' if delimiter in cell else cell for cell in line) + "\n" for line in lines)


@pytest.mark.parametrize(
    "text",
    [
        "-1234.5",
        "-1234,5",
        "-1,234.5",
        "-1.234,5",
        "-1 234,5",
        "-1’234.5",
        "−1234.5",
        "(1,234.5)",
        "1234.5-",
        "-1,2345E+03",
    ],
)
def test_spellings_of_one_number(text):
    assert values_of(table(text)) == [-1234.5]


def test_quoted_decimal_commas_show_that_a_point_groups_thousands():
    assert values_of(table(("1.110", "4,5"), ("987", "4,6"), delimiter=",", headings=("FT", "PD"))) == [1110, 987]


@settings(max_examples=25, deadline=None, derandomize=True)
@given(
    st.lists(st.integers(-(10**10), 10**10), max_size=8), st.sampled_from([",.", ".,", " ,", "'."]), st.integers(0, 3)
)
def test_any_numbers_read_back_once_one_cell_shows_the_mark(integers, marks, decimals):
    numbers = [integer / 10**decimals for integer in integers]
    cells = [*(f"{number:,.{decimals}f}" for number in numbers), "0.5"]
    assert values_of(table(*(cell.translate(str.maketrans(",.", marks)) for cell in cells))) == [*numbers, 0.5]


@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_a_number_that_reads_two_ways_needs_the_option(delimiter):
    text = table("987", "1,234", delimiter=delimiter)
    with pytest.raises(InputError, match=r"'1,234' in row 3 is ambiguous.*--decimal"):
        read(text)
    assert values_of(text, decimal="point") == [987, 1234]
    assert values_of(text, decimal="comma") == [987, 1.234]


@pytest.mark.parametrize(
    ("contents", "expected"),
    [
        ([table("1.234", delimiter=",")], 1.234),
        ([table("1,234", delimiter=";")], 1.234),
        ([table(("1.234", "4.500", "98.000"), headings=("FT", "PD", "KW"))], 1.234),
        ([table("1,234", "0,123")], 1.234),
        ([table("1,234", "1,234,567")], 1234),
        ([table(("1.234", "2,5"), headings=("FT", "not in the plant"))], 1234),
        ([table(("1.234", "2,5"), ("2.5", "2,5"), headings=("FT", "PD"))], 1.234),
        ([table("1.234"), table("2,5", headings=("PD",))], 1234),
    ],
)
def test_other_evidence_settles_the_mark(contents, expected):
    assert values_of(*contents)[0] == expected


def test_a_column_with_both_marks_is_ambiguous():
    with pytest.raises(InputError, match="--decimal"):
        read(table("1.234", "2,5", "2.5"))


@pytest.mark.parametrize(
    "text",
    [
        "Bad",
        "Calc Failed",
        "[-11059] No Good Data",
        "#N/A",
        "NaN",
        "-inf",
        "4.4193E+29",
        "<0.5",
        "Off",
        "5 bar",
        "1-2",
        "10³",
    ],
)
def test_text_is_bad_quality_and_never_zero(text):
    summary = Summary()
    assert values_of(table("1", text, "", "2"), summary=summary) == [1, None, 2]
    assert summary.bad_quality.total() == 1


def test_a_switch_may_be_written_in_words():
    found = read(table("On", "FALSE", "Running", "Bad", headings=("RUN",)))
    assert [value for _, value in found["RUN"]] == [1, 0, 1, None]


def with_quality(heading, codes):
    return table(*(("FT", "5", code) for code in codes), headings=("tag", "value", heading))


@pytest.mark.parametrize(
    ("heading", "good", "bad"),
    [
        ("quality", "Good", "Uncertain"),
        ("quality", "", "Bad"),
        ("Quality", "192.0", "0"),
        ("OPC Quality", "216", "64"),
        ("quality", "1", "0"),
        ("Validity", "1", "2"),
        ("StatusCode", "0", "0x80000000"),
        ("Status", "0", "-248"),
        ("quality", "0", "2147483648"),
        ("Zustand", "OK", "Bad"),
    ],
)
def test_quality_columns(heading, good, bad):
    assert values_of(with_quality(heading, [good, bad, good])) == [5, None, 5]


@pytest.mark.parametrize(("heading", "codes"), [("status", "010"), ("quality", "010"), ("quality", "AEA")])
def test_unclear_quality_codes_need_the_option(heading, codes):
    with pytest.raises(InputError, match="--good-quality"):
        read(with_quality(heading, codes))
    assert values_of(with_quality(heading, codes), good_quality=[codes[0]]) == [5, None, 5]


@pytest.mark.parametrize("headings", [("FT", "Quality", "PD", "Quality"), ("FT", "FT_status", "PD", "PD quality")])
def test_a_wide_file_may_have_a_quality_for_each_tag(headings):
    found = read(table(("1", "Bad", "2", "Good"), ("3", "Good", "", "Bad"), headings=headings))
    assert {tag: [value for _, value in pairs] for tag, pairs in found.items()} == {"FT": [None, 3], "PD": [2, None]}


def test_a_dead_channel_gives_no_metric_whatever_its_quality_says():
    text = table(("180", "Good", "0", "4.5"), ("180", "Good", "0", "3276.7"), headings=("FT", "Quality", "PS", "PD"))
    metrics, _, _ = run_engine(PUMP, *read_files([Upload("export.csv", io.BytesIO(text.encode()))], PUMP))
    assert metrics["head_m"].isna().tolist() == [False, True]
    assert "discharge_pressure_implausible" in metrics["flags"][1]


@pytest.mark.parametrize(
    "text",
    [
        "time,tag,value,Questionable\n2025-03-13,FT,1,False\n2025-03-14,FT,2,True\n",
        ",PD,PD,FT,FT\ntime,value,quality,value,quality\n2025-03-13,4,Bad,1,Good\n2025-03-14,4,Good,2,Bad\n",
    ],
    ids=["a flag of doubt", "under the tag's name"],
)
def test_less_usual_quality_columns(text):
    assert values_of(text) == [1, None]
