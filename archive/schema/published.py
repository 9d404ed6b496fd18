"""Results from the literature."""

from sqlalchemy import Boolean, Column, Double, ForeignKey, Integer, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import identity, metadata, part_of, required, timestamp_now

published_result = Table(
    "published_result",
    metadata,
    identity(),
    required("key", Text, unique=True),  # "batrakov/table8-4"
    required("label", Text),  # short, for a table's heading
    required("citation", Text),
    required("location", Text),  # "Table 8, variant IV"
    Column("catalogue_frame", Text),  # "ICRS", "FK5"
    Column("dynamical_frame", Text),  # "de200"
    Column("epoch_jd", Double),
    required("epoch_surmised", Boolean),
    required("verified", Boolean),  # false: sign or epoch is unchecked, so no tension is computed
    Column("bodies", Integer),
    Column("equations", Integer),
    Column("rejected", Integer),
    Column("sigma0_mas", Double),
    Column("note", Text),
    required("source_id", ForeignKey("source.id")),
)

published_value = Table(
    "published_value",
    metadata,
    part_of("published_result", "result_id"),
    Column("name", Text, primary_key=True),
    required("position", Integer),
    required("value", Double),
    Column("sigma", Double),
    required("unit", Text),
)

# What `frametie reproduce` found for a paper: a report, whose numbers come from runs that it names.
reproduction = Table(
    "reproduction",
    metadata,
    identity(),
    required("paper", Text),
    required("sections", JSONB),
    timestamp_now("made_at"),
)
