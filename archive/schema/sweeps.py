"""Sweeps: one spec, solved with each of several values of some keys."""

from sqlalchemy import ARRAY, JSON, Column, ForeignKey, Integer, Table, Text

from archive.schema.base import identity, metadata, part_of, required, timestamp_now

sweep = Table(
    "sweep",
    metadata,
    identity(),
    required("name", Text),  # of the spec
    required("keys", ARRAY(Text)),  # those that were varied
    required("variants", Integer),  # how many were asked for
    required("asked_by", Text),
    timestamp_now("asked_at"),
)

# A row is written once: when its variant is queued, or else when it has been solved or has failed.
sweep_variant = Table(
    "sweep_variant",
    metadata,
    part_of("sweep"),
    Column("position", Integer, primary_key=True),
    required("settings", JSON),  # a list, with a value for each of the keys
    Column("job_id", ForeignKey("job.id")),
    Column("run_id", ForeignKey("run.id", ondelete="SET NULL")),
    Column("fault", Text),
)
