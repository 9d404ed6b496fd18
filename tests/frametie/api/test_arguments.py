"""A wrong keyword or type is a FrametieError that says what would be right."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

import numpy as np
import pytest
from astropy.time import Time

from frametie import Archive, FrametieError
from frametie.api.arguments import checked

if TYPE_CHECKING:
    from astropy.time import TimeBase


@checked
def observe(
    body: int | str,
    *files: str | Path,
    at: TimeBase | float | None = None,
    stations: Sequence[str] = (),
    axes: Literal["icrs", "ecliptic"] = "icrs",
    dry_run: bool = False,
):
    return body


@pytest.mark.parametrize(
    "keywords",
    [
        {"at": Time("2000-01-01")},
        {"at": 2451545},
        {"at": np.float32(1)},
        {"stations": np.array(["089"])},
        {"dry_run": np.True_},
    ],
)
def test_what_stands_for_a_type_is_accepted(keywords):
    assert observe(np.int64(4), "a", Path("b"), **keywords) == 4


@pytest.mark.parametrize(
    ("arguments", "keywords", "message"),
    [
        ([], {}, "missing a required argument: 'body'"),
        ([4], {"station": ["089"]}, "no argument `station`; did you mean `stations`?"),
        ([True], {}, "`body` must be a whole number or text, not True"),
        ([4, "a", 3], {}, "`files` must be text or a path, not 3"),
        ([4], {"at": "noon"}, "`at` must be a TimeBase or a number or None"),
        ([4], {"stations": "089"}, "`stations` must be a list (each item text)"),
        ([4], {"stations": [89]}, "`stations` must be a list (each item text)"),
        ([4], {"axes": "galactic"}, "`axes` must be 'icrs' or 'ecliptic'"),
        ([4], {"dry_run": "no"}, "`dry_run` must be True or False"),
    ],
)
def test_a_wrong_call_is_explained(arguments, keywords, message):
    with pytest.raises(FrametieError, match=re.escape(message)):
        observe(*arguments, **keywords)


def test_the_archive_checks_its_own_arguments(archive):
    with pytest.raises(FrametieError, match="Archive: `db` must be text or a path or None"):
        Archive(5432)
    with pytest.raises(FrametieError, match="did you mean `ephemeris`"):
        archive.solve("simulated/demo", ephemerys="de200")
