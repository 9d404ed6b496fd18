"""Every file that was ever loaded, whole."""

from sqlalchemy import (
    BigInteger,
    Boolean,
    Column,
    ForeignKey,
    Integer,
    LargeBinary,
    Table,
    Text,
    false,
)
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import identity, metadata, part_of, required, timestamp_now

source = Table(
    "source",
    metadata,
    identity(),
    # Of the content, after gunzip. It recurs for each sheet of a workbook, and for a file that was
    # withdrawn and read again with other options.
    required("sha256", Text, index=True),
    required("name", Text),
    required("format", Text),
    required("options", JSONB),  # what the curator told the reader
    required("size_bytes", BigInteger),
    required("simulated", Boolean),
    required("loaded_by", Text),
    timestamp_now("loaded_at"),
    # A bundle's copy of a file. Only its run's own observations were loaded, for that run alone.
    required("bundled", Boolean, server_default=false()),
)

# The content is cut into pieces because one PostgreSQL value holds at most 1 GB.
source_piece = Table(
    "source_piece",
    metadata,
    part_of("source"),
    Column("position", Integer, primary_key=True),
    required("deflated", LargeBinary),
)

# What became of a source's lines: observations, headers, blanks and so on.
source_count = Table(
    "source_count",
    metadata,
    part_of("source"),
    Column("what", Text, primary_key=True),
    required("records", BigInteger),
    required("lines", BigInteger),
)

# The lines that could not be loaded, where the curator chose to load the rest.
source_problem = Table(
    "source_problem",
    metadata,
    identity(),
    required("source_id", ForeignKey("source.id", ondelete="CASCADE"), index=True),
    required("line", Integer),
    required("cause", Text),
    required("text", Text),
    required("lines", Integer),
)
