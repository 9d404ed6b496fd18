"""Alembic's entry point. `archive.db.migrate` lends it a connection and owns the transaction."""

from alembic import context

from archive.schema import metadata

context.configure(
    connection=context.config.attributes["connection"],
    target_metadata=metadata,
    compare_server_default=True,
)
context.run_migrations()
