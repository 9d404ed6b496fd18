"""A selection at a glance: its counts and histograms, made in the database."""

from sqlalchemy import Connection, exists, select

from archive.schema.observations import observation
from archive.schema.sources import source


def observed_files(connection: Connection) -> list[str]:
    """The names of the loaded files that gave observations."""
    gave_any = exists().where(observation.c.source_id == source.c.id)
    names = select(source.c.name).where(gave_any).distinct().order_by(source.c.name)
    return list(connection.scalars(names))
