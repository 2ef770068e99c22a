"""What happens at the seams of blocks, runs and chunks, which are made tiny here, and at the limits."""

import gzip
import io
import zipfile
from itertools import pairwise

import numpy as np
import openpyxl
import pandas as pd
import pytest

from headrace.errors import InputError
from headrace.readings.files import Upload, read_files, spool
from headrace.readings.series import span_us
from headrace.readings.tables import delimited, formats
from tests.support.files import plant_with, read

TAGS = ["FT", "Förderhöhe", "PD"]


@pytest.mark.parametrize(("shuffled", "encoding"), [(False, "utf-16"), (True, "utf-8"), (True, "cp1252")])
def test_chunks_are_small_in_order_and_complete(monkeypatch, shuffled, encoding):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 20_001)
    monkeypatch.setattr(spool, "CHUNK_READINGS", 600)
    times = pd.date_range("2025-01-05", periods=1500, freq="10min", tz="Europe/Helsinki")
    wide = pd.DataFrame(np.arange(4500).reshape(-1, 3) / 8, times.strftime("%d/%m/%Y %H:%M").rename("time"), TAGS)
    rows = wide.reset_index().melt("time", var_name="tag").assign(note="one\r\nmore")
    rows = rows.sample(frac=1, random_state=1) if shuffled else rows
    texts = [
        part.to_csv(index=False, sep=";", decimal=",", lineterminator="\r\n") for part in (rows[:3000], rows[2500:])
    ]
    uploads = [Upload("part.csv", io.BytesIO(text.encode(encoding))) for text in texts]
    chunks = list(read_files(uploads, plant_with(*TAGS, timezone="Europe/Helsinki")))
    assert len(chunks) > 5
    assert all(span_us(earlier)[1] < span_us(later)[0] for earlier, later in pairwise(chunks))
    for tag in TAGS:
        series = [chunk[tag] for chunk in chunks if tag in chunk]
        assert np.array_equal(np.concatenate([one.time_us for one in series]), times.as_unit("us").asi8)
        assert np.array_equal(np.concatenate([one.value for one in series]), wide[tag])


def test_an_archive_that_unpacks_to_a_huge_size_is_refused():
    zeros = bytes(33 * 2**20)
    with zipfile.ZipFile(zipped := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=4) as archive:
        archive.writestr("export.csv", zeros)
    for content in (zipped.getvalue(), gzip.compress(zeros, 4)):
        with pytest.raises(InputError, match="unpacks to over 200 times its size"):
            read(content)


def test_a_workbook_that_unpacks_to_a_huge_size_is_refused():
    with zipfile.ZipFile(content := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/workbook.xml", bytes(40 * 2**20))
    with pytest.raises(InputError, match="unpacks to 40 MB"):
        read(content.getvalue())


def test_a_workbook_with_a_cell_in_the_far_corner_is_refused():
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD1048576"] = 1
    book.save(content := io.BytesIO())
    with pytest.raises(InputError, match="1,048,576 rows by 16,384 columns"):
        read(content.getvalue())


def test_limits_on_size_and_width(monkeypatch):
    with pytest.raises(InputError, match="20,000 columns"):
        read("a," * 30_000)
    monkeypatch.setattr(formats, "MAX_IN_MEMORY_BYTES", 2**20)
    with pytest.raises(InputError, match="limit of 1 MB"):
        read(b"[{}]" + b" " * 2**20)
