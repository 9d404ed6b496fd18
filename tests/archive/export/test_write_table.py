"""Tables are read back by Astropy and the standard library, not by our own readers."""

import csv
import io

import pytest
from astropy import units
from astropy.io import votable
from astropy.table import MaskedColumn, QTable, Table
from hypothesis import given, settings
from hypothesis import strategies as st
from pyarrow import parquet

from archive.base.errors import FrametieError
from archive.export.tables import format_of, write_table
from archive.formats.containers.formulas import guard, unguard


def sample():
    return Table(
        {
            "name": ["Čapek, <K> & co", "b"],
            "spin": MaskedColumn([0.1 + 0.2, 0.0], mask=[False, True], unit="mas/yr"),
            "transit": MaskedColumn([2**62 + 1, 0], mask=[False, True]),
            "rejected": [True, False],
        }
    )


def written(table, format):
    out = io.BytesIO()
    write_table(table, format, out)
    return out.getvalue()


@pytest.mark.parametrize("name", ["t.ecsv", "t.vot"])
def test_astropy_reads_every_bit_and_unit_of_a_table_in_pieces(name, tmp_path):
    path = tmp_path / name
    path.write_bytes(written([sample()[:1], sample()[1:]], format_of(path)))
    table = Table.read(path)
    assert table["spin"].unit == units.mas / units.yr
    assert table["spin"][0] == 0.1 + 0.2
    assert list(table["name"]) == ["Čapek, <K> & co", "b"]
    assert list(table["rejected"]) == [True, False]
    assert table["transit"].tolist() == [2**62 + 1, None]


def test_arrow_reads_nulls_and_units():
    table = parquet.read_table(io.BytesIO(written([sample()[:1], sample()[1:]], "parquet")))
    assert table["spin"].to_pylist() == [0.1 + 0.2, None]
    assert table["transit"].to_pylist() == [2**62 + 1, None]
    assert table.field("spin").metadata == {b"unit": b"mas / yr"}


def test_a_votable_breaks_no_rule_that_astropy_knows():
    table = QTable({"x": [1.0, float("inf")] * units.au}, meta={"run": "a@1"})
    parsed = votable.parse(io.BytesIO(written(table, "votable")), verify="exception")
    assert parsed.get_first_table().array["x"].tolist() == [1.0, float("inf")]


@pytest.mark.parametrize("format", ["csv", "ecsv"])
def test_text_is_never_a_formula_and_numbers_stay_numbers(format):
    table = Table({"note": ["=1+1", "-2", "@A1", "a;=B2", "plain"], "dec": [-1.5] * 5})
    lines = [line for line in written(table, format).decode().splitlines() if line[0] != "#"]
    notes, decs = zip(*list(csv.reader(lines))[1:], strict=True)
    assert notes == ("'=1+1", "'-2", "'@A1", "a;'=B2", "plain")
    assert set(decs) == {"-1.5"}


@settings(derandomize=True, database=None)
@given(st.text("'\"=+-@; \t\na"))
def test_guarding_is_undone(text):
    assert unguard(guard(text)) == text


def test_an_unknown_suffix_is_refused():
    with pytest.raises(FrametieError, match="--format"):
        format_of("table.dat")
