"""Selections of observations, as the API's keywords give them and as its clients gather them."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, get_args

from archive.base.errors import FrametieError
from archive.base.record import Kind, Technique
from archive.base.selection import Query, Selection

__all__ = ["KINDS", "TECHNIQUES", "Query", "Selection", "query_of"]

KINDS: tuple[str, ...] = get_args(Kind)
TECHNIQUES: tuple[str, ...] = get_args(Technique)


def query_of(keys: Mapping[str, Any], file: Path | None = None) -> Query:
    """The checked query that a selection's keys make, joined to the one in a TOML `file`.

    `query.given()` turns it back into keywords, for any method that takes a selection.
    """
    query = Query.from_mapping(dict(keys), "the selection")
    if file is None:
        return query
    written = Query.from_toml(file)
    if both := sorted(written.given().keys() & keys.keys()):
        raise FrametieError(f"{file} and an option both give `{both[0]}`: keep one of them.")
    return written.replace(**keys)
