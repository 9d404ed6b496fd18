"""The tables of the archive. Alembic creates them: see `migrations/`."""

from archive.schema import curation, observations, published, reference, runs, sources
from archive.schema.base import metadata

__all__ = ["curation", "metadata", "observations", "published", "reference", "runs", "sources"]
