import pytest
from hypothesis import given
from hypothesis import strategies as st

from archive.base.designations import canonical, sort_key

SPELLINGS = {
    "433": ["433", " 00433 ", "(433)", "(433) Eros", "433 Eros", "433 Eros (A898 PA)"],
    "52": ["52 Europa"],
    "85": ["85 Io"],
    "3708": ["(3708) 1974 FV1", "3708 (1974 FV1)"],
    "100001": ["A0001"],
    "360001": ["a0001"],
    "620000": ["~0000"],
    "2002 CX17": ["K02C17X", "2002CX17", "2002 cx17", "2002_CX17", "2002  CX17"],
    "A899 CA": ["I99C00A", "1899 CA", "A899CA"],
    "2024 AB631": ["_OA004S"],
    "2040 P-L": ["PLS2040", "2040P-L"],
    "3138 T-1": ["T1S3138"],
    "1P": ["0001P"],
    "C/1995 O1": ["CJ95O010"],
    "Ceres": ["ceres", "CERES"],
    "Don Quixote": ["DON  QUIXOTE"],
    "McAuliffe": [],
    "Šteins": ["šteins"],
    "Hipparcos 901": ["hipparcos 901"],
}


@pytest.mark.parametrize("expected", SPELLINGS)
def test_every_spelling_gives_one_designation(expected):
    assert {canonical(text) for text in [expected, *SPELLINGS[expected]]} == {expected}


@pytest.mark.parametrize(
    "text", ["", "0", "00000", "-4", "4.0", "9" * 30, "2002 IX", "K02C00I", "a\0b", "--", "²"]
)
def test_nonsense_is_refused(text):
    with pytest.raises(ValueError, match=r"blank|is not a"):
        canonical(text)


@given(st.text("0129AIJKCPXSaz~_/-() ", max_size=10))
def test_a_canonical_designation_is_left_alone(text):
    try:
        once = canonical(text)
    except ValueError:
        return
    assert canonical(once) == once


def test_numbers_sort_first_and_by_value():
    ordered = ["2", "10", "100001", "2002 CX17", "Ceres"]
    assert sorted(set(ordered), key=sort_key) == ordered


def test_an_early_designation_with_a_cycle_count():
    assert {canonical(text) for text in ("A923 YO13", "1923 YO13", "J23Y13O")} == {"A923 YO13"}
