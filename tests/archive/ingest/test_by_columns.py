"""Reading by columns gives what reading by lines does: the same rows, counts and faults.

The files are drawn from seeds: invented records, some of which are then damaged or made unusual.
"""

import io
import random
from collections import Counter

import numpy as np
import pyarrow as pa
import pytest
from astropy.table import Table
from pyarrow import parquet
from sqlalchemy import select

from archive.base.errors import FrametieError, Problem
from archive.base.record import Record, Skipped
from archive.base.record_columns import RecordColumns
from archive.formats import gaia, registry
from archive.formats.containers import delimited, typed
from archive.formats.mpc import obs80_columns
from archive.formats.options import ReadOptions
from archive.formats.vocabulary.account import Account
from archive.ingest.loading import ingest_file
from archive.schema.observations import observation
from tests.radar import PAIR
from tests.samples import obs80

BODIES = ["00001", "00433", "A1955J99R36Q", "     K02C17X", "~0000", "0001P", "00004  mine"]
IN_SPACE = ["1 - 5634.1734 - 2466.2657 + 3038.3924", "2 +0.00812345 -0.0        +       12."]
SLIPS = " 0123456789.+-#*xXsSvVtTHD\t\x00é"
CELLS = [
    *("", "null", "NaN", "-nan", "None", "--", "inf", "0", "-0.0", "1", "1.0", "+1", "0x10", "1_0"),
    *("360", "-360", "90.0000001", "-1e-20", "1e400", "1D2", ".5", "5.", "2000", "1.7E3", " 1 "),
    *('"1,5"', '"1"', '"1', '"1"2', '1"', '""', '"a""b"', '"1\n2"', "#", "a,b", "\t", "\x00", "−1"),
    *("TRUE", "t", "maybe", "1999_cx17", "9223372036854775807", "9223372036854775808", "007"),
]


@pytest.fixture(autouse=True)
def small_batches(monkeypatch):
    monkeypatch.setattr(registry, "BY_COLUMNS_BYTES", 0)
    monkeypatch.setattr(obs80_columns, "CHUNK_CHARACTERS", 4000)
    monkeypatch.setattr(delimited, "BATCH_CHARACTERS", 2000)
    monkeypatch.setattr(typed, "BATCH_ROWS", 7)


def mpc_line(draw, **given):
    def decimals(most):
        digits = "".join(draw.choices("0123456789", k=draw.randint(0, most)))
        return f".{digits}" if digits or draw.random() < 0.5 else ""

    def sexagesimal(whole, most):
        first, minutes, seconds = (draw.choice([0, draw.randrange(n)]) for n in (whole, 60, 60))
        return f"{first:02} {minutes:02} {seconds:02}{decimals(most)}"

    day = f"{draw.randint(1801, 2030)} {draw.randint(1, 12):02} {draw.randint(1, 28):02}"
    fields = {"body": draw.choice(BODIES), "date": day + decimals(6), "ra": sexagesimal(24, 3)}
    fields |= {"dec": draw.choice("+-") + sexagesimal(90, 2), "note": draw.choice("CCC PAMTDZBEH")}
    fields |= {"station": draw.choice(["089", "F51", "248"]), "catalogue": draw.choice(" Vq!")}
    line = obs80(**fields | given)
    marks, magnitude = draw.choice(["  ", "* ", " K"]), draw.choice(["      ", "15.1 V", " 9.25 "])
    return line[:12] + marks + line[14:65] + magnitude + line[71:]


def mpc_pair(draw, notes="Ss"):
    first = mpc_line(draw, note=notes[0], station=draw.choice(["C51", "275"]))
    return [first, f"{first[:14]}{notes[1]}{first[15:32]}{draw.choice(IN_SPACE):45}{first[77:]}"]


def unusual_mpc_lines(draw):
    line = mpc_line(draw)
    first, second = mpc_pair(draw, draw.choice(["Ss", "Ss", "Ss", "Tt", "Xx", "Cs", "St"]))
    at = draw.randrange(80)
    edges = [{"ra": "24 00 00.0"}, {"ra": "23 59 60.00"}, {"ra": "12 34.5"}, {"ra": " 1  2  3.4"}]
    edges += [{"dec": "+90 00 00"}, {"dec": "-90 00 00.01"}, {"date": "2001 02 29.5"}]
    edges += [{"station": "ZZZ"}, {"station": "C51"}, {"station": "247"}, {"note": "X"}]
    edges += [{"body": "     mine1"}, {"body": "00002J99R36Q"}, {"date": "2001  2  3.5"}]
    return draw.choice(
        [
            *[[line[:at] + draw.choice(SLIPS) + line[at + 1 :]]] * 10,
            *[[first, second[:at] + draw.choice(SLIPS) + second[at + 1 :]]] * 5,
            *[[mpc_line(draw, **draw.choice(edges))]] * 6,
            *([first, second], [first, "", second], [first + second], [first], [second], PAIR),
            *([first, line, line, second], [line, line], [line + " "], [line[:at]], ["A title"]),
            ["COD 089", "NET Gaia DR2", "BND R"] if draw.random() < 0.1 else ["# a comment"],
        ]
    )


def mpc_file(draw, unusual):
    lines = ["Minor planets"] * draw.randint(0, 1)
    for _ in range(300):
        usual = mpc_pair(draw) if draw.random() < 0.2 else [mpc_line(draw)]
        lines += unusual_mpc_lines(draw) if draw.random() < unusual else usual
    return draw.choice(["\n", "\r\n"]).join(lines).encode(draw.choice(["utf-8", "utf-16"]))


def gaia_columns(draw, size=120):
    def some(*choices):
        return draw.choices(choices, k=size)

    def spread(low, high, *edges):
        return [draw.choice([*edges, *[draw.uniform(low, high)] * 30]) for _ in range(size)]

    transits = [draw.randrange(10**16, 10**17) for _ in range(size)]
    columns = {"number_mp": some(*[1, 4, 91580] * 9, 0), "epoch": spread(1700, 3600, 2000.0)}
    columns["observation_id"] = [10 * each + 3 for each in transits]
    columns |= {name: spread(*gaia.NEEDED[name]) for name in ("ra", "dec", *gaia.GEOCENTRIC)}
    optional = {name: spread(*ends, None, 0.0, ends[1]) for name, ends in gaia.OPTIONAL.items()}
    optional |= {"transit_id": transits, "denomination": some("ceres", "1999_cx17", None)}
    optional |= {name: some(1, 1, 1, 32, None) for name in (*gaia.OUTCOMES, "fov")}
    optional |= {"is_rejected": some(False, True), "vx_gaia": spread(-1, 1)}
    columns |= {name: values for name, values in optional.items() if draw.random() < 0.8}
    return dict(draw.sample(sorted(columns.items()), len(columns)))


def csv_file(draw, unusual):
    columns, quote = gaia_columns(draw), draw.choice(["", '"'])
    lines = ["# a comment", draw.choice([str, str.upper])(",".join(columns))]
    for row in zip(*columns.values(), strict=True):
        cells = ["" if value is None else f"{quote}{value}{quote}" for value in row]
        if draw.random() < unusual:
            cells[draw.randrange(len(cells))] = draw.choice(CELLS)
        if draw.random() < unusual / 10:
            lines.append(draw.choice(["", "# more", lines[1], "," * (len(cells) - 1)]))
        lines.append(",".join(cells))
    return "\n".join(lines).encode()


def parquet_file(draw, unusual):
    columns = gaia_columns(draw)
    for name, values in columns.items():
        kind = type(next(value for value in values if value is not None))
        odd = {float: [np.nan, np.inf, -1e-20, 1e30, 360.0], int: [-1, 0], str: [" a", "\0"]}
        for place in range(len(values)):
            if draw.random() < unusual / 10:
                values[place] = draw.choice([None, *odd.get(kind, [])])
        columns[name] = pa.array(values)
        if draw.random() < unusual and kind in (int, float):
            columns[name] = columns[name].cast(draw.choice(["float32", "string"]), safe=False)
    if masked := draw.choice([None, "ra", "number_mp"]):
        columns[f"{masked}.mask"] = [draw.random() < 0.05 for _ in columns[masked]]
    parquet.write_table(pa.table(columns), written := io.BytesIO())
    return written.getvalue()


def outcome(reading):
    """The records as text, which tells 0 from −0 and 1 from 1.0; the faults; the skipped."""
    items = list(reading)
    records = []
    for item in items:
        if isinstance(item, Record | RecordColumns):
            records += [item] if isinstance(item, Record) else item.records()
    problems = sorted(item for item in items if isinstance(item, Problem))
    skipped = Counter(item for item in items if isinstance(item, Skipped))
    in_columns = sum(len(item) for item in items if isinstance(item, RecordColumns))
    return (list(map(repr, records)), problems, skipped), in_columns


def assert_read_alike(content):
    """Returns the share of the records that came in columns."""
    by_lines, _ = outcome(registry.read(io.BytesIO(content), "x", ReadOptions())[1])
    reading = registry.read_in_bulk(io.BytesIO(content), "x", ReadOptions(), Account(), {})[1]
    by_columns, in_columns = outcome(reading)
    for ours, theirs in zip(by_columns, by_lines, strict=True):
        assert ours == theirs
    return in_columns / max(len(by_lines[0]), 1)


def assert_stored_alike(connection, monkeypatch, path):
    def stored(least_bytes):
        monkeypatch.setattr(registry, "BY_COLUMNS_BYTES", least_bytes)
        with connection.begin_nested() as trial:
            loaded = ingest_file(connection, path, keep_bad=True)
            content = [c for c in observation.c if c.name not in ("id", "source_id")]
            rows = connection.execute(select(*content).order_by(observation.c.id)).all()
            trial.rollback()
        return list(map(repr, rows)), loaded.counts, loaded.problems, loaded.duplicates

    by_lines = stored(2**62)
    assert by_lines[0]
    assert stored(0) == by_lines


FILES = pytest.mark.parametrize("make", [mpc_file, csv_file, parquet_file])


@FILES
def test_both_readers_give_the_same_records_and_faults(make):
    shares = [assert_read_alike(make(random.Random(seed), 0.15)) for seed in range(40)]
    assert np.mean(shares) > 0.4


@FILES
def test_a_sound_file_is_read_by_columns(make):
    assert assert_read_alike(make(random.Random(0), 0)) > 0.99


@FILES
@pytest.mark.parametrize("unusual", [0, 0.03, 0.15])
def test_both_store_the_same_rows(connection, monkeypatch, tmp_path, make, unusual):
    (path := tmp_path / "drawn").write_bytes(make(random.Random(unusual), unusual))
    assert_stored_alike(connection, monkeypatch, path)


def test_parquet_with_text_that_is_not_utf8_is_refused():
    columns = gaia_columns(random.Random(0), 5)
    columns["denomination"] = pa.array([b"ce\xffes"] * 5).view(pa.string())
    parquet.write_table(pa.table(columns), written := io.BytesIO())
    with pytest.raises(FrametieError, match="cannot be read as parquet"):
        list(registry.read_in_bulk(written, "x", ReadOptions(), Account(), {})[1])


def test_a_row_that_the_server_refuses_is_named(connection, write):
    connection.exec_driver_sql("ALTER TABLE observation ADD CHECK (station <> 'F51')")
    loaded = ingest_file(connection, write("a", obs80(station="F51"), obs80()), keep_bad=True)
    assert (loaded.observations, [problem.line for problem in loaded.problems]) == (1, [1])


@pytest.mark.parametrize("format", ["ascii.ecsv", "parquet"])
@pytest.mark.parametrize(("unit", "share"), [("mas", 1), ("arcsec", 0)])
def test_declared_units_hold(tmp_path, format, unit, share):
    columns = gaia_columns(random.Random(1), 20)
    table = Table({name: values for name, values in columns.items() if None not in values})
    table["ra_error_random"] = np.ma.masked_greater(np.arange(1.0, 21), 15)
    table["ra_error_random"].unit = unit
    options = {"delimiter": ","} if format == "ascii.ecsv" else {}
    table.write(tmp_path / "table", format=format, **options)
    assert assert_read_alike((tmp_path / "table").read_bytes()) == share


@pytest.mark.parametrize(
    "name", ["ground/vesta.obs80", "near_earth/icarus.obs80", "gaia/fpr_ceres_sample.csv"]
)
def test_real_files_are_stored_alike(data, connection, monkeypatch, name):
    monkeypatch.setattr(obs80_columns, "CHUNK_CHARACTERS", 200_000)
    assert_stored_alike(connection, monkeypatch, data / name)
