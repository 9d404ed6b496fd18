"""The tables of the archive. Alembic creates them: see `migrations/`."""

from archive.schema import (
    catalogues,
    curation,
    jobs,
    measuring,
    observations,
    plates,
    published,
    reference,
    runs,
    sightings,
    sources,
    summaries,
    sweeps,
)
from archive.schema.base import metadata

__all__ = [
    "catalogues",
    "curation",
    "jobs",
    "measuring",
    "metadata",
    "observations",
    "plates",
    "published",
    "reference",
    "runs",
    "sightings",
    "sources",
    "summaries",
    "sweeps",
]
