"""Mark what a bundle brought with columns of its own, and give snapshots a version.

Revision 0006 gave a bundle's orbits negative ids, and stored its observations as withdrawn, both by
their source and by a curator. The act of that curator stays in the history, which only grows.
"""

import sqlalchemy as sa
from alembic import op
from sqlalchemy.dialects.postgresql import JSONB

revision = "0008"
down_revision = "0007"

GUARDED = ("source", "observation", "orbit", "snapshot_body")

BUNDLED = "(SELECT o.id FROM observation o JOIN source s ON s.id = o.source_id WHERE s.bundled)"
CONVERSIONS = (
    "UPDATE source SET bundled = true WHERE options ->> 'bundle' IS NOT NULL",
    f"UPDATE observation SET caveat = NULL WHERE caveat = 'withdrawn' AND id IN {BUNDLED}",
    f"DELETE FROM retired WHERE why = 'file_withdrawn' AND observation_id IN {BUNDLED}",
    f"DELETE FROM duplicate WHERE observation_id IN {BUNDLED}",
    f"DELETE FROM duplicate WHERE preferred_id IN {BUNDLED}",
    # In one statement, so that the foreign key holds at its end.
    """
    WITH renumbered AS MATERIALIZED (
        SELECT id, nextval(pg_get_serial_sequence('orbit', 'id')) AS own
        FROM orbit WHERE id < 0 ORDER BY id DESC
    ), orbits AS (
        UPDATE orbit SET id = r.own, bundled = true FROM renumbered r WHERE orbit.id = r.id
    )
    UPDATE snapshot_body SET orbit_id = r.own FROM renumbered r WHERE orbit_id = r.id
    """,
)


def upgrade() -> None:
    for table in ("source", "orbit"):
        op.add_column(
            table, sa.Column("bundled", sa.Boolean, nullable=False, server_default=sa.false())
        )
    op.add_column(
        "snapshot", sa.Column("version", sa.SmallInteger, nullable=False, server_default="1")
    )
    op.add_column("snapshot", sa.Column("reference_sha256", JSONB))

    for table in GUARDED:
        op.execute(f"ALTER TABLE {table} DISABLE TRIGGER USER")
    for statement in CONVERSIONS:
        op.execute(statement)
    for table in GUARDED:
        op.execute(f"ALTER TABLE {table} ENABLE TRIGGER USER")

    connection = op.get_bind()
    view = connection.scalar(sa.text("SELECT pg_get_viewdef('current_observations', true)"))
    connection.exec_driver_sql(
        f"CREATE OR REPLACE VIEW current_observations AS {view.rstrip(';')} AND NOT s.bundled",
        execution_options={"no_parameters": True},
    )
