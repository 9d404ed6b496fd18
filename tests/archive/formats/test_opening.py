"""Opening, decoding and recognising a file."""

import gzip
import io
import os

import pytest

from archive.base import text
from archive.base.errors import FrametieError
from archive.formats.registry import ReadOptions, read

LINE = "00007         C2001 02 03.25000 12 34 56.78 +05 07 09.1          11.2 Vq~0abc568"


def items_of(content, **options):
    return list(read(io.BytesIO(content), "mine.txt", ReadOptions(**options))[1])


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be"])
@pytest.mark.parametrize(("newline", "end"), [("\n", ""), ("\r\n", "\r\n\x1a"), ("\r", "\r")])
def test_however_it_was_saved(monkeypatch, encoding, newline, end):
    monkeypatch.setattr(text, "CHUNK_BYTES", 9)  # so that chunks end inside characters and CRLFs
    saved = (newline.join([LINE] * 9) + end).encode(encoding)
    assert list(text.lines(io.BytesIO(saved))) == [LINE] * 9


def test_a_code_page_is_named_and_never_guessed():
    saved = LINE.replace("~0abc", "НАО12").encode("cp1251")
    assert "--encoding" in items_of(saved)[0].cause
    assert items_of(saved, encoding="cp1251") == items_of(LINE.encode())


def test_a_header_needs_no_code_page():
    assert items_of(f"OBS Горель\n{LINE}".encode("cp1251"))[1].line == 2


def test_a_line_that_is_too_long_is_one_problem():
    problem, record = items_of(f"{LINE}{' ' * 300_000}x\n{LINE}".encode())
    assert "longer than" in problem.cause
    assert record.line == 2


def test_a_bad_first_line_does_not_hide_the_format():
    assert items_of(f"00007\n{LINE}".encode())[0][:2] == (1, "the line has 5 columns, not 80")


@pytest.mark.parametrize("title", ["Plates of 1961-1995", "Николаев, 1961", "======"])
def test_a_title_is_passed_over_only_above_the_records(title):
    record, skipped = items_of(f"{title}\n{LINE}".encode("cp1251"))
    assert (record.line, skipped.what) == (2, "title")
    assert items_of(f"{LINE}\n{title}".encode())[1].cause
    assert items_of(title.encode(), format="obs80")[0].cause


def test_a_damaged_first_record_is_no_title():
    assert "columns, not 80" in items_of(f"Iris {LINE}\n{LINE}".encode())[0].cause


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b" \n", {}, "mine.txt is empty"),
        (bytes(range(256)), {}, "mine.txt is in no format"),
        (b"  7| 8000.25000| 9.0|0.01| 9.1|0.02|2.5|1.9|20.0", {}, "photometry"),
        (b'{"signature":{"source":"SBDB"},"fields":[]}', {}, "frametie orbits add"),
        (b"00007    5.00  0.15 K2289 100.00000  145.00000  259.00000", {}, "frametie orbits add"),
        (LINE.encode(), {"time_scale": "TT"}, "obs80, which takes no --time-scale"),
        (b"when;x;y\n1;2;3", {}, "can be read. Its columns seem to be: when, x, y"),
        (b"", {"format": "fits"}, "no format 'fits'"),
        (b"", {"encoding": "klingon"}, "not a text encoding"),
        (b"", {"encoding": "zip"}, "not a text encoding"),
    ],
)
def test_what_cannot_be_read_at_all(content, options, message):
    with pytest.raises(FrametieError, match=message):
        items_of(content, **options)


@pytest.mark.parametrize("pack", [bytes, gzip.compress])
def test_gzip_is_known_by_content_in_a_file_or_a_pipe(tmp_path, pack):
    (tmp_path / "file").write_bytes(pack(b"abc"))
    out, into = os.pipe()
    os.write(into, pack(b"abc"))
    os.close(into)
    for path in (tmp_path / "file", f"/dev/fd/{out}"):
        with text.open_content(path) as content:
            assert content.seekable()
            assert content.read() == b"abc"
    os.close(out)


@pytest.mark.parametrize(
    ("name", "message"), [("absent", "No such file"), (".", "directory"), ("cut", "truncated")]
)
def test_files_that_do_not_open(tmp_path, name, message):
    (tmp_path / "cut").write_bytes(gzip.compress(LINE.encode())[:-10])
    with pytest.raises(FrametieError, match=message):
        text.open_content(tmp_path / name)
