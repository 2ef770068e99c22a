import random
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import pytest

from headrace.errors import InputError
from headrace.readings.files import Summary
from tests.support.files import plant_with, read, times_of

HELSINKI = plant_with("FT", "PD", timezone="Europe/Helsinki")


def table(*times, heading="time"):
    return f"{heading}\tFT\n" + "".join(f"{time}\t1\n" for time in times)


@pytest.mark.parametrize(
    "text",
    [
        *("2025-03-13T20:05:00", "2025/3/13 20:05", "2025.03.13 20:05", "2025-03-13T18:05Z", "2025-03-13 18:05 UTC"),
        *("2025-03-13T23:35:00+05:30", "2025-03-13 13:05:00.0000000 -0500", "2025-03-13 19:05 CET"),
        *("2025-03-13 20:05:00 +0200 EET", "2025-03-13T20:05+02:00[Europe/Helsinki]", "2025-03-13 21:05 GMT+3"),
        *("13/03/2025 20:05", "3/13/2025 8:05:00 PM", "3/13/25 8:05 p.m.", "13.3.2025 20.05", "13.03.25, 20:05"),
        *("13-Mar-25 20:05:00", "March 13th, 2025 at 8:05pm", "Thu Mar 13 20:05:00 2025", "13. März 2025 20:05"),
        *("13 mars 2025 20h05", "13MAR2025:20:05:00", "20:05 13/03/2025", "2025年3月13日 下午8:05"),
        *("20250313200500", "20250313T180500Z", "202503132005", "20250313 20:05", "2025-03-13_20-05-00"),
        "2025-03-13-20.05.00.000000",
        *("1741889100", "1741889100000", "1741889100000000", "1741889100000000000", "1.7418891e9", "1741889100.0"),
        *("45729.8368055556", "45729,83681", "45729836805,5556"),
    ],
)
def test_spellings_of_one_instant(text):
    assert times_of(table(text), plant=HELSINKI) == ["2025-03-13 18:05"]


def test_noon_midnight_and_fractions():
    text = table("3/13/2025 12:10 AM", "3/13/2025 12:10:01,25 PM", "3/13/2025 24:00", "3/15/2025")
    assert times_of(text) == ["2025-03-13 00:10", "2025-03-13 12:10:01.250", "2025-03-14 00:00", "2025-03-15 00:00"]


def test_whole_hours_in_a_column_of_their_own():
    assert times_of("Date,Hour,FT\n2025-03-13,1,5\n2025-03-13,24,5\n") == ["2025-03-13 01:00", "2025-03-14 00:00"]


@pytest.mark.parametrize(
    ("headings", "first", "second"),
    [
        ("Date;Time", "13.3.2025;0.15", "13.3.2025;4.30"),
        ("Date;Time", "20250313;001500", "20250313;043000"),
        ("Date;Time", "20250313;0015", "20250313;0430"),
        ("Date;Hour", "2025-03-13;0.25", "2025-03-13;4.50"),
        ("No.;Date;Time", "1;2025-03-13;1899-12-30 00:15:00", "2;2025-03-13;1899-12-30 04:30:00"),
        ("Date;Hour;Minute", "2025-03-13;0;15", "2025-03-13;4;30"),
        ("Year;Month;Day;Hour;Minute;Second", "2025;3;13;0;15;0", "2025;3;13;4;30;0"),
        ("Tag;Monat;Jahr;Uhrzeit", "13;März;25;00:15", "13;März;25;04:30"),
        ("Time;Year;Month;Day;Hour", "2025-03-13 00:15;2025;3;13;0", "2025-03-13 04:30;2025;3;13;4"),
    ],
)
def test_a_time_in_several_columns(headings, first, second):
    assert times_of(f"{headings};FT\n{first};5\n{second};6\n") == ["2025-03-13 00:15", "2025-03-13 04:30"]


def test_numbers_that_are_no_time_of_day():
    with pytest.raises(InputError, match="'900' under 'Time' is not a time of day"):
        read("Date,Time,FT\n2025-03-13,0,5\n2025-03-13,900,5\n")
    assert times_of("Date,Run time,FT\n2025-03-13,0.5,5\n2025-03-14,23,5\n") == ["2025-03-13 00:00", "2025-03-14 00:00"]


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (table("2025-07-01 12:00", heading="Time (UTC)"), "12:00"),
        (table("2025-07-01 12:00", heading="timestamp_utc"), "12:00"),
        (table("2025-07-01 12:00", heading="Time UTC+1"), "11:00"),
        ("Time zone: Europe/Berlin\n" + table("2025-07-01 12:00"), "10:00"),
        ("Time zone: (UTC+02:00) Helsinki, Kyiv\n" + table("2025-07-01 12:00"), "09:00"),
        ("Exported 2025-08-01 10:00 UTC\n" + table("2025-07-01 12:00"), "09:00"),
        ("Local time,Time UTC,FT\n2025-07-01 12:00,2025-07-01 08:00,1\n", "08:00"),
    ],
)
def test_a_zone_that_the_file_states_counts(text, expected):
    assert times_of(text, plant=HELSINKI) == [f"2025-07-01 {expected}"]


AMBIGUOUS = table("01/02/2025 10:00", "02/02/2025 10:00")
FEBRUARY = ["2025-02-01 10:00", "2025-02-02 10:00"]


def test_dates_that_fit_both_orders_need_the_option():
    with pytest.raises(InputError, match=r"'01/02/2025 10:00' in row 2. Give --date-order day-first or"):
        read(AMBIGUOUS)
    assert times_of(AMBIGUOUS, date_order="day-first") == FEBRUARY
    assert times_of(AMBIGUOUS, date_order="month-first") == ["2025-01-02 10:00", "2025-02-02 10:00"]


@pytest.mark.parametrize(
    "contents",
    [
        [AMBIGUOUS.replace("/", ".")],
        [AMBIGUOUS.replace("time", "Date (dd/mm/yyyy)")],
        [AMBIGUOUS, table("13/02/2025 10:00")],
        [AMBIGUOUS + "02/02/2025 10:00\t1\n" * 3000 + "13/02/2025 10:00\t1\n"],
        ["time,FT,epoch\n01/02/2025 10:00,1,1738404000\n02/02/2025 10:00,1,1738490400\n"],
    ],
)
def test_other_evidence_settles_the_order(contents):
    assert times_of(*contents)[:2] == FEBRUARY


def test_a_date_that_reads_the_same_both_ways_is_not_ambiguous():
    assert times_of(table("02/02/2025 10:00")) == FEBRUARY[1:]


def test_dots_do_not_outweigh_the_dates_themselves():
    assert times_of(table("02.01.2025 10:00", "02.13.2025 10:00"))[0] == FEBRUARY[0]


def test_mixed_orders_are_refused():
    with pytest.raises(InputError, match=r"row 3 is not day-first, and .* row 2 is not month-first"):
        read(table("13/02/2025", "02/14/2025"), date_order="day-first")


def test_a_short_year_is_not_assumed_to_come_last():
    text = table("25-03-13 10:00", "25-03-14 10:00")
    with pytest.raises(InputError, match="--date-order year-first"):
        read(text)
    assert times_of(text, date_order="year-first") == ["2025-03-13 10:00", "2025-03-14 10:00"]
    assert times_of(table("13-03-25 10:00", "14-03-25 10:00")) == ["2025-03-13 10:00", "2025-03-14 10:00"]


def autumn(minutes):
    """Rows of (local time, tag, value) around Helsinki's change, and the right readings of each tag."""
    times = [datetime(2024, 10, 26, 20, tzinfo=UTC) + timedelta(minutes=step) for step in range(0, 600, minutes)]
    local = [f"{time.astimezone(ZoneInfo('Europe/Helsinki')):%d.%m.%Y %H:%M}" for time in times]
    rows = [(time, tag, value) for value, time in enumerate(local) for tag in ("FT", "PD")]
    expected = [(f"{time:%Y-%m-%d %H:%M}", value) for value, time in enumerate(times)]
    return rows, {"FT": expected, "PD": expected}


def long(rows):
    return "time,tag,value\n" + "".join(f"{time},{tag},{value}\n" for time, tag, value in rows)


@pytest.mark.parametrize("minutes", [15, 60])
@pytest.mark.parametrize(
    "arrange",
    [
        lambda rows: rows,
        lambda rows: rows[::-1],
        lambda rows: sorted(rows, key=lambda row: row[1]),
        lambda rows: sorted(rows, key=lambda row: row[0]),
        lambda rows: [row for row in rows for _ in range(2)],
        lambda rows: rows + rows,
    ],
    ids=["in order", "newest first", "by tag", "by local time", "each row twice", "all rows twice"],
)
def test_the_repeated_autumn_hour(minutes, arrange):
    rows, expected = autumn(minutes)
    assert read(long(arrange(rows)), plant=HELSINKI) == expected


@pytest.mark.parametrize("first_row", [0, 1])
def test_a_slow_rhythm_tells_the_pass_of_a_lone_reading(first_row):
    rows, expected = autumn(60)
    summary = Summary()
    assert read(long(rows[::2][first_row::2]), plant=HELSINKI, summary=summary)["FT"] == expected["FT"][first_row::2]
    assert not summary.warnings


def test_an_hour_that_is_logged_only_once_is_read_with_a_warning():
    rows, expected = autumn(60)
    summary = Summary()
    assert read(long(rows[:10] + rows[12:]), plant=HELSINKI, summary=summary)["FT"][4] == expected["FT"][4]
    assert "appears only once" in summary.warnings[0]


def test_files_may_part_within_the_repeated_hour():
    rows, expected = autumn(15)
    for cut in (36, 40, 44):
        assert read(long(rows[cut:]), long(rows[:cut]), plant=HELSINKI) == expected


def test_a_rare_tag_follows_the_others_into_the_second_pass():
    rows, expected = autumn(15)
    rows = [row for row in rows if row[1] == "FT" or row[2] == 21]
    assert read(long(rows), plant=HELSINKI)["PD"] == [expected["PD"][21]]


def test_rows_sorted_by_local_time_say_what_was_assumed():
    summary = Summary()
    read(long(sorted(autumn(15)[0])), plant=HELSINKI, summary=summary)
    assert "The first of each pair was read as earlier" in summary.warnings[0]


def test_shuffled_rows_cannot_tell_the_passes_apart_and_say_so():
    rows, expected = autumn(15)
    random.Random(1).shuffle(rows)
    summary = Summary()
    assert read(long(rows), plant=HELSINKI, summary=summary)["FT"] == expected["FT"][:16] + expected["FT"][24:]
    assert list(summary.skipped.values()) == [16]


def test_the_spring_change():
    for instant in ("03:00", "04:00"):
        text = table("2024-03-31 02:00", f"2024-03-31 {instant}", "2024-03-31 05:00")
        assert times_of(text, plant=HELSINKI) == ["2024-03-31 00:00", "2024-03-31 01:00", "2024-03-31 02:00"]


def test_a_stray_time_in_the_skipped_hour_costs_only_its_own_readings():
    clocks = ("02:00", "02:15", "02:30", "02:45", "03:00:02", "04:15")
    summary = Summary()
    times = times_of(table(*(f"2024-03-31 {clock}" for clock in clocks)), plant=HELSINKI, summary=summary)
    assert times == [f"2024-03-31 {clock}" for clock in ("00:00", "00:15", "00:30", "00:45", "01:15")]
    assert summary.skipped == {"readings in the hour that spring skips": 1}


def test_a_clock_that_repeats_an_hour_in_autumn_has_not_ignored_spring():
    rows, expected = autumn(60)
    padded = [("31.03.2024 03:00", "FT", 0), ("31.03.2024 04:00", "FT", 7)]
    assert read(long(padded + rows), plant=HELSINKI)["FT"] == [("2024-03-31 01:00", 7), *expected["FT"]]


def test_a_clock_that_ignores_the_spring_change_needs_its_offset():
    text = table("2024-03-31 03:00", "2024-03-31 04:00")
    with pytest.raises(InputError, match=r"row 2: 2024-03-31 03:00 does not exist.*--timezone UTC\+2"):
        read(text, plant=HELSINKI)
    assert times_of(text, plant=HELSINKI, timezone="UTC+2") == ["2024-03-31 01:00", "2024-03-31 02:00"]


@pytest.mark.parametrize(
    ("option", "cause"), [({"timezone": "Europe/Helsinky"}, "Helsinki"), ({"encoding": "hex"}, "hex")]
)
def test_wrong_options(option, cause):
    with pytest.raises(InputError, match=cause):
        read(AMBIGUOUS, **option)
