"""The tables of the archive. Alembic creates them: see `migrations/`."""

from archive.schema import (
    catalogues,
    curation,
    observations,
    plates,
    published,
    reference,
    runs,
    sources,
)
from archive.schema.base import metadata

__all__ = [
    "catalogues",
    "curation",
    "metadata",
    "observations",
    "plates",
    "published",
    "reference",
    "runs",
    "sources",
]
