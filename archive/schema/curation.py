"""What curators have done to observations, and the datasets that users have named."""

from typing import Literal

from sqlalchemy import (
    CheckConstraint,
    Column,
    ForeignKey,
    Integer,
    Table,
    Text,
    UniqueConstraint,
)
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import identity, metadata, one_of, part_of, required, timestamp_now

Action = Literal["correct", "flag", "unflag", "annotate", "withdraw", "restore"]

# "withdrawn" holds for every copy of a measurement, "file_withdrawn" for one file's copy.
Why = Literal["replaced", "withdrawn", "file_withdrawn"]

# The history, which only grows: each act of a curator, and the observations that it touched.
curation = Table(
    "curation",
    metadata,
    identity(),
    required("action", Text),
    required("details", JSONB),  # the changes of a correction, or the flag
    required("selection", JSONB),
    required("author", Text),
    required("reason", Text),
    timestamp_now("made_at"),
    one_of("action", Action),
)

curated = Table(
    "curated",
    metadata,
    part_of("curation"),
    Column("observation_id", ForeignKey("observation.id"), primary_key=True, index=True),
)

# The state that the history has led to, kept so that a query need not replay it.
retired = Table(
    "retired",
    metadata,
    Column("observation_id", ForeignKey("observation.id"), primary_key=True),
    Column("why", Text, primary_key=True),
    required("curation_id", ForeignKey("curation.id")),
    Column("replacement_id", ForeignKey("observation.id"), unique=True),
    one_of("why", Why),
    CheckConstraint("(why = 'replaced') = (replacement_id IS NOT NULL)", name="replacement"),
)

flagged = Table(
    "flagged",
    metadata,
    Column("observation_id", ForeignKey("observation.id"), primary_key=True),
    Column("flag", Text, primary_key=True, index=True),
    required("curation_id", ForeignKey("curation.id")),
)

# Every definition that a name has had. One with no selection says that the name was removed.
dataset = Table(
    "dataset",
    metadata,
    identity(),
    required("name", Text),
    required("version", Integer),
    Column("selection", JSONB(none_as_null=True)),
    required("description", Text),
    required("saved_by", Text),
    timestamp_now("saved_at"),
    UniqueConstraint("name", "version"),
)
