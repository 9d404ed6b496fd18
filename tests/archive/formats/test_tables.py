import io
from datetime import date, datetime, time, timedelta

import numpy as np
import openpyxl
import pytest
from astropy.table import MaskedColumn
from astropy.table import Table as AstropyTable

from archive.base.errors import FrametieError, Problem
from archive.formats.tables import NoHeaderError, Row, find_columns, read_table


def read(content, **options):
    def is_header(columns):
        return len(find_columns(columns, {"id": ["id"], "ra": ["ra"]})) == 2

    return read_table(io.BytesIO(content), "mine", is_header, **options)


def values(table):
    return [list(row.cells.values()) for row in table.rows if isinstance(row, Row)]


def saved(tmp_path, format, **options):
    table = AstropyTable(meta={"RELEASE": "third"})
    table["id"] = MaskedColumn([2**63 - 1, 5], mask=[False, True])
    table["ra"] = MaskedColumn([0.1 + 0.2, 1], mask=[False, True], unit="deg")
    table["mag"] = np.array([0.1, np.nan], np.float32)
    table["name"] = ["van Gogh", "Ceres"]
    table.write(tmp_path / "t", format=format, **options)
    return (tmp_path / "t").read_bytes()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        page = book.create_sheet(title)
        for row in rows:
            page.append(row)
    book.save(content := io.BytesIO())
    return content.getvalue()


@pytest.mark.parametrize(
    ("format", "options"),
    [
        ("ascii.ecsv", {}),
        ("ascii.ecsv", {"delimiter": ","}),
        ("votable", {}),
        ("votable", {"tabledata_format": "binary2"}),
        ("fits", {}),
        ("parquet", {}),
    ],
)
def test_what_astropy_writes_is_read_exactly(tmp_path, format, options):
    table = read(saved(tmp_path, format, **options))
    assert (table.columns, table.units) == (["id", "ra", "mag", "name"], {"ra": "deg"})
    assert format == "votable" or table.metadata["RELEASE"] == "third"
    assert values(table) == [
        ["9223372036854775807", "0.30000000000000004", "0.1", "van Gogh"],
        ["", "", "", "Ceres"],
    ]


@pytest.mark.parametrize("format", ["votable", "fits", "parquet"])
def test_a_truncated_file_is_named(tmp_path, format):
    content = saved(tmp_path, format)
    with pytest.raises(FrametieError, match="mine cannot be read as"):
        values(read(content[: -2870 if format == "fits" else -100]))


@pytest.mark.parametrize(
    "text",
    [
        "id,ra,note\n1,10.5,\n",
        "Plates, 1961\n\n# a, b\n ID , RA (deg) ,Note\n,,\n1, 10.5 ,\n\n",
        "sep=;\r\nid;ra;note;;\r\n1;10,5;;;\r\n",
        "id\tra\tnote\n--\t--\t--\n1\t10,5",
        '"id","ra","note"\n"1","10,5",""\nid,ra,note\n',
        "# id,ra,note\n1,10.5,\n",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_text_as_people_save_it(text, encoding):
    assert values(read(text.encode(encoding))) == [["1", "10.5", ""]]


def test_every_line_is_accounted_for():
    rows = list(read(b'title\nid,ra\n"a\nb",1\n1,2,3\n\n4\n5,6\n"7,8\n9,10\n').rows)
    assert [row.line for row in rows if isinstance(row, Row)] == [3, 8]
    assert [row.line for row in rows if isinstance(row, Problem)] == [5, 7, 9]
    assert sum(getattr(row, "lines", 1) for row in rows) == 10


def test_a_missing_or_repeated_column_is_named():
    with pytest.raises(NoHeaderError, match="seem to be: id, alpha"):
        read(b"A title\nid;alpha\n1;2\n")
    with pytest.raises(FrametieError, match="two columns named 'ra'"):
        read(b"id,ra,ra\n")


def test_a_workbook_keeps_dates_times_and_digits():
    cells = [7, 10.123456789012, date(1961, 3, 4), datetime(1961, 3, 4, 21, 0, 1, 500_000)]
    cells += [time(5, 10, 20, 300_000), timedelta(hours=41, seconds=40.5)]
    table = read(workbook(plates=[["Title"], [], ["id", "ra", *"abcde"], cells]))
    [row] = [row for row in table.rows if isinstance(row, Row)]
    assert row.line == 4
    assert ",".join(row.cells.values()) == (
        "7,10.123456789012,1961-03-04,1961-03-04T21:00:01.5,05:10:20.3,41:00:40.5,"
    )


def test_one_of_several_sheets_must_be_chosen():
    content = workbook(a=[["id", "ra"], [1, 2]], b=[["id", "ra"], [3, 4]])
    with pytest.raises(FrametieError, match=r"\(a, b\).*--sheet"):
        read(content)
    assert values(read(content, sheet="B")) == [["3", "4"]]


def test_a_votable_must_hold_its_own_content():
    with pytest.raises(FrametieError, match="entities"):
        read(b'<!DOCTYPE VOTABLE [<!ENTITY a "b">]><VOTABLE>&a;</VOTABLE>')
    with pytest.raises(FrametieError, match="only links"):
        read(b'<VOTABLE><STREAM href="rows.bin"/></VOTABLE>')
