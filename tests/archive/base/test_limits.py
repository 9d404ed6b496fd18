"""Past a limit the refusal is clear, and quick under a cap on memory and processor time."""

import gzip
import io
import struct
import subprocess
import sys
from functools import cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest
from pyarrow import parquet
from sqlalchemy import select

from archive.base import limits, text
from archive.base.errors import FrametieError
from archive.base.limits import MB
from archive.base.selection import Query
from archive.db.bulk import fetch_arrays
from archive.formats.options import ReadOptions
from archive.ingest.loading import ingest_file
from archive.query.conditions import count, query_condition
from archive.schema.observations import observation
from tests import fuzz_samples as samples
from tests.mutations import with_part
from tests.samples import obs80

CAPPED = """
import resource, sys
from pathlib import Path
import astropy.io.fits, astropy.io.votable, astropy.table, openpyxl, psutil, pyarrow.parquet
from archive.base.errors import FrametieError, Problem
from archive.base import text
from archive.formats import registry
from archive.formats.orbits.reading import read_orbits
from archive.formats.kernels import describe_kernel
from archive.base.selection import Query

def read(path):
    if path.suffix == ".toml":
        return Query.from_toml(path)
    if path.suffix == ".bsp":
        return describe_kernel("made", path)
    with text.open_content(path) as content:
        if path.suffix == ".json":
            _, reading = read_orbits(content, path.name)
        else:
            _, reading = registry.read(content, path.name, registry.ReadOptions())
        return {item.cause for item in reading if isinstance(item, Problem)}

resource.setrlimit(resource.RLIMIT_AS, (psutil.Process().memory_info().vms + (1500 << 20), -1))
resource.setrlimit(resource.RLIMIT_CPU, (30, 30))
for path in map(Path, sys.argv[1:]):
    try:
        print(read(path))
    except FrametieError as error:
        print(repr(str(error)))
"""
SHEET = "xl/worksheets/sheet1.xml"
ENTITY = b'<!DOCTYPE a [<!ENTITY e "expanded">]>'
DEEP = b"<a>" * 100_000


@cache
def sound(container):
    return samples.in_container(samples.CURATED, container)


def workbook(old, new):
    return with_part(sound("xlsx"), SHEET, lambda xml: xml.replace(old, new))


def as_parquet(rows, **cells):
    """A few columns, whose rows are all the same."""
    first = pa.array(np.zeros(rows, np.int8))
    same = {k: pa.DictionaryArray.from_arrays(first, [v]) for k, v in cells.items()}
    parquet.write_table(pa.table(same), out := io.BytesIO(), store_schema=False, compression="zstd")
    return out.getvalue()


def fits_with(keyword, value):
    at = sound("fits").rindex(keyword.ljust(8) + b"=") + 10
    return sound("fits")[:at] + b"%20d" % value + sound("fits")[at + 20 :]


def kernel_with(at, content):
    return samples.kernel()[:at] + content + samples.kernel()[at + len(content) :]


def excesses():
    """By a file's name: its content, and what the refusal says."""
    line, deep, ratio = f"{obs80()}\n".encode(), "nested more than 64 deep", "200 times its size"
    ades = {"obsTime": "2020-01-02T03:04:05Z", "stn": "G96"}
    aliases = b"".join(b"# a%d: &a%d [%s]\n" % (n + 1, n + 1, b"*a%d," % n * 9) for n in range(12))
    votable = sound("votable").replace
    return {
        "line.obs": (line + b"1" * 10 * MB, "longer than 65,536"),
        "endless.obs": (line + b"1" * 20 * MB, "longer than 12 MB"),
        "digits.csv": (samples.CURATED.replace(b"8.5", b"1" * 60_000 + b"x"), "not a number"),
        "header.csv": (b"a,b" + b" " * 60_000 + b"c,ra\n", "in no format"),
        "quote.csv": (samples.CURATED + b'"a\n' + b'","a\n' * 13_200, "quote is not closed"),
        "problems.obs": (line + b"1\n" * (limits.MOST_PROBLEMS + 2), "too many bad lines"),
        "bomb.gz": (gzip.compress(bytes(10 * MB)) * 1000, ratio),
        "deep.xml": (b"<ades>" + DEEP, deep),
        "long.xml": (b"<ades><optical><ra>" + b"1" * 5 * MB, "longer than 1,000,000"),
        "entity.xml": (ENTITY + b"<ades>&e;</ades>", "never expanded"),
        "deep.vot": (b"<VOTABLE>" + DEEP, deep),
        "entity.vot": (votable(b"<VOTABLE", ENTITY + b"<VOTABLE"), "never expanded"),
        "rows.vot": (votable(b"<TABLE", b'<TABLE nrows="9999999999"', 1), "unpacks to"),
        "cells.vot": (votable(b'arraysize="', b'arraysize="99999999', 1), "65,536 values"),
        "bomb.xlsx": (workbook(b"<sheetData>", b"<sheetData>" + b" " * 65 * MB), ratio),
        "deep.xlsx": (workbook(b"<sheetData>", DEEP), deep),
        "entity.xlsx": (workbook(b"<worksheet", ENTITY + b"<worksheet"), "never expanded"),
        "rows.xlsx": (workbook(b'<row r="3"', b'<row r="99999999999"'), "beyond Excel's last"),
        "columns.fits": (fits_with(b"TFIELDS", 10**9), "more than 999"),
        "rows.fits": (fits_with(b"NAXIS2", 10**12), "rows.fits"),
        "negative.fits": (fits_with(b"PCOUNT", -6000), "negative size"),
        "wide.parquet": (as_parquet(10_000, **ades, remarks="x" * MB), "longer than 65,536"),
        "bomb.parquet": (as_parquet(1, **ades, remarks="x" * 65 * MB), ratio),
        "nul.parquet": (as_parquet(1, **ades, remarks="a\0b"), "NUL character"),
        "aliases.ecsv": (
            sound("ecsv").replace(
                b"# ---\n", b"# ---\n# a0: &a0 x\n" + aliases + b"# meta: {a: *a12}\n"
            ),
            "damaged ECSV header",
        ),
        "deep.json": (b'{"data": ' + b"[" * 100_000, deep),
        "deep.toml": (b"ids = " + b"[" * 100_000, deep),
        "dotted.toml": (b"a." * 100_000 + b"a = 1", deep),
        "large.toml": (b"#" * 9 * MB, "may have 8 MB"),
        "union.toml": (
            b"any_of = " + b"{any_of = " * 20 + b"{ids = 1}" + b"}" * 20,
            "more than 20 deep",
        ),
        "loop.bsp": (kernel_with(2048, struct.pack("<d", 3)), "has no end"),
        "summary.bsp": (kernel_with(8, struct.pack("<I", 2**32 - 1)), "not an SPK kernel"),
        "dates.bsp": (kernel_with(2072, struct.pack("<d", np.nan)), "impossible dates"),
        "comments.bsp": (kernel_with(1024, b"\xff"), "--constants"),
        "exponent.xml": (
            samples.OBSERVATIONS["xml"].replace(b"10.12345", b"0e" + b"9" * 30),
            "not a number",
        ),
    }


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the cap on memory")
def test_excess_is_refused_under_a_cap(tmp_path):
    causes = {}
    for name, (content, cause) in excesses().items():
        (tmp_path / name).write_bytes(content)
        causes[tmp_path / name] = cause
    command = [sys.executable, "-uc", CAPPED, *causes]
    done = subprocess.run(command, capture_output=True, text=True, cwd=Path(__file__).parents[3])
    said = dict(zip(causes, done.stdout.splitlines(), strict=False))
    wrong = {p.name: said.get(p, "")[:200] for p in causes if causes[p] not in said.get(p, "")}
    assert (wrong, done.returncode) == ({}, 0), done.stderr


def test_what_users_bring_is_within_the_limits():
    limits.check_unpacked(46_000_000 * 700, 46_000_000 * 100, "Gaia's FPR as one CSV file")
    limits.check_unpacked(10_000_000 * 81, 10_000_000 * 5, "ten million 80-column lines")
    limits.check_held(1_500_000 * 400, "every orbit of the SBDB")
    with pytest.raises(FrametieError, match="64,000 MB"):
        limits.check_unpacked(65_000 * MB, 10_000 * MB, "a")


def test_a_file_too_large_to_hold_is_not_read(tmp_path):
    with (tmp_path / "a.fits").open("w+b") as sparse:
        sparse.truncate(limits.LARGEST_HELD_BYTES + 1)
        with pytest.raises(FrametieError, match="held in memory"):
            text.held(sparse, "a.fits")


def test_a_long_line_of_toml_is_read_whole(write):
    ids = list(range(1, 50_000))
    assert list(Query.from_toml(write("a.toml", f"ids = {ids}")).ids) == ids


@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ('catalogues = "a\\u0000"', "line 2: 'catalogues' holds a NUL"),
        (f"sources = {2**63}", "line 2: 'sources' is too large"),
        ("ids = " + "9" * 5000, "not valid TOML"),
        ("faintest_mag = 1e999", "finite"),
    ],
    ids=range(4),
)
def test_settings_hold_only_what_can_be_stored(write, line, cause):
    with pytest.raises(FrametieError, match=cause):
        Query.from_toml(write("a.toml", "# a query", line))


@pytest.mark.parametrize("odd", ["a\0", "a\udce9"], ids=["NUL", "surrogate"])
def test_names_hold_only_what_can_be_stored(odd):
    for use in (
        lambda: Query.from_mapping({"exclude": [{"consortia": [odd]}]}, "the query"),
        lambda: ReadOptions(sheet=odd),
        lambda: text.open_content(odd),
    ):
        with pytest.raises(FrametieError, match=r"NUL|not UTF-8"):
            use()


def test_an_argument_that_is_not_text_is_refused(cli):
    assert "not UTF-8" in cli("compare", "a\udce9", status=1).err


@pytest.mark.parametrize(
    ("sample", "old", "new"),
    [
        ("hip2", b" 0.1 1.0\n", b" 1e308 1.0\n"),
        ("tycho2", b"|1.40|", b"|1e308|"),
        ("gaia_source", b",0.1,", b",1e308,"),
    ],
)
def test_a_stars_numbers_are_bounded(cli, write, sample, old, new):
    path = write("stars", samples.CATALOGUES[sample].replace(old, new).decode())
    assert ", line " in cli("catalogues", "add", "made", path, status=1).err


def test_text_is_never_taken_for_sql(connection, write):
    """`fetch_arrays` is the one place where the driver, and not the server, binds the values."""
    odd = "x'); SELECT 1/0; -- \\' %s %(x)s :x"
    row = f"4|G96|2020-01-02T03:04:05Z|10|20|{odd}"
    ingest_file(connection, write("a.psv", "permID|stn|obsTime|ra|dec|astCat", row))
    for name, found in ((odd, 1), ("' OR ''='", 0)):
        selected = query_condition(connection, Query(catalogues=[name]))
        ids = fetch_arrays(connection, select(observation.c.id).where(selected))["id"]
        assert len(ids) == count(connection, selected) == found
