"""The tables of the archive. Alembic creates them: see `migrations/`."""

from archive.schema import observations, published, reference, runs, sources
from archive.schema.base import metadata

__all__ = ["metadata", "observations", "published", "reference", "runs", "sources"]
