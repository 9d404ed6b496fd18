"""The queue: each solve that was asked for, and what became of it."""

from typing import Literal

from sqlalchemy import Column, DateTime, ForeignKey, Index, Integer, Table, Text
from sqlalchemy.dialects.postgresql import JSONB

from archive.schema.base import identity, metadata, one_of, required, timestamp_now

State = Literal["queued", "running", "done", "failed", "cancelled"]

job = Table(
    "job",
    metadata,
    identity(),
    required("spec", JSONB),  # whole: it names no file
    required("state", Text, server_default="queued"),
    required("message", Text, server_default=""),  # the latest progress, or why it ended
    required("attempts", Integer, server_default="0"),
    Column("run_id", ForeignKey("run.id", ondelete="SET NULL")),
    required("asked_by", Text),
    timestamp_now("queued_at"),
    Column("finished_at", DateTime(timezone=True)),
    one_of("state", State),
    Index(None, "state"),
)
