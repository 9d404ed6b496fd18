"""Selections that are saved under names."""

from __future__ import annotations

import datetime
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from archive.base.display import html_table
from archive.base.selection import Query
from archive.query import datasets
from archive.query.conditions import count, query_condition
from frametie.api.data.selections import query_of
from frametie.api.part import Part

if TYPE_CHECKING:
    from sqlalchemy import Connection


@dataclass(frozen=True, repr=False)
class Dataset:
    """One definition of a named selection.

    Attributes:
        name: What selections and specs call it.
        version: 1 for the name's first definition, 2 for its next, and so on.
        selection: Its conditions, as keywords for `Archive.observations`.
        description: What it is for.
        saved_by: Who saved it.
        saved_at: When.
        observations: How many it holds now. Only `save` and `get` count them.
    """

    name: str
    version: int
    selection: dict[str, Any]
    description: str
    saved_by: str
    saved_at: datetime.datetime
    observations: int | None = None

    @property
    def label(self) -> str:
        """NAME@VERSION, which means this definition for good."""
        return f"{self.name}@{self.version}"

    @property
    def conditions(self) -> str:
        """The selection on one line, as a spec would write it."""
        return Query.from_mapping(self.selection, self.label).describe()

    def as_object(self) -> dict[str, Any]:
        """The object that `frametie datasets show --json` prints."""
        return {key: value for key, value in vars(self).items() if value is not None}

    def __repr__(self) -> str:
        return f"<Dataset {self.label}: {self.conditions}>"

    def _repr_html_(self) -> str:
        held = [] if self.observations is None else [f"It holds {self.observations:,} now."]
        notes = [self.description, f"Saved by {self.saved_by} on {self.saved_at:%Y-%m-%d}.", *held]
        heading, rows = ["condition", "value"], self.selection.items()
        return html_table(f"The dataset {self.label}", heading, rows, filter(None, notes))


class Datasets(Part):
    """Selections that are saved under names.

    A dataset is a rule, not a copy: observations that are loaded later join it if they meet its
    conditions. Any selection or spec can then say `datasets=["NAME"]`.
    """

    def save(self, name: str, description: str = "", **selection: Any) -> Dataset:
        """Save a selection under a name, and count what it holds.

        If the name is in use, its old definition stays as NAME@VERSION, so that the runs which
        used it can still say what they meant. Saving the same definition again changes nothing.

        >>> archive.datasets.save("nikolaev", "The plates", stations=["089"], since=1961)
        <Dataset nikolaev@1: { stations = ["089"], since = "1961" }>
        """
        query = query_of(selection)
        with self._transaction() as connection:
            return _counted(connection, datasets.save_dataset(connection, name, query, description))

    def get(self, name: str) -> Dataset:
        """The present definition of NAME, or an earlier one as NAME@VERSION, with its count.

        >>> _ = archive.datasets.save("large", bodies=["Ceres"])
        >>> _ = archive.datasets.save("large", bodies=[1, 2, 4])
        >>> archive.datasets.get("large").version, archive.datasets.get("large@1").selection
        (2, {'bodies': ['Ceres']})
        """
        with self._transaction() as connection:
            return _counted(connection, datasets.get_dataset(connection, name))

    def remove(self, name: str) -> Dataset:
        """Free a name. Its observations stay, and so do its definitions, as NAME@VERSION.

        >>> _ = archive.datasets.save("large", bodies=[1, 2, 4])
        >>> archive.datasets.remove("large").label, archive.datasets.list()
        ('large@1', [])
        """
        with self._transaction() as connection:
            return _public(datasets.remove_dataset(connection, name))

    def list(self, *, versions: bool = False) -> list[Dataset]:
        """The datasets, by name. With `versions`, also their old and removed definitions.

        >>> _ = archive.datasets.save("large", bodies=[1, 2, 4])
        >>> [dataset.label for dataset in archive.datasets.list()]
        ['large@1']
        """
        with self._transaction() as connection:
            return [_public(each) for each in datasets.list_datasets(connection, versions)]


def _public(stored: datasets.Dataset, observations: int | None = None) -> Dataset:
    fields: dict[str, Any] = vars(stored) | {"selection": stored.selection.given()}
    return Dataset(**fields, observations=observations)


def _counted(connection: Connection, stored: datasets.Dataset) -> Dataset:
    """Counting also finds a body, a station or a file that the archive does not know."""
    selected = query_condition(connection, Query(datasets=(stored.label,)))
    return _public(stored, count(connection, selected))
