"""Results from the literature: their file format (docs/guides/published.md), and their storage."""

import logging
import re
from collections.abc import Mapping
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import ConfigDict, Field, field_validator
from sqlalchemy import ColumnElement, Connection, delete, select
from sqlalchemy.dialects.postgresql import insert

from archive.base import text
from archive.base.display import html_table
from archive.base.errors import FrametieError
from archive.base.settings import Settings
from archive.base.units import Quantity
from archive.db.sources import add_source, lock_for_writing
from archive.schema.published import published_result, published_value
from archive.schema.sources import source

log = logging.getLogger("frametie")

PACKAGED_FILES = tuple(sorted((Path(__file__).parents[1] / "data" / "published").glob("*.toml")))
PACKAGED = {"packaged": True}  # the options of a source that came with frametie

# Values with these names are subtracted from a solve's, so they must have its units.
SOLVE_UNITS = {
    r"eps_[xyz]|delta_(d|a|l|obliquity)": "mas",
    r"omega_[xyz]|delta_(d|a|l|obliquity)_rate": "mas/yr",
    r"k_.+": "",
}
RESULT_HEADING = re.compile(r"^(?=[ \t]*\[\[\s*result\s*\]\])", re.MULTILINE)


@dataclass(frozen=True, repr=False)
class Published:
    """One solution from a paper.

    Attributes:
        key: What a spec's `compare_with` calls it.
        label: Its name in tables and charts.
        citation: The paper.
        location: The table or equation in it.
        catalogue_frame: The frame whose rotation it gives.
        dynamical_frame: The ephemeris against which it gives it.
        epoch_jd: The epoch of its angles.
        epoch_surmised: Whether the paper leaves that epoch unsaid.
        verified: False if its values or conventions could not be checked against the paper.
        bodies: How many minor planets it used.
        equations: How many equations of condition.
        rejected: How many of them were rejected.
        sigma0_mas: Its error of unit weight.
        note: Anything else that a reader should know.
        values: By each parameter's name: its `value`, `sigma` and `unit`.
    """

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

    @property
    def facts(self) -> dict[str, object]:
        """What is known of it besides its values, each under a few words."""
        surmised = " (surmised)" if self.epoch_surmised else ""
        facts = {
            "in": self.location,
            "catalogue frame": self.catalogue_frame,
            "dynamical frame": self.dynamical_frame,
            "epoch": self.epoch_jd and f"JD {self.epoch_jd}{surmised}",
            "verified": None if self.verified else "no, so no difference from it is computed",
            "bodies": self.bodies,
            "equations": self.equations,
            "rejected": self.rejected,
            "σ₀": self.sigma0_mas and f"{self.sigma0_mas:g} mas",
            "note": self.note,
        }
        return {name: fact for name, fact in facts.items() if fact is not None}

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie published show --json` prints."""
        return vars(self) | {"values": {name: q._asdict() for name, q in self.values.items()}}

    def __repr__(self) -> str:
        return f"<Published {self.key}: {self.label}>"

    def _repr_html_(self) -> str:
        rows = [[name, *each] for name, each in self.values.items()]
        notes = [f"{name}: {fact}" for name, fact in self.facts.items()]
        return html_table(f"{self.key}: {self.citation}", ["", "value", "σ", "unit"], rows, notes)


COLUMNS = tuple(field.name for field in fields(Published) if field.name != "values")

Words = Annotated[str, Field(min_length=1, max_length=2000, pattern=r"^[^\x00]*$")]
Count = Annotated[int, Field(ge=0, lt=2**31)]
Positive = Annotated[float, Field(gt=0)]


class ValueEntry(Settings):
    model_config = ConfigDict(strict=True)

    value: float
    sigma: Positive | None = None
    unit: Annotated[str, Field(pattern=r"^[^\x00]*$")] = ""


class ResultEntry(Settings):
    model_config = ConfigDict(strict=True)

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
    values: Annotated[dict[Words, ValueEntry], Field(min_length=1)]

    @field_validator("values")
    @classmethod
    def _have_the_units_of_a_solve(cls, values: dict[str, ValueEntry]) -> dict[str, ValueEntry]:
        for name, entry in values.items():
            for names, unit in SOLVE_UNITS.items():
                if re.fullmatch(names, name) and entry.unit != unit:
                    raise ValueError(f'{name} must have unit = "{unit}", not "{entry.unit}"')
        return values

    def published(self) -> Published:
        values = {name: Quantity(**dict(entry)) for name, entry in self.values.items()}
        return Published(**self.model_dump(exclude={"values"}), values=values)


class ResultsFile(Settings):
    result: tuple[ResultEntry, ...]

    @classmethod
    def from_mapping(cls, given: Mapping[str, Any], origin: str, written: str = "") -> Self:
        """A field at the top of the file holds for every result that does not give its own."""
        shared = dict(given)
        listed = shared.pop("result", None)
        if not (listed and isinstance(listed, list) and all(isinstance(e, dict) for e in listed)):
            raise FrametieError(f"{origin} has no [[result]].")
        entries: dict[str, ResultEntry] = {}
        for number, own in enumerate(listed, start=1):
            where = f"{origin}, result {number}"
            entry = ResultEntry.from_mapping(shared | own, where, _only_result(number, written))
            if entries.setdefault(entry.key, entry) is not entry:
                raise FrametieError(f"{where}: the key {entry.key} is used twice.")
        return cls(result=tuple(entries.values()))


def _only_result(number: int, written: str) -> str:
    """The file with its other results blanked, so that a fault is found on its own line."""
    return "".join(
        part if index in (0, number) else "\n" * part.count("\n")
        for index, part in enumerate(RESULT_HEADING.split(written))
    )


def read_published(path: Path) -> list[Published]:
    return [entry.published() for entry in ResultsFile.from_toml(path).result]


def load_published(connection: Connection, path: Path) -> list[str]:
    """Store a user's results, and return the keys of those that were new.

    A result that the archive has already is accepted if it is identical. If one differs, nothing
    of the file is stored.
    """
    results = read_published(path)
    lock_for_writing(connection)
    stored = {old.key: old for old in list_published(connection)}
    for result in results:
        if (old := stored.get(result.key, result)) != result:
            differing = [name for name, value in vars(result).items() if value != vars(old)[name]]
            raise FrametieError(
                f"{path.name}: the archive already has {result.key}, and it differs in "
                f"{', '.join(differing)}. A stored result never changes: use a new key."
            )
    if new := [result for result in results if result.key not in stored]:
        _store(connection, new, path, {})
    return [result.key for result in new]


def load_packaged(connection: Connection, path: Path) -> None:
    """Store results that came with frametie. They replace its earlier ones, but never a user's."""
    results = read_published(path)
    lock_for_writing(connection)
    by_users = published_result.c.source_id.in_(
        select(source.c.id).where(source.c.options != PACKAGED)
    )
    theirs = {old.key: old for old in find(connection, by_users)}
    for result in results:
        if theirs.get(result.key, result) != result:
            log.warning(
                f"frametie now comes with a published result {result.key}. "
                "The archive keeps the one that was added under that key."
            )
    _store(connection, [result for result in results if result.key not in theirs], path, PACKAGED)


def _store(
    connection: Connection, results: list[Published], path: Path, options: Mapping[str, Any]
) -> None:
    """Keep the file, and put its results in the place of any that have their keys."""
    with text.open_content(path) as content:
        source_id, _ = add_source(connection, content, path.name, "published", options)
    if not results:
        return
    new = insert(published_result).values(
        [{name: getattr(r, name) for name in COLUMNS} | {"source_id": source_id} for r in results]
    )
    changes = {name: new.excluded[name] for name in (*COLUMNS, "source_id")}
    stored = new.on_conflict_do_update(index_elements=["key"], set_=changes).returning(
        published_result.c.key, published_result.c.id
    )
    ids = {row.key: row.id for row in connection.execute(stored)}
    connection.execute(delete(published_value).where(published_value.c.result_id.in_(ids.values())))
    values = [
        {"result_id": ids[result.key], "name": name, "position": position, **value._asdict()}
        for result in results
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
