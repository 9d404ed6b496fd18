"""Every file that was ever loaded, whole."""

from sqlalchemy import BigInteger, Boolean, Column, Integer, LargeBinary, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import identity, metadata, part_of, required, timestamp_now

source = Table(
    "source",
    metadata,
    identity(),
    required("sha256", Text, unique=True),  # of the content, after gunzip
    required("name", Text),
    required("format", Text),
    required("options", JSONB),  # what the curator told the reader
    required("size_bytes", BigInteger),
    required("simulated", Boolean),
    required("loaded_by", Text),
    timestamp_now("loaded_at"),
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
