"""Named selections. A name keeps every definition that it has had, as NAME@1, NAME@2, ..."""

import datetime
import logging
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from sqlalchemy import Connection, func, insert, select

from archive.base.errors import FrametieError
from archive.base.selection import Selection, label
from archive.base.stored import STORED_SELECTION
from archive.db.sources import current_user, lock_for_writing
from archive.query.spelling import warn_of_spelling
from archive.schema.curation import dataset


@dataclass(frozen=True)
class Dataset:
    name: str
    version: int
    selection: Selection
    description: str
    saved_by: str
    saved_at: datetime.datetime

    @property
    def label(self) -> str:
        return f"{self.name}@{self.version}"


def save_dataset(
    connection: Connection, name: str, selection: Selection, description: str = ""
) -> Dataset:
    """Give a name its next definition, unless that is the one it has."""
    try:
        name = label(name)
    except ValueError as cause:
        raise FrametieError(f"The dataset's name {cause}.") from None
    if not selection.restricts():
        raise FrametieError("A dataset needs at least one condition, such as --body or --station.")
    if selection.given() != selection.conditions().given():
        raise FrametieError("`simulated` and `all` are not saved: give them where you use it.")
    lock_for_writing(connection)
    selection = selection.conditions()
    warn_of_spelling(connection, selection)
    datasets_used(connection, selection, within=(name,))
    old = _newest(connection, name)
    known = old and old.selection is not None and _read(old) == (selection, None)
    if not known or old.description != description:
        _add_version(connection, name, STORED_SELECTION.write(selection), description)
    return get_dataset(connection, name)


def remove_dataset(connection: Connection, name: str) -> Dataset:
    """Free a name. Its definitions can still be read and used as NAME@VERSION."""
    lock_for_writing(connection)
    if "@" in name:
        raise FrametieError("Versions are kept for the runs that used them: give the name alone.")
    found = _listed(_find(connection, name))
    for other in list_datasets(connection):
        if found.name in _names_within(connection, other.selection):
            raise FrametieError(f"The dataset {other.name} uses {found.name}: change that first.")
    _add_version(connection, found.name, None, "")
    return found


def get_dataset(connection: Connection, reference: str) -> Dataset:
    """A definition as NAME@VERSION, or by name alone for the present one."""
    row = _find(connection, reference)
    return _assemble(row, STORED_SELECTION.read(row.selection, _called(row)))


def list_datasets(connection: Connection, every_version: bool = False) -> list[Dataset]:
    """One that cannot be read whole is listed as far as it can be, with a warning."""
    rows = connection.execute(select(dataset).order_by(dataset.c.name, dataset.c.version)).all()
    wanted = rows if every_version else {row.name: row for row in rows}.values()
    return [_listed(row) for row in wanted if row.selection is not None]


def datasets_used(
    connection: Connection, selection: Selection, within: tuple[str, ...] = ()
) -> dict[str, Dataset]:
    """What each dataset named in a selection means now, and each one named in those."""
    used = {}
    for name in _names(selection):
        if name in within:
            raise FrametieError(f"A dataset cannot hold itself: {' → '.join([*within, name])}.")
        used[name] = found = get_dataset(connection, name)
        used |= datasets_used(connection, found.selection, (*within, name))
    return used


def _names(selection: Selection) -> Iterator[str]:
    yield from selection.datasets
    for part in (*selection.any_of, *selection.exclude):
        yield from _names(part)


def _names_within(connection: Connection, selection: Selection) -> Iterator[str]:
    """The keys of `datasets_used`, even where a dataset on the way cannot be read whole."""
    for name in _names(selection):
        yield name
        yield from _names_within(connection, _read(_find(connection, name))[0])


def _find(connection: Connection, reference: str) -> Any:
    name, _, version = reference.strip().lower().partition("@")
    row = _newest(connection, name, version)
    if row is None or row.selection is None:
        raise FrametieError(f"There is no dataset {reference!r}; see `frametie datasets list`.")
    return row


def _newest(connection: Connection, name: str, version: str = "") -> Any:
    query = select(dataset).where(dataset.c.name == name).order_by(dataset.c.version.desc())
    if version:
        query = query.where(func.text(dataset.c.version) == version)
    return connection.execute(query.limit(1)).first()


def _add_version(
    connection: Connection, name: str, selection: dict[str, Any] | None, description: str
) -> None:
    old = _newest(connection, name)
    row = insert(dataset).values(
        name=name,
        version=old.version + 1 if old else 1,
        selection=selection,
        description=description,
        saved_by=current_user(),
    )
    connection.execute(row)


def _called(row: Any) -> str:
    return f"the dataset {row.name}@{row.version}"


def _read(row: Any) -> tuple[Selection, str | None]:
    return STORED_SELECTION.salvage(row.selection, _called(row))


def _listed(row: Any) -> Dataset:
    selection, fault = _read(row)
    if fault:
        logging.getLogger("frametie").warning("Warning: shown in part, and unusable: %s", fault)
    return _assemble(row, selection)


def _assemble(row: Any, selection: Selection) -> Dataset:
    return Dataset(row.name, row.version, selection, row.description, row.saved_by, row.saved_at)
