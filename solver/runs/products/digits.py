"""Published values with the digits that their papers print, which a stored number forgets."""

import functools
import io
import tomllib
from collections.abc import Mapping
from typing import Any

from sqlalchemy import Connection, select

from archive.base.units import Quantity
from archive.db.sources import source_content
from archive.reference.published import PACKAGED_FILES
from archive.schema.published import published_result
from archive.schema.sources import source

# The text of each value, as "0.80 ± 0.21".
Written = Mapping[Quantity, str]

_BY_HASH: dict[str, dict[str, Written]] = {}


def written_values(connection: Connection, key: str) -> Written:
    """Of a published result, from the file that the archive keeps of it."""
    its_file = select(*source.c["id", "sha256"]).join_from(published_result, source)
    source_id, sha256 = connection.execute(its_file.where(published_result.c.key == key)).one()
    if sha256 not in _BY_HASH:
        _BY_HASH[sha256] = _read(b"".join(source_content(connection, source_id)))
    return _BY_HASH[sha256].get(key, {})


@functools.cache
def packaged_values(*names: str) -> Written:
    """Of the packaged files whose names begin so. Errors and σ₀ also stand as values."""
    files = (path for path in PACKAGED_FILES if path.name.startswith(names))
    results = [each for path in files for each in _results(path.read_bytes())]
    values = [value for each in results for value in each["values"].values()]
    errors = [each | {"value": each["sigma"], "sigma": None} for each in values if "sigma" in each]
    sigma0s = [
        {"value": each["sigma0_mas"], "unit": "mas"} for each in results if "sigma0_mas" in each
    ]
    return dict(map(_written, [*errors, *sigma0s, *values]))


def _read(content: bytes) -> dict[str, Written]:
    return {e["key"]: dict(map(_written, e["values"].values())) for e in _results(content)}


def _results(content: bytes) -> list[dict[str, Any]]:
    """With each number that has a decimal point kept as text."""
    encoding = "utf-16" if content[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig"
    try:
        text = io.TextIOWrapper(io.BytesIO(content), encoding, "replace").read()
        given = tomllib.loads(text, parse_float=str)
    except tomllib.TOMLDecodeError:  # in a rarer encoding: its values then get the usual digits
        return []
    return [given | own for own in given["result"]]


def _written(given: Mapping[str, Any]) -> tuple[Quantity, str]:
    value, sigma = given["value"], given.get("sigma")
    number = Quantity(float(value), None if sigma is None else float(sigma), given.get("unit", ""))
    return number, str(value) if sigma is None else f"{value} ± {sigma}"
