import csv

import pytest

from tests.samples import obs80

ABSCISSA = "  1| 10.0000000|  5.0000000| 8000.1234567| 0.10| 100.000| 10.00|1"


@pytest.fixture
def loaded(cli, write):
    cli("ingest", write("a.obs80", obs80(), obs80(body="00004")), write("b.dat", ABSCISSA))


def test_showing_and_counting(cli, loaded):
    assert "a.obs80:2" in cli("observations").out
    assert cli("observations", "--count", "--body", "Ceres").out == "2\n"
    [row] = cli("observations", "--body", "4", "--json")["observations"]
    assert (row["body"], row["tt"]) == ("4", "1975-03-04T21:00:46.184000")


def test_csv_has_the_promised_columns(cli, loaded):
    [row] = csv.DictReader(cli("observations", "--body", 4, "--format", "csv").out.splitlines())
    assert (row["body"], row["station"]) == ("4", "089")
    assert float(row["jd_tt"]) == pytest.approx(2442476.375 + 46.184 / 86400, abs=1e-9)
    assert float(row["ra_deg"]) == pytest.approx(15 * (5 + 10 / 60 + 20.3 / 3600), abs=1e-12)


def test_what_is_left_out_is_said(cli, loaded, tmp_path):
    printed = cli("observations", "--output", tmp_path / "out.obs80")
    assert "Left out 1" in printed.err
    assert (tmp_path / "out.obs80").read_text().splitlines() == [obs80(), obs80(body="00004")]


def test_a_refused_export_leaves_the_old_file(cli, loaded, write):
    old = write("out.psv", "old")
    assert "abscissa" in cli("observations", "--kind", "abscissa", "-o", old, status=1).err
    assert old.read_text() == "old\n"
    assert "Cannot write" in cli("observations", "-o", old.parent / "no/a.csv", status=1).err
    assert "ades-xml" in cli("observations", "--format", "xls", status=1).err
