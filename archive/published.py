"""Results from the literature: their file format, and their place in the archive.

A file is TOML, with a `[[result]]` for each solution. A field at the top of the file holds for
every result that does not give its own.

    citation = "Folkner et al. 1994, A&A 287, 279"

    [[result]]
    key = "folkner1994"        # unique in the archive: lower case, digits and . _ - /
    label = "Folkner 1994"     # short, for a table's heading
    location = "Table 10"      # where in the paper
    catalogue_frame = "ICRS"   # this field and those below it are optional, except the values
    dynamical_frame = "de200"
    epoch_jd = 2447435.5
    epoch_surmised = false     # true if the paper does not state its epoch
    verified = true            # false if sign or epoch is unchecked: no tension is computed
    bodies = 48
    equations = 2837
    rejected = 75
    sigma0_mas = 15.0
    note = "Anything else that a reader should know."
    values.eps_x = { value = -2, sigma = 2, unit = "mas" }   # sigma is optional

Values have a solve's signs (catalogue minus dynamical), names and units: `eps_x`, `eps_y`, `eps_z`
and `delta_d` in "mas"; `omega_x`, `omega_y` and `omega_z` in "mas/yr"; `k_1`, `k_2`, ... and the
shared `k_n` with no unit. A parameter that was held fixed is not a value: put it in the note.
"""

import io
import re
import tomllib
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, NamedTuple

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator
from sqlalchemy import ColumnElement, Connection, insert, select

from archive.errors import FrametieError
from archive.schema.published import published_result, published_value
from archive.sources import add_source, take_turn

PACKAGED_FILES = tuple(sorted((Path(__file__).parent / "data" / "published").glob("*.toml")))

UNITS = {r"eps_[xyz]|delta_d": "mas", r"omega_[xyz]": "mas/yr", r"k_(n|[1-9][0-9]*)": ""}


class Quantity(NamedTuple):
    value: float
    sigma: float | None
    unit: str


@dataclass(frozen=True)
class Published:
    """One solution from a paper. The top of this file explains the fields."""

    key: str
    label: str
    citation: str
    location: str
    catalogue_frame: str | None
    dynamical_frame: str | None
    epoch_jd: float | None
    epoch_surmised: bool
    verified: bool
    bodies: int | None
    equations: int | None
    rejected: int | None
    sigma0_mas: float | None
    note: str | None
    values: dict[str, Quantity]  # in the order of the file


COLUMNS = tuple(field.name for field in fields(Published) if field.name != "values")

Words = Annotated[str, Field(min_length=1, pattern=r"^[^\x00]*$")]
Count = Annotated[int, Field(ge=0, lt=2**31)]
Positive = Annotated[float, Field(gt=0)]
STRICT = ConfigDict(strict=True, extra="forbid", allow_inf_nan=False, defer_build=True)


class ValueEntry(BaseModel):
    model_config = STRICT

    value: float
    sigma: Positive | None = None
    unit: str = ""


class ResultEntry(BaseModel):
    model_config = STRICT

    key: Annotated[str, Field(pattern=r"^[a-z0-9][a-z0-9._/-]*$", max_length=200)]
    label: Words
    citation: Words
    location: Words
    catalogue_frame: Words | None = None
    dynamical_frame: Words | None = None
    epoch_jd: Annotated[float, Field(gt=2_000_000)] | None = None  # neither a year nor an MJD
    epoch_surmised: bool = False
    verified: bool = True
    bodies: Count | None = None
    equations: Count | None = None
    rejected: Count | None = None
    sigma0_mas: Positive | None = None
    note: Words | None = None
    values: Annotated[dict[str, ValueEntry], Field(min_length=1)]

    @field_validator("values")
    @classmethod
    def have_the_units_of_a_solve(cls, values: dict[str, ValueEntry]) -> dict[str, ValueEntry]:
        for name, entry in values.items():
            if entry.unit != (unit := unit_of(name)):
                raise ValueError(f'{name} must have unit = "{unit}", not "{entry.unit}"')
        return values

    def published(self) -> Published:
        values = {name: Quantity(**dict(entry)) for name, entry in self.values.items()}
        return Published(**self.model_dump(exclude={"values"}), values=values)


def unit_of(parameter: str) -> str:
    for names, unit in UNITS.items():
        if re.fullmatch(names, parameter):
            return unit
    raise ValueError(f"{parameter} is not one of eps_x.., omega_x.., delta_d, k_1.., k_n")


def parse_published(content: bytes, file: str) -> list[Published]:
    """The results in a file's content. `file` is its name, for errors."""
    try:
        shared = tomllib.loads(content.decode("utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError, RecursionError) as error:
        raise FrametieError(f"{file} is not TOML: {error}") from None
    entries = shared.pop("result", None)
    if not (entries and isinstance(entries, list) and all(isinstance(e, dict) for e in entries)):
        raise FrametieError(f"{file} has no [[result]].")

    results: dict[str, Published] = {}
    for number, entry in enumerate(entries, start=1):
        result = parse_result(shared | entry, f"{file}, result {number}")
        if results.setdefault(result.key, result) is not result:
            raise FrametieError(f"{file}, result {number}: the key {result.key} is used twice.")
    return list(results.values())


def parse_result(entry: dict[str, Any], where: str) -> Published:
    try:
        return ResultEntry.model_validate(entry).published()
    except ValidationError as error:
        faults = (
            f"{where}, {'.'.join(map(str, fault['loc']))}: "
            + fault["msg"].removeprefix("Value error, ")
            for fault in error.errors()
        )
        raise FrametieError("\n".join(faults)) from None


def load_published(connection: Connection, path: Path) -> list[str]:
    """Store a file's results, and return the keys of those that were new.

    A result that the archive has already is accepted if it is identical. If one differs, nothing
    of the file is stored.
    """
    try:
        content = path.read_bytes()
    except OSError as error:
        raise FrametieError(f"Cannot read {path}: {error.strerror}.") from None
    results = parse_published(content, path.name)
    if not new_among(connection, results, path.name):
        return []

    take_turn(connection)
    new = new_among(connection, results, path.name)  # some may have come while we waited
    source_id, _ = add_source(connection, io.BytesIO(content), path.name, "published")
    for result in new:
        store(connection, result, source_id)
    return [result.key for result in new]


def new_among(connection: Connection, results: list[Published], file: str) -> list[Published]:
    keys = [result.key for result in results]
    stored = {old.key: old for old in find(connection, published_result.c.key.in_(keys))}
    for result in results:
        if (old := stored.get(result.key, result)) != result:
            differing = [name for name, value in vars(result).items() if value != vars(old)[name]]
            raise FrametieError(
                f"{file}: the archive already has {result.key}, and it differs in "
                f"{', '.join(differing)}. A stored result never changes: use a new key."
            )
    return [result for result in results if result.key not in stored]


def store(connection: Connection, result: Published, source_id: int) -> None:
    row = {name: getattr(result, name) for name in COLUMNS} | {"source_id": source_id}
    result_id = connection.scalar(insert(published_result).returning(published_result.c.id), row)
    values = [
        {"result_id": result_id, "name": name, "position": position, **value._asdict()}
        for position, (name, value) in enumerate(result.values.items())
    ]
    connection.execute(insert(published_value), values)


def find(connection: Connection, *conditions: ColumnElement[bool]) -> list[Published]:
    rows = connection.execute(
        select(published_result, published_value)
        .join_from(published_result, published_value)
        .where(*conditions)
        .order_by(published_result.c.id, published_value.c.position)
    )
    results: dict[str, Published] = {}
    for row in rows.mappings():
        if (key := row["key"]) not in results:
            results[key] = Published(**{name: row[name] for name in COLUMNS}, values={})
        results[key].values[row["name"]] = Quantity(row["value"], row["sigma"], row["unit"])
    return list(results.values())


def list_published(connection: Connection) -> list[Published]:
    """Every stored result, in the order of loading."""
    return find(connection)


def get_published(connection: Connection, key: str) -> Published | None:
    """The result with this key, or None: most solves have no published counterpart."""
    return next(iter(find(connection, published_result.c.key == key)), None)
